"""The table of what each what-if study alters."""

import re
from collections.abc import Iterator

from forebay.analysis.results import Results
from forebay.case.settings import Study
from forebay.case.what_if import Change, Scale, leaves
from forebay.report.document import Cell, ReportTable, TableColumn
from forebay.report.text import wording as w
from forebay.report.text.input_names import input_name
from forebay.report.text.language import t

# What is altered, how, and when.
Row = tuple[str, str, str]


def alterations(results: Results) -> ReportTable:
    """Return the table of what each study alters. A sweep's points share rows that list their values."""
    groups: dict[tuple[str, int, str, str], list[str]] = {}
    for name, it in results.what_ifs.items():
        own = list(_rows(it.settings)) or [(t("Nothing in the inputs"), "", "")]
        for place, (what, how, when) in enumerate(own):
            groups.setdefault((it.comparison.sweep or name, place, what, when), []).append(how)
    rows: list[list[Cell]] = [
        [name, what, "; ".join(dict.fromkeys(hows)), when] for (name, _, what, when), hows in groups.items()
    ]
    columns = [
        TableColumn(label, style="text") for label in (t("Study"), t("Input"), t("Becomes"), t("When"))
    ]
    return ReportTable(t("What each study alters"), columns, rows)


def _rows(study: Study) -> Iterator[Row]:
    if study.layer:
        yield t("Tables laid over the case"), study.layer, ""
    for key, value in leaves(study.set):
        yield key, _shown(value), ""
    yield from map(_entry, study.changes)
    yield from map(_entry, study.scale)
    if study.point and study.risk.averse:
        yield "risk.cvar_weight", w.exact(study.risk.cvar_weight), ""
        yield "risk.cvar_tail", w.exact(study.risk.cvar_tail), ""
    if study.without_storage:
        yield "without_storage", w.listing(study.without_storage), ""
    if study.policy:
        yield t("Policy"), t("That of {study}", study=w.quoted(study.policy)), ""


def _entry(entry: Change | Scale) -> Row:
    what = input_name(entry.table, entry.column)
    if entry.name:
        what += f" ({w.listing(entry.name)})"
    how = (
        w.exact(entry.value)
        if isinstance(entry, Change)
        else f"\N{MULTIPLICATION SIGN} {w.exact(entry.factor)}"
    )
    when = [
        t("from {period}", period=_period(entry.first)) if entry.first else "",
        t("until {period}", period=_period(entry.last)) if entry.last else "",
        t("in calendar month {month}", month=entry.month) if entry.month else "",
        t("in block {block}", block=entry.block) if entry.block else "",
        t("in regime {name}", name=w.quoted(entry.regime)) if entry.regime else "",
    ]
    return what, how, ", ".join(filter(None, when)) or t("throughout")


def _period(written: str) -> str:
    return w.start(written) if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])(-\d\d)?", written) else written


def _shown(value: object) -> str:
    if isinstance(value, list):
        return "; ".join(map(_shown, value))
    try:
        return w.exact(float(str(value)))
    except ValueError:
        return w.NOT_APPLICABLE if value is None else str(value)
