"""Turns a table's text cells into values, and checks each against its own column of the schema."""

import numpy as np
import pandas as pd

from forebay.case.schema import LARGEST, Column
from forebay.case.settings import Reading
from forebay.ingest.findings import listing
from forebay.ingest.formats.limits import LONGEST_NAME
from forebay.ingest.parse.names import identifier
from forebay.ingest.parse.numbers import parse_numbers
from forebay.ingest.parse.periods import ParsedMonths, day_date, month_text, parse_months, period_text
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.days import is_day
from forebay.ingest.times.timeline import PeriodWindow

_NOT_MEASURED = ["na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014"]


def convert_cells(
    rows: Rows, reading: Reading, comma_separated: bool, last_year: int, needed: PeriodWindow | None
) -> None:
    """Fill `rows.values`. Rows whose period is not among the `needed` ones keep only their names."""
    columns = rows.table.columns
    if not len(rows):  # as most of a case's tables are
        rows.values |= {it.name: np.empty(0, object if it.kind == "text" else float) for it in columns}
        return
    _convert_periods(rows, [c for c in columns if c.kind == "period"], reading, last_year, needed)
    numeric = [c for c in columns if c.kind in ("number", "integer")]
    if rows.table.by_stage and needed is not None:
        rows.skipped = _outside(rows["period"], needed)
        for column in columns:
            if column.refers_to is None:
                rows.blank(rows.skipped, column.name)
    _convert_numbers(rows, numeric, reading, comma_separated)
    for column in columns:
        if column.kind == "text":
            _convert_text(rows, column)
        if column.required and not column.gaps:
            rows.flag(rows.empty(column.name), column.name, "is empty", f"Fill it in: {column.hint}")
        if column.default is not None:
            rows[column.name][rows.empty(column.name)] = column.default


def check_range(rows: Rows, name: str, column: Column, among: np.ndarray | bool = True) -> None:
    """Report the cells of column `name` outside the limits of `column`, which is another one in `changes`."""
    values = rows[name]
    outside = np.zeros(len(rows), dtype=bool)
    tests = [
        (column.minimum, np.less),
        (column.above, np.less_equal),
        (column.maximum, np.greater),
        (column.below, np.greater_equal),
    ]
    for bound, breaks in tests:
        if bound is not None:
            outside |= breaks(values, bound)
    hint = ", as in 0.05 for 5%" if 1 in (column.maximum, column.below) else ""
    rows.flag(outside & among, name, "is out of range", f"Make `{column.name}` {column.limits}{hint}")
    absurd = np.isinf(values) if column.capacity else np.abs(values) > LARGEST
    unit = f", which is {column.unit}" if column.unit else ""
    rows.flag(absurd & among, name, "is too large", f"Keep it within {LARGEST:g}, and check its unit{unit}")


def _outside(periods: np.ndarray, needed: PeriodWindow) -> np.ndarray:
    outside = (periods < needed.months.start) | (periods >= needed.months.stop)
    if needed.days is None:
        return outside
    repeatable = needed.looks_back & ((periods - needed.days.start) % 7 == 0)
    early = (periods < needed.days.start) & ~repeatable
    return np.where(is_day(periods), early | (periods >= needed.days.stop), outside)


def _week_dates(rows: Rows, months: ParsedMonths, horizon: range) -> dict[str, int]:
    """Return the day of each text that names a week.

    A spreadsheet turns months into their first days, which are not taken as weeks.
    """
    days = set(months.days.values())
    if (
        len(days) > 1
        and all(day_date(d).day == 1 for d in days)
        and any((d - horizon.start) % 7 for d in days)
    ):
        rows.findings.warn(
            f"Every date in {rows.file} is the first of a month, so each was read as that month."
        )
        return {}
    return months.days


def _flag_off_grid(rows: Rows, name: str, horizon: range) -> None:
    weekday = (rows[name] - horizon.start) % 7
    # A span may as well end on a week's last day.
    off = (weekday != 0) & ((weekday != 6) | (name != "to"))
    rows.flag(
        off & (rows[name] >= horizon.start) & (rows[name] < horizon.stop),
        name,
        "is not the first day of a stage",
        f"Stages begin every {day_date(horizon.start):%A} from {period_text(horizon.start)}. "
        "Write such a date, or a month as `2027-01`",
    )


def _convert_periods(
    rows: Rows, columns: list[Column], reading: Reading, last_year: int, needed: PeriodWindow | None
) -> None:
    factors = {column.name: pd.factorize(rows.cells[column.name]) for column in columns}
    months = parse_months({t for _, texts in factors.values() for t in texts}, reading.date_order, last_year)
    # A history keeps its own dates, and is averaged into stages later.
    history = rows.table.name == "inflow_history"
    weeks = needed.days if needed and not history else None
    found = months.found | (months.days if history else _week_dates(rows, months, weeks) if weeks else {})
    for name, (codes, texts) in factors.items():
        rows.values[name] = np.array([found.get(text, np.nan) for text in texts], dtype=float)[codes]
        rows[name][rows.faulty[name]] = np.nan
        form = "`2027-01-04` or `2027-01`" if weeks or history else "`2027-01`"
        rows.flag(
            np.array([text in months.ambiguous for text in texts], dtype=bool)[codes],
            name,
            "may have the day or the month first",
            f"Write it as {form}, or set `reading.date_order` in case.yaml to `day-first` or `month-first`",
        )
        unread = np.isnan(rows[name]) & rows.filled(name)
        rows.flag(
            unread,
            name,
            "is not a date or a month" if weeks or history else "is not a month",
            f"Write it as {form}",
        )
        if weeks:
            _flag_off_grid(rows, name, weeks)
    if assumed := [months.found[text] for text in months.short_years]:
        span = f"{month_text(min(assumed))} to {month_text(max(assumed))}"
        rows.findings.warn(f"{rows.file} has two-digit years, which were read as {span}.")


def _convert_numbers(rows: Rows, columns: list[Column], reading: Reading, comma_separated: bool) -> None:
    if not columns:
        return
    cells = np.stack([rows.cells[column.name] for column in columns])
    numbers = parse_numbers(cells, reading.decimal, comma_separated)
    for place, column in enumerate(columns):
        name = column.name
        rows.values[name] = np.where(rows.faulty[name], np.nan, numbers.values[place])
        rows.flag(
            numbers.ambiguous[place],
            name,
            "may have a decimal mark or a thousands mark, and nothing in the file tells which",
            "Set `reading.decimal` in case.yaml to `point` or `comma`",
        )
        rows.flag(
            numbers.other_mark[place],
            name,
            f"does not fit the decimal {numbers.decimal} of the file's other numbers",
            "Use one decimal mark throughout the file",
        )
        if column.unit or column.kind == "integer":
            rows.flag(numbers.percent[place], name, "is a percentage", "Write the amount itself")
        _flag_words(rows, column)
        if column.kind == "integer":
            fractional = np.isfinite(rows[name]) & (rows[name] != np.round(rows[name]))
            rows.flag(fractional, name, "is not a whole number", "Write a whole number")
        check_range(rows, name, column)


def _flag_words(rows: Rows, column: Column) -> None:
    """Report the filled cells that gave no number, except for words that mean an empty cell."""
    name = column.name
    unread = np.flatnonzero(np.isnan(rows[name]) & rows.filled(name))
    as_empty = _NOT_MEASURED if column.gaps else [column.when_empty] if column.when_empty != "-" else []
    rows.cells[name][[row for row in unread if rows.cells[name][row].casefold() in as_empty]] = ""
    remedy = "Write a finite number without a unit"
    if column.capacity and column.unit:
        remedy += ", such as 1e9 for no limit"
    if column.gaps or not column.required:
        remedy += ", or leave the cell empty"
    rows.flag(np.isnan(rows[name]) & rows.filled(name), name, "is not a number", remedy)


def _convert_text(rows: Rows, column: Column) -> None:
    name = column.name
    long = np.fromiter(map(len, rows.cells[name]), int, len(rows)) > LONGEST_NAME
    rows.flag(long, name, f"is too long, as the limit is {LONGEST_NAME:,} characters", "Shorten it")
    codes, texts = pd.factorize(np.where(rows.faulty[name], "", rows.cells[name]))
    # A line break or a run of spaces within a name is one space.
    tidy = [identifier(text) if column.choices else " ".join(text.split()) for text in texts]
    rows.values[name] = np.array(tidy, dtype=object)[codes]
    if column.choices:
        unknown = rows.filled(name) & ~np.isin(rows[name], column.choices)
        rows.flag(unknown, name, "is not one of the choices", f"Use {listing(column.choices, 'or', most=20)}")
