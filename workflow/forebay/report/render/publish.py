"""Writes all the forms of one report: HTML, PDF, the workbook and the CSV files."""

from pathlib import Path

from forebay.files import atomic
from forebay.report.document import Document
from forebay.report.render.datasets import data_sheets
from forebay.report.render.export import DATA_FOLDER, workbook, write_folder
from forebay.report.render.pages import Branding, render


def publish(document: Document, html: Path, pdf: Path, xlsx: Path, branding: Branding | None = None) -> None:
    """Write the HTML, the PDF, the workbook and the CSV files, replacing none until all are made."""
    page, book = render(document, branding)
    sets = data_sheets(document)
    with atomic(html) as partial_html, atomic(pdf) as partial_pdf, atomic(xlsx) as partial_xlsx:
        partial_html.write_text(page, encoding="utf-8")
        partial_pdf.write_bytes(book)
        partial_xlsx.write_bytes(workbook(document.title, document.subtitle, sets))
        write_folder(xlsx.with_name(DATA_FOLDER), sets)
