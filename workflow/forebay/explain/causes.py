"""Which cause a change in a case's data counts as."""

from forebay.case.schema import TABLES
from forebay.case.schema.columns import Cause

# What a case holds beside its tables' columns counts as availability, but for these.
_DERIVED: dict[tuple[str, str], Cause] = {("time", "hours"): "demand", ("buses", "demand_mw"): "demand"}


def cause_of(table: str, column: str) -> Cause | None:
    """Return the cause that the column declares, or None if no plan depends on it."""
    declared = TABLES.get(table)
    if declared and not declared.planned:
        return None
    if declared and column in declared.headings:
        return declared[column].cause
    return _DERIVED.get((table, column), "availability")
