"""The first stage's decisions for every asset."""

from collections.abc import Iterator

from forebay.analysis.results import Results
from forebay.report.document import Block
from forebay.report.sections.decisions import decisions, hydro_output


def in_full(results: Results) -> Iterator[Block]:
    """Yield a table of each kind of decision, with every asset."""
    if "hydro_mw" in results.lead.first_stage:
        yield hydro_output(results).table()
    for decision in decisions(results):
        yield decision.table()
