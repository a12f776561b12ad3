"""The assets, settings and inputs that differ from those of the plan before."""

import json
from collections.abc import Iterator
from dataclasses import replace

from forebay.analysis.explanation import Cause, Explanation, InputChange
from forebay.case.case import Case
from forebay.report.document import Block, Cell, Paragraph, ReportTable, TableColumn
from forebay.report.text import wording as w
from forebay.report.text.input_names import input_name, input_unit
from forebay.report.text.language import later, t

CAUSE_NAMES: dict[Cause, str] = {
    "storage": later("Storage"),
    "hydrology": later("Hydrology"),
    "demand": later("Demand"),
    "fuel_prices": later("Fuel prices"),
    "availability": later("Availability"),
    "other": later("Other inputs"),
}
# What the case holds under another name than the user's table has.
_AS_GIVEN = {
    "buses.demand_mw": "demand.mw",
    "gas_nodes.demand_dam3_per_day": "gas_demand.dam3_per_day",
    "renewables.available_mw": "renewable_output.mw",
    "time.hours": "blocks.hours",
}
_NAMES_SHOWN, _ROWS_IN_PRINT = 8, 15


def input_tables(told: Explanation, case: Case) -> Iterator[Block]:
    """Yield a table each for the assets, settings and inputs that differ from the plan before."""
    if told.assets:
        yield ReportTable(
            t("Assets added and removed"),
            [
                TableColumn(t("Kind"), style="text"),
                TableColumn(t("Added"), style="text"),
                TableColumn(t("Removed"), style="text"),
            ],
            [[input_name(it.table), _name_list(it.added), _name_list(it.removed)] for it in told.assets],
        )
    if told.settings:
        yield ReportTable(
            t("Settings that differ"),
            [TableColumn(label, style="code") for label in (t("Key"), t("The plan before"), t("This plan"))],
            [[it.key, _setting(it.before), _setting(it.after)] for it in told.settings],
        )
    if told.inputs:
        yield _inputs(told.inputs, case)
    elif told.periods and not (told.assets or told.settings or "unreadable" in told.limits):
        yield Paragraph(t("No input differs from what the plan before assumed for the shared periods."))


def _name_list(names: list[str]) -> str | None:
    return w.listing([w.clip(name) for name in names], _NAMES_SHOWN) if names else None


def _setting(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _inputs(changes: list[InputChange], case: Case) -> ReportTable:
    """Return the table of changed inputs. Its last column, for analysts, is left out in print."""
    note = t(
        "The change is the sum of all moves, up or down, as a share of the sum of the values. Initial levels "
        "and inflows are compared with what the plan before expected."
    )
    columns = [
        TableColumn(t("Input"), style="text"),
        TableColumn(t("Cause"), style="text"),
        TableColumn(t("Assets"), style="text"),
        TableColumn(t("Change"), style="percent"),
        TableColumn(t("Largest move"), style="text"),
        TableColumn(t("In the case"), style="code"),
    ]
    rows = [_row(it, case) for it in changes]
    title = t("The input that changed most is “{input}”.", input=rows[0][0])
    printed = ReportTable(title, columns[:-1], [row[:-1] for row in rows[:_ROWS_IN_PRINT]], note)
    if len(changes) > _ROWS_IN_PRINT:
        more = t("The HTML report and the workbook list all {n}.", n=w.fixed(len(changes), 0))
        printed = replace(printed, note=f"{note} {more}")
    return ReportTable(title, columns, rows, note, len(rows) > _ROWS_IN_PRINT, printed)


def _row(change: InputChange, case: Case) -> list[Cell]:
    name = ".".join(filter(None, (change.table, change.column)))
    example = ", ".join([w.clip(change.name), *([w.short_period(change.period)] if change.period else [])])
    if change.column:
        example += f": {_value(change.before, change.after)} → {_value(change.after, change.before)}"
        example = f"{example} {input_unit(case, change.table, change.column)}".rstrip()
    return [
        input_name(change.table, change.column),
        t(CAUSE_NAMES[change.cause]) if change.cause else None,
        t("{some} of {all}", some=w.fixed(change.changed, 0), all=w.fixed(change.of, 0)),
        change.share,
        example,
        _AS_GIVEN.get(name, name),
    ]


def _value(value: float | str | None, other: float | str | None) -> str:
    """Return a value with enough digits to tell it from `other`."""
    if not isinstance(value, float):
        return w.clip(value) if value else w.NOT_APPLICABLE
    if not isinstance(other, float):
        return w.number(value)
    return w.fixed(value, max(w.decimals_for(max(abs(value), abs(other))), w.decimals_for(value - other, 1)))
