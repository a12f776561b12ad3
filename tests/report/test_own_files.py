"""The user's logo and templates."""

import io
import re
import shutil
from pathlib import Path

import pytest
from PIL import Image
from pypdf import PdfReader

from analysis.made_up import make_settings
from forebay.case.report import TEMPLATE_NAMES
from forebay.errors import InputError
from forebay.ingest.checks.report_files import report_files
from forebay.ingest.config.read import load_settings
from forebay.report.document import Paragraph, ReportTable, TableColumn
from forebay.report.render.pages import Branding, render
from forebay.report.render.templating import TEMPLATES
from forebay.runs.jobs import plan_jobs
from report.documents import Page, alone, pdf_pages, squeezed

ROOT = Path(__file__).parents[2]
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 900 30"><text y="20">ACME</text></svg>'
DOCUMENT = alone([Paragraph("Words."), ReportTable("T", [TableColumn("A")], [[1.0]])])
HTML, TYP = '{% extends "report.html.j2" %}\n', '{% extends "forebay/report.typ.j2" %}\n'


def picture(kind):
    file = io.BytesIO()
    Image.effect_noise((60, 30), 50).convert("RGB").save(file, kind)
    return file.getvalue()


def with_logo(folder, content):
    (folder / "our logo.png").write_bytes(content)
    return report_files(folder, make_settings(report={"logo": "our logo.png"}))


def with_templates(folder, files):
    (folder / "own").mkdir()
    for name, text in files.items():
        (folder / "own" / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return report_files(folder, make_settings(report={"templates": "own"}))


@pytest.mark.parametrize("kind", ["png", "jpeg", "svg+xml"])
def test_the_logo_and_the_organisation_are_in_both_forms(tmp_path, kind):
    files = with_logo(tmp_path, SVG if "svg" in kind else picture(kind))
    html, pdf = render(DOCUMENT, Branding('<Operação> & "#Co"', files))
    assert any(address.startswith(f"data:image/{kind};") for address in Page(html).addresses)
    assert '<Operação> & "#Co"' in Page(html).text
    assert all(squeezed('<Operação> & "#Co"') in page for page in pdf_pages(pdf))
    assert "ACME" in pdf_pages(pdf)[0] if "svg" in kind else PdfReader(io.BytesIO(pdf)).pages[0].images


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (b"", "is not a PNG"),
        (picture("gif"), "is not a PNG"),
        (picture("png")[:200], "cannot be put in the PDF"),
        (picture("jpeg")[:200], "cannot be put in the PDF"),
        (SVG[:-3], "damaged"),
        (b"<svg/>", "xmlns"),
    ],
    ids=["empty", "gif", "cut png", "cut jpeg", "cut svg", "bare svg"],
)
def test_a_bad_logo_is_refused(tmp_path, content, fault):
    with pytest.raises(InputError, match=f"our logo.png: .*{fault}"):
        with_logo(tmp_path, content)


def test_all_faults_of_the_keys_are_listed_at_once(tmp_path):
    settings = make_settings(report={"logo": "x" * 300, "templates": "none"})
    with pytest.raises(InputError) as raised:
        report_files(tmp_path, settings)
    assert [it.column for it in raised.value.problems] == ["report.logo", "report.templates"]


def test_a_logo_is_found_in_a_layer(tmp_path):
    for name in ("case", "house"):
        (tmp_path / name).mkdir()
    (tmp_path / "house/logo.svg").write_bytes(SVG)
    settings = make_settings(report={"logo": "logo.svg"}, extends=["../house"])
    assert report_files(tmp_path / "case", settings)["logo"].read_bytes() == SVG


def test_the_manuals_templates_extend_ours(tmp_path):
    manual = (ROOT / "docs/how-to/publishing.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"`house/([\w.]+)`:\n\n```\w*\n(.*?)```", manual, re.DOTALL))
    assert len(files) == 4
    # As Notepad saves them.
    saved = {name: text.replace("\n", "\r\n").encode("utf-8-sig") for name, text in files.items()}
    html, pdf = render(DOCUMENT, Branding("A & #B", with_templates(tmp_path, saved)))
    for text in (squeezed(Page(html).text), "".join(pdf_pages(pdf))):
        assert all(words in text for words in ("Words.", "Subtitle", "Draft", "ApprovedbyA&#B"))
    assert html.index("#12395b") < html.index("#7a1f2b")
    assert PdfReader(io.BytesIO(pdf)).pages[0].mediabox.height == 792


def test_a_template_may_replace_ours(tmp_path):
    files = {"report.html.j2": "<h1>{{ document.title }}</h1>", "report.typ.j2": "= #{{ document.title }}"}
    html, pdf = render(DOCUMENT, Branding(files=with_templates(tmp_path, files)))
    assert (html, pdf_pages(pdf)) == ("<h1>Title</h1>", ["Title"])


def test_a_copy_of_our_templates_changes_nothing(tmp_path):
    files = with_templates(tmp_path, {name: (TEMPLATES / name).read_bytes() for name in TEMPLATE_NAMES})
    assert pdf_pages(render(DOCUMENT, Branding(files=files))[1]) == pdf_pages(render(DOCUMENT)[1])


@pytest.mark.parametrize(
    ("name", "text", "line", "fault"),
    [
        ("report.html.j2", "a\n{% if %}", 2, "Expected an expression"),
        ("report.html.j2", "\n\n{{ document | shout }}", 3, "shout"),
        ("report.html.j2", "\n{{ documnet.title }}", 2, "Did you mean `document`"),
        ("report.typ.j2", TYP + "{% block closng %}{% endblock %}", 2, "Did you mean `closing`"),
        ("style.typ", "\n#let accent = rgb(", 2, "unclosed"),
        ("style.css", "\n/* Operação */".encode("cp1252"), 2, "UTF-8"),
        ("report.html", "", None, "Did you mean `report.html.j2`"),
        ("style.css.txt", "", None, "Did you mean `style.css`"),
        ("README.md", "", None, "holds no template"),
    ],
)
def test_a_broken_template_is_found_before_any_job(tmp_path, name, text, line, fault):
    with pytest.raises(InputError, match=fault) as raised:
        with_templates(tmp_path, {name: text})
    assert [problem.row for problem in raised.value.problems] == [line]


@pytest.mark.parametrize(
    ("name", "text", "line", "fault"),
    [
        ("report.html.j2", HTML + "{% block closing %}\n{{ document.titel }}\n{% endblock %}", 3, "titel"),
        ("report.html.j2", "\n{{ document.sections.clear() }}", 2, "unsafe"),
        ("report.html.j2", '\n{% include "footer.html" %}', 2, "no template `footer.html`"),
        ("report.typ.j2", TYP + "{% block closing %}\nA\n#bold({{ language }})\n{% endblock %}", 4, "bold"),
        ("style.typ", "\n\n#let masthead(about) = about.titel", 3, "titel"),
        ("style.typ", '#let paper = "a44"', None, "expected"),
    ],
)
def test_a_fault_in_rendering_names_the_users_file_and_line(tmp_path, name, text, line, fault):
    look = Branding(files=with_templates(tmp_path, {name: text}))
    with pytest.raises(InputError, match=fault) as raised:
        render(DOCUMENT, look)
    assert [(Path(it.file).name, it.row) for it in raised.value.problems] == [(name, line)]


def test_editing_a_template_or_the_logo_reruns_the_report_alone(tmp_path):
    case = shutil.copytree(ROOT / "tests/cases/gas-check", tmp_path / "case")
    with_logo(case, SVG)
    with_templates(case, {"style.css": ""})
    settings = load_settings(case, ["report.logo=our logo.png", "report.templates=own"])
    for file, content in (
        ("own/style.css", b"p {}"),
        ("own/style.typ", b""),
        ("our logo.png", picture("png")),
    ):
        before = {job.fingerprint for job in plan_jobs(case, settings)}
        (case / file).write_bytes(content)
        assert [job.step for job in plan_jobs(case, settings) if job.fingerprint not in before] == ["report"]
