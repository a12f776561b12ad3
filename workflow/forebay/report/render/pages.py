"""One document and one set of drawings, through two Jinja templates, to HTML and PDF."""

import base64
import logging
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from forebay.case.report import image_kind
from forebay.report.document import Document, Figure, Panel, Paragraph
from forebay.report.render.draw import draw, fits_a_phone, in_one_scale
from forebay.report.render.fonts import choose_fonts
from forebay.report.render.templating import fill, style_sheet, typeset
from forebay.report.text.language import language, later, t

log = logging.getLogger(__name__)

WORDS = {
    "contents": later("Contents"),
    "figure": later("Figure"),
    "table": later("Table"),
    "summary": later("Summary"),
    "continued": later("continued"),
    "logo": later("Logo"),
    "data": later("The data of every table and figure are in report.xlsx, and as CSV in the folder “data”."),
}


@dataclass(frozen=True)
class Branding:
    """What the publisher adds. `files` are the logo and the templates, as `report_files` names them."""

    organisation: str = ""
    files: Mapping[str, Path] = field(default_factory=dict)


def render(document: Document, branding: Branding | None = None) -> tuple[str, bytes]:
    """Return the report as an HTML page and as a PDF. Each panel is drawn once, for both."""
    branding, first = branding or Branding(), document.first_page
    images = {
        _file_name(panel): draw(scaled)
        for section in (first.findings, first.decisions, *document.sections)
        for block in section.blocks
        if isinstance(block, Figure)
        for panel, scaled in zip(block.panels, in_one_scale(block.panels), strict=True)
    }
    logo = ""
    if "logo" in branding.files:
        picture = branding.files["logo"].read_bytes()
        logo = f"logo.{image_kind(picture)}"
        images[logo] = picture
    shared = {
        "document": document,
        "organisation": branding.organisation,
        "language": language(),
        "words": {name: t(word) for name, word in WORDS.items()},
    }
    page = fill(
        "report.html.j2",
        branding.files,
        image=lambda panel: data_url(images[_file_name(panel)]),
        narrow_image=_narrow_image,
        logo=logo and data_url(images[logo], logo.partition(".")[2]),
        style=style_sheet(branding.files),
        **shared,
    )
    book = fill("report.typ.j2", branding.files, image=_file_name, logo=logo, **shared)
    fonts = choose_fonts(book + "".join(it.decode() for name, it in images.items() if name != logo))
    if fonts.missing:
        warning = _missing_font(fonts.missing)
        log.warning("%s %s", warning.lead, warning.text)
        shared["document"] = replace(document, first_page=replace(first, warnings=[*first.warnings, warning]))
        book = fill("report.typ.j2", branding.files, image=_file_name, logo=logo, **shared)
    return page, typeset(book, images, branding.files, fonts.files)


def _missing_font(letters: str) -> Paragraph:
    """Return the PDF's warning about letters that no font has. It names their scripts as Unicode does."""
    firsts = {unicodedata.name(it, "?").split()[0].split("-")[0]: it for it in reversed(letters)}
    scripts = ", ".join(f"{script} (U+{ord(letter):04X})" for script, letter in sorted(firsts.items())[:6])
    text = t(
        "No font on this computer has some letters of these scripts: {scripts}. They show in report.html "
        "only. Install a font that has them (Noto Sans CJK for Chinese, Japanese and Korean), delete "
        "report.pdf and run again.",
        scripts=scripts,
    )
    return Paragraph(text, t("A font is missing."))


def data_url(image: bytes, kind: str = "svg") -> str:
    """Return an image as a `data:` URL, so that the page needs no other file."""
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(image).decode()}"


def _narrow_image(panel: Panel) -> str:
    """Return the URL of a wide panel drawn again for a phone, or "" if it should scroll instead."""
    return data_url(draw(replace(panel, wide=False))) if panel.wide and fits_a_phone(panel) else ""


def _file_name(panel: Panel) -> str:
    return f"panel-{id(panel)}.svg"
