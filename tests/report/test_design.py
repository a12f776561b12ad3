"""What every report must be, whatever is in it."""

import io
import re
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader

from analysis.made_up import make_case
from forebay.case.case import Case
from forebay.ingest.config.read import load_settings
from forebay.report.document import Figure, Panel, Paragraph, PlotSeries, ReportTable
from forebay.report.figures import colours
from forebay.report.render import pages as rendering
from forebay.report.render.draw import draw, in_one_scale
from forebay.report.render.pages import render
from forebay.report.text.language import speaking
from report.documents import (
    BLANK,
    BOTH,
    alone,
    document_of,
    pdf_pages,
    random_document,
    squeezed,
    whole_system,
)
from report.sight import closest, lab

# In CIE76 units, of which 2.3 are just noticeable. Shades of one quantity also differ in place.
APART, SHADES_APART = 15, 7
UNIT = re.compile(r"[MGT]W|m³|USD|%|\bbar\b|Hz|\b(t|tonnes|GJ)\b|months|weeks|century")
UNITLESS = re.compile(r"Month|Week|Day|Hour|Year|Iteration|Correlation|Pairs of|Study")


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    return random_document(tmp_path_factory.mktemp("crowded"), whole_system(plants=160), studies=BOTH)


@pytest.fixture(scope="module")
def documents(crowded, solved, tmp_path_factory):
    lone = make_case(1, buses={"names": ["a"]}, hydro={"names": ["h"]})
    folder, settings = solved("mixed"), load_settings(Path(__file__).parents[1] / "cases/mixed")
    real = document_of(folder, Case.load(folder / "case.nc"), settings)
    return [crowded, random_document(tmp_path_factory.mktemp("lone"), lone), real]


def blocks_of(documents, kind):
    return [
        it for document in documents for part in document.sections for it in part.blocks if type(it) is kind
    ]


def texts(panel):
    return [text for text in map(str.strip, ElementTree.fromstring(draw(panel)).itertext()) if text]


def test_the_simulation_confuses_what_dichromats_confuse():
    assert lab(["#ff0000"])[0] == pytest.approx([53.24, 80.09, 67.20], abs=0.05)
    distance, sight, *_ = closest(["#d62728", "#2ca02c"])  # matplotlib's red and green
    assert distance < APART
    assert sight == "deuteranopia"


@pytest.mark.parametrize(
    "names",
    [
        "WATER POWER GAS BACKUP THERMAL SHORTAGE BATTERY PUMPED_HYDRO PUMP FLEXIBLE_LOAD POWER_TO_GAS INK",
        "GAS_SOURCES THERMAL GAS_STORE POWER_TO_GAS WATER INK",
        "FREE_LINK GAS BUSY_LINK FULL_LINK WATER",
    ],
)
def test_colours_that_may_meet_are_apart_for_every_sight(names):
    palette = [str(colour) for name in names.split() for colour in np.ravel(getattr(colours, name))]
    assert (found := closest([*palette, "#ffffff"]))[0] > APART, found


def test_eight_studies_are_apart_for_every_sight():
    assert closest([*map(colours.study, range(8)), colours.FREE_LINK, "#ffffff"])[0] > APART


def test_the_colours_in_each_panel_are_apart(documents):
    for panel in (panel for figure in blocks_of(documents, Figure) for panel in figure.panels):
        found = closest([*{series.colour for series in panel.series}, "#ffffff"])
        assert found[0] > SHADES_APART, (panel.title, found)


def test_a_study_keeps_its_colour(crowded):
    series = [it for figure in blocks_of([crowded], Figure) for panel in figure.panels for it in panel.series]
    used = [{it.colour for it in series if it.label.split(",")[0] == study} for study in BOTH]
    assert used == [{colours.study(0)}, {colours.study(1)}]


def test_every_axis_has_its_unit_and_every_figure_its_finding(documents):
    figures = blocks_of(documents, Figure)
    assert len(figures) > 30
    for figure in figures:
        assert figure.finding.endswith(".")
        for panel in (panel for panel in figure.panels if not panel.network):
            for label in (panel.x_label, panel.y_label):
                assert UNIT.search(label) or UNITLESS.match(label), (panel.title, label)


def test_nothing_is_empty_or_too_crowded_to_read(documents):
    assert all(part.blocks for document in documents for part in document.sections)
    assert all(table.rows for table in blocks_of(documents, ReportTable))
    assert all(0 < len(it.panels) <= 6 and len(it.legend) <= 12 for it in blocks_of(documents, Figure))


def test_a_long_summary_stays_one_legible_page_and_loses_no_table(crowded, monkeypatch):
    monkeypatch.setattr(rendering, "draw", lambda panel: BLANK)
    first = crowded.first_page
    more = [Paragraph("A probabilidade de déficit supera o limite definido. " * 4, "Alerta.")] * 7
    longer = [replace(it, text=it.text + " " + it.text[: len(it.text) // 4]) for it in first.findings.blocks]
    findings = replace(first.findings, blocks=[*more, *longer, Paragraph("The last finding.")])
    document = replace(crowded, first_page=replace(first, warnings=more, findings=findings))
    with speaking("pt"):
        pdf = render(replace(document, sections=crowded.sections[:2]))[1]
    reader, sizes = PdfReader(io.BytesIO(pdf)), []
    reader.pages[0].extract_text(visitor_text=lambda text, *it: sizes.append(it[-1]) if "last" in text else 0)
    assert min(sizes) >= 7
    assert reader.root_object["/Lang"] == "pt"
    one, two, *rest = pdf_pages(pdf)
    titles = [squeezed(table.title) for table in first.decisions.blocks if isinstance(table, ReportTable)]
    assert "Thelastfinding." in one
    assert all((title in one) != (title in two) for title in titles)
    assert titles[0] in one
    assert titles[-1] in two
    for number, page in enumerate([two, *rest], 2):
        assert squeezed(document.title) in page
        assert f"{number}/{len(reader.pages)}" in page


def test_a_figure_taller_than_a_page_runs_on(monkeypatch):
    monkeypatch.setattr(rendering, "draw", lambda panel: BLANK)
    panels = [Panel(f"Year {year}.", "Month", "MW", []) for year in range(20)]
    pages = pdf_pages(render(alone([Figure("Many.", panels)]))[1])
    assert [sum(f"Year{year}." in page for page in pages) for year in range(20)] == [1] * 20
    assert max(page.count("Year") for page in pages) <= 12


def test_ticks_follow_the_language():
    times = [datetime(2027, 2, 1) + timedelta(days=day) for day in range(5)]
    series = [PlotSeries("", "line", "#000000", [0, 1, 2, 3, 5000])]
    with speaking("pt"):
        assert {"5.000", "2 fev", "dam³/dia"} <= set(texts(Panel("", "", "dam³/day", series, times=times)))
        assert "0,2" in texts(Panel("", "", "MW", [PlotSeries("", "bar", "#000000", [1])], ["a"]))


@pytest.mark.parametrize(
    ("x", "tick"), [([0.8, 1.0, 1.2], "1.1"), ([-20, 0, 20], "\N{MINUS SIGN}20"), ([7], "7")]
)
def test_a_numeric_axis_spans_its_values(x, tick):
    assert tick in texts(Panel("", "", "", [PlotSeries("", "line", "#000000", [500] * len(x), x)]))


def test_panels_side_by_side_count_in_the_same_scale():
    panels = [
        Panel("", "", "USD", [PlotSeries("", "bar", "#000000", [top])], ["a"]) for top in (2e5, 4e4, 30)
    ]
    assert ["thousand USD" in texts(panel) for panel in in_one_scale(panels)] == [True, True, False]


def test_a_waterfall_floats_its_bars_in_one_row_and_names_them_all():
    series = [
        PlotSeries("Up", "bar", "#111111", [40, np.nan, 100], low=[0, np.nan, 30]),
        PlotSeries("Down", "bar", "#222222", [np.nan, 30, np.nan], low=[np.nan, 40, np.nan]),
        PlotSeries("Error", "interval", "#333333", [np.nan, np.nan, 120], low=[np.nan, np.nan, 80]),
    ]
    names = ["Storage at the start", "Availability of plants", "Unexplained rest"]
    panel = Panel("", "", "USD", series, names, label_every=(1,))
    assert " ".join(names) in " ".join(texts(panel))

    def extents(colour):
        paths = ElementTree.fromstring(draw(panel)).iterfind(".//{*}path[@clip-path]")
        found = (re.findall(r"[\d.]+", it.get("d", "")) for it in paths if colour in it.get("style", ""))
        return [np.array(points, float).reshape(-1, 2) for points in found if len(points) > 2]

    (first, third), (error,) = extents("#111111"), extents("#333333")
    point = np.ptp(first[:, 1]) / 40
    assert np.ptp(third[:, 1]) / point == pytest.approx(70, rel=1e-4)
    assert (first[:, 1].max() - np.sort(error[:, 1])) / point == pytest.approx([120, 80], rel=1e-4)
    assert error[0, 0] == pytest.approx((third[:, 0].min() + third[:, 0].max()) / 2)
