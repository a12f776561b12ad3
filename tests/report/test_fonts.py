"""Letters that the bundled fonts lack come from the system's fonts, or the PDF says that they are missing."""

import io

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from pypdf import PdfReader

from forebay.report.document import Paragraph
from forebay.report.render import fonts
from forebay.report.render.pages import render
from report.documents import alone, pdf_pages

NAME = "三峡"


def made_up_font(path):
    """Saves a font that has a triangle for each letter of the name."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 900))
    pen.lineTo((1000, 0))
    pen.closePath()
    glyphs = dict.fromkeys((".notdef", "one", "two"), pen.glyph())
    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict(zip(map(ord, NAME), ("one", "two"), strict=True)))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_a_font_of_the_system_is_embedded(tmp_path, monkeypatch):
    (tmp_path / "damaged.ttf").write_text("no font")
    found = [str(tmp_path / "damaged.ttf"), made_up_font(tmp_path / "triangles.ttf")]
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: found)
    _, pdf = render(alone([Paragraph(f"The dam {NAME}.")]))
    used = [page["/Resources"]["/Font"].values() for page in PdfReader(io.BytesIO(pdf)).pages]
    assert any("Triangles" in font.get_object()["/BaseFont"] for page in used for font in page)
    assert "Afontismissing" not in pdf_pages(pdf)[0]


def test_a_missing_font_is_named(monkeypatch, caplog):
    monkeypatch.setattr(fonts, "findSystemFonts", list)
    page, pdf = render(alone([Paragraph(f"The dams {NAME} and 소양.")]))
    assert "CJK(U+4E09),HANGUL(U+C18C)" in pdf_pages(pdf)[0]
    assert "Noto Sans CJK" in caplog.text
    assert "font is missing" not in page


def test_the_system_is_not_searched_for_what_is_bundled(monkeypatch):
    monkeypatch.delattr(fonts, "findSystemFonts")
    assert fonts.choose_fonts("São João, Волга, m³ − “x”") == fonts.FontChoice()  # noqa: RUF001
