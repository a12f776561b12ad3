"""Finds where the data begin under any title rows, and what the columns are called."""

import re
from dataclasses import dataclass

import numpy as np

from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.stamps import is_stamp, is_year, month_number

HEAD_ROWS = 200
_NUMBER = re.compile(r"[+-]?[\d.,' ]{0,40}\d[\d.,]{0,40}(e[+-]?\d+)?( ?[*aepr])?", re.IGNORECASE)
_UNIT = re.compile(r"[\[(].*[\])]|[kmgt]w(h|med|mes)?|(\w+ )?(h|da|m)?m3(/\w+)?|m/s|%|.c|\S+/mwh|mm|mmbtu|pu")


@dataclass(frozen=True)
class Header:
    """The names and units of a raw file's columns, and where its data begin."""

    names: list[str]
    units: list[str | None]
    first: int  # the first row of data


def runs_across(head: np.ndarray) -> int | None:
    """Return the row that holds the times, if they head the columns, and else None."""
    for index, row in enumerate(head[:30]):
        cells = [cell for cell in row[:40] if cell]
        dates, years = sum(map(is_stamp, cells)), [int(cell) for cell in cells if is_year(cell)]
        below = head[index + 1 :, :4]
        if dates >= 3 and dates > len(cells) / 2 and not any(map(is_stamp, below[:3].ravel())):
            return index
        months = max(
            (sum(month_number(cell) is not None for cell in column) for column in below.T), default=0
        )
        in_order = len(years) >= 2 and set(np.abs(np.diff(years))) == {1}
        weekly = in_order and any(_counts_weeks(column) for column in below.T)
        if (
            in_order
            and (months == 12 or weekly)
            and month_number(row[0]) is None
            and not any(map(is_year, row[:1]))
        ):
            return index
    return None


def _counts_weeks(column: np.ndarray) -> bool:
    numbers = [int(match[1]) for cell in column if (match := re.fullmatch(r"\D{0,8}(\d\d?)", cell))]
    return numbers in (list(range(1, 53)), list(range(1, 54)))


def find_header(head: np.ndarray, context: FileContext) -> Header:
    """Return the header above the data, which begin with the first run of rows with a time in one column."""
    if head.ndim < 2 or not head.size:
        raise context.error("is empty", "Save or download it again")
    first, anchor = _first_row(head, context)
    width = head.shape[1]
    top, units = first - 1, [None] * width
    if top >= 1 and _is_units(head[top], anchor) and (head[top - 1] != "").sum() >= (head[top] != "").sum():
        top, units = top - 1, [cell.strip("[]()-") or None for cell in head[top]]
    # Some formats put each column's type or width there, such as `15s`.
    elif top >= 1 and all(re.fullmatch(r"\d+[a-z]", cell) and cell[-1] != "h" for cell in head[top]):
        top -= 1
    # pandas writes the index's name in a row of its own.
    if top >= 1 and (head[top] != "").sum() == 1 and (head[top - 1] != "").sum() >= max(width - 1, 2):
        top -= 1
    names = [" ".join(cell.split()) for cell in head[top]] if top >= 0 else [""] * width
    if names.count("") > width / 2 and top >= 1:
        # Some name only the time's columns in the last row, and the series in a row further up.
        blank = np.array(names) == ""
        above = (row for row in head[max(top - 4, 0) : top] if len(set(row[blank]) - {""}) == blank.sum() > 1)
        if (row := next(above, None)) is not None:
            names = [name or " ".join(cell.split()) for name, cell in zip(names, row, strict=True)]
    filled = [name for name in names if name]
    if top >= 1 and len(set(filled)) < len(filled) and (head[top - 1] != "").sum() > 1:
        group = ""
        for index, cell in enumerate(head[top - 1]):
            group = cell or group
            names[index] = f"{group} {names[index]}".strip()
    return Header([name or f"column {index}" for index, name in enumerate(names, 1)], list(units), first)


def _first_row(head: np.ndarray, context: FileContext) -> tuple[int, int]:
    """Return the first row of data, and the column that holds its time."""
    for test in (is_stamp, is_year, _NUMBER.fullmatch):
        marks = np.array([[bool(test(cell)) for cell in row[:30]] for row in head])
        anchor = int(np.argmax(marks.sum(axis=0) >= 0.8 * marks.sum(axis=0).max()))
        rows = np.flatnonzero(marks[:, anchor])
        # A title may hold a date too, but beside no number, or after a caption with a colon.
        data = [row for row in rows if _has_number(head[row], anchor) and not head[row, 0].endswith(":")]
        if not data and test is is_stamp and len(rows) > HEAD_ROWS / 2:
            # The values begin further down.
            return _with_rows_above(head, marks[:, anchor], int(rows[-1]), anchor), anchor
        numeric = sum(any(map(_NUMBER.fullmatch, row)) for row in head[data[0] :]) if data else 0
        if data and len(data) >= numeric / 30 and (len(data) > 1 or numeric <= 1 or test is not is_stamp):
            # Of tables side by side, any may begin first.
            timed = marks[:, marks.sum(axis=0) >= 3].any(axis=1) & (test is is_stamp) | marks[:, anchor]
            return _with_rows_above(head, timed, int(data[0]), anchor), anchor
    remedy = "A series needs a column of dates or times and a column of numbers"
    raise context.error(f"has no row with a time and a number in its first {HEAD_ROWS} rows", remedy)


def _with_rows_above(head: np.ndarray, timed: np.ndarray, first: int, anchor: int) -> int:
    """Return the first row of data, counting those just above `first` with no values or a mistyped time."""
    while first > 0 and (timed[first - 1] or _mistyped(head[first - 1], anchor)):
        first -= 1
    return first


def holds_data(row: np.ndarray) -> bool:
    """Return whether a row has a number or a time in it, which few headings have."""
    return any(_NUMBER.fullmatch(cell) or is_stamp(cell) for cell in row if cell)


def _has_number(row: np.ndarray, anchor: int) -> bool:
    return any(_NUMBER.fullmatch(cell.rstrip("% ")) for index, cell in enumerate(row) if index != anchor)


def _mistyped(row: np.ndarray, anchor: int) -> bool:
    return row[anchor][:1].isdigit() and _has_number(row, anchor)


def _is_units(row: np.ndarray, anchor: int) -> bool:
    cells = [fold(cell) for index, cell in enumerate(row) if cell and index != anchor]
    units = sum(bool(_UNIT.fullmatch(cell)) or cell == "-" for cell in cells)
    return units > len(cells) / 2
