"""What the case's author or importer has to say of it."""

from collections.abc import Iterator

from forebay.analysis.results import Results
from forebay.case.rolled import ROLLED_CAVEAT, ROLLED_HEADING
from forebay.report.document import Block, Paragraph
from forebay.report.text.language import t


def case_text(text: str) -> str:
    """Return a caveat or heading, translated if `forebay roll` wrote it. The user's words stay."""
    return t(text) if text in (ROLLED_CAVEAT, ROLLED_HEADING) else text


def notes(results: Results) -> Iterator[Block]:
    """Yield the case's notes, with each heading as the lead of its first sentence."""
    for heading, sentences in results.settings.notes.items():
        heading = case_text(heading)
        lead = heading if heading.endswith((".", ":", "?", "!")) else f"{heading}."
        for place, sentence in enumerate(filter(None, sentences)):
            yield Paragraph(sentence, "" if place else lead)
