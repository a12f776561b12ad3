"""Reports of made-up runs, and ways to read them."""

import io
from html.parser import HTMLParser

from pypdf import PdfReader

from analysis.made_up import make_case, make_settings, write_random_run
from forebay.analysis.results import read_results
from forebay.analysis.summary import summarise
from forebay.report.compose import compose
from forebay.report.document import Document, FirstPage, Paragraph, ReportSection

BOTH = {"blind": {"gas": "check"}, "whole": {}}
# Stands in for a drawing that a test does not look at. Drawing is most of a report's time.
BLANK = b'<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100"/>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def squeezed(text):
    return "".join(text.split())


def pdf_pages(pdf):
    return [squeezed(page.extract_text()) for page in PdfReader(io.BytesIO(pdf)).pages]


def whole_system(stages=2, plants=2, names=None, **keys):
    def named(kind, size):
        return {"names": names or [f"{kind} {n}" for n in range(size)]}

    nodes = named("node", 6)
    return make_case(
        stages,
        buses=named("bus", 4),
        hydro=named("dam", plants),
        thermal=named("unit", plants) | {"gas_node": nodes["names"][0], "gas_dam3_per_mwh": 0.2},
        gas_nodes=nodes,
        gas_supply=named("field", 8),
        gas_storage=named("store", 5),
        **keys,
    )


def results_of(folder, case, settings):
    return read_results(folder, case, settings, summarise(folder, case, settings), {"case.yaml": "ab" * 32})


def document_of(folder, case, settings):
    return compose(results_of(folder, case, settings))


def random_document(folder, case, run=None, **keys):
    settings = make_settings(case.time.sizes["stage"], **keys)
    write_random_run(folder, case, settings, **run or {})
    return document_of(folder, case, settings)


def finding(document, lead):
    return next(block.text for block in document.first_page.findings.blocks if block.lead == lead)


def section(document, title):
    return next((found.blocks for found in document.sections if found.title == title), None)


def alone(blocks):
    """A document of these blocks only, which is quick to render."""
    words = ReportSection("Words", [Paragraph("Some.")])
    return Document("Title", "Subtitle", FirstPage([], [], words, words), [ReportSection("Part", blocks)])
