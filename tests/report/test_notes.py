from forebay.report.render import pages as rendering
from report.documents import Page, pdf_pages, random_document, squeezed, whole_system


def test_notes_are_printed_as_text_in_both_reports(tmp_path, monkeypatch):
    blank = b'<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100"/>'
    monkeypatch.setattr(rendering, "draw", lambda panel: blank)
    sentences = ["<script>alert(1)</script>", '#panic("x") costs $5 *each*.']
    notes = {"<b>Left out</b>": sentences, "Nothing here": []}
    html, pdf = rendering.render(random_document(tmp_path, whole_system(), notes=notes))
    page, printed = Page(html), "".join(pdf_pages(pdf))
    for text in ("Notes on the case", "<b>Left out</b>", *sentences):
        assert text in page.text
        assert squeezed(text) in printed
    assert not page.tags & {"script", "b"}
    assert "Nothing here" not in page.text
