"""The regimes that a system may be in, and the chances of passing from one to another."""

from dataclasses import replace

from forebay.case.schema.columns import NAME, PERIOD, Column, Table, link


def _probability(description: str) -> Column:
    return Column("probability", description, required=True, minimum=0, maximum=1, cause="other")


REGIMES = Table(
    "regimes",
    "The [regimes](regimes.md) that the system may be in. `changes` says what differs in each.",
    (NAME, _probability("Chance of the regime in the first stage")),
)

TRANSITIONS = Table(
    "transitions",
    "The chance of each stage's regime, given that of the stage before. A pair without a row has none.",
    (
        link("from_regime", "regimes", "The regime of the stage before"),
        link("to_regime", "regimes", "The regime of the stage entered"),
        _probability("Chance of that move"),
        replace(PERIOD, description="Only on entering this month or week", required=False, when_empty="all"),
    ),
    by_stage=True,
)
