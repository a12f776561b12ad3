"""The deck's tables of twelve months to a row, in `sistema.dat`, `c_adic.dat` and `patamar.dat`.

inewave reads a mistyped cell of these as an empty one, knows only the yearly layout of `patamar.dat`,
and ends `c_adic.dat` at any load of 999 MW.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from forebay.importers.newave.deck import Deck
from forebay.importers.newave.wholeness import NINES

_ROW = re.compile(
    r"\s*(?:(\d{4}|PRE|POS|P[ÓO]S)(?=\s|$)|[A-Z]{3}\w*\.?(?=\s+\d*\.\d)|(?=\d*\.\d))", re.IGNORECASE
)
_KEY = re.compile(r"\s*(\d{1,3}(?:\s+\d{1,3})*)(?:\s+(.*))?$")


@dataclass(frozen=True)
class MonthlyRow:
    """One line of values, with its line number in the file."""

    number: int
    year: str  # or PRE, POS, or nothing
    line: str
    cells: list[str]


@dataclass(frozen=True)
class MonthlyTable:
    """The rows below one heading, whose numbers (`key`) name the subsystem or link they belong to."""

    file: str
    number: int
    key: tuple[int, ...]
    label: str
    rows: list[MonthlyRow] = field(default_factory=list)


def sections(deck: Deck, name: str, skip: int = 0) -> list[list[MonthlyTable]]:
    """Return the file's tables after `skip` lines, in groups that lines of nines close. The last is open."""
    found: list[list[MonthlyTable]] = [[]]
    for number, line in enumerate(deck.content(name).split("\n")[skip:], skip + 1):
        grids = found[-1]
        if NINES.match(line):
            found.append([])
        elif row := _ROW.match(line):
            if not grids:
                grids.append(MonthlyTable(name, number, (), ""))
            year = (row[1] or "").upper().replace("Ó", "O")
            grids[-1].rows.append(MonthlyRow(number, year, line, line[row.end() :].split()))
        elif key := _KEY.match(line):
            grids.append(MonthlyTable(name, number, tuple(map(int, key[1].split())), (key[2] or "").rstrip()))
    return found


def by_month(
    deck: Deck,
    grid: MonthlyTable,
    what: str,
    depth: int = 1,
    columns: tuple[int, int] = (6, 8),
    blank: float | None = None,
) -> np.ndarray:
    """Return a table's values over (month, `depth`), where a year has `depth` rows.

    `columns` are where January begins and each month's width. An empty cell is `blank`, or else an error.
    Post-study years take the row POS, or else the last study year.
    """
    years: dict[str, list[MonthlyRow]] = {}
    year = ""
    for row in grid.rows:
        year = row.year or year
        years.setdefault(year, []).append(row)
    last = str(deck.periods[deck.study_stages - 1].year)
    values = np.empty((len(deck.periods), depth))
    for stage, period in enumerate(deck.periods):
        year = str(period.year) if stage < deck.study_stages else "POS" if "POS" in years else last
        rows = years.get(year, [])
        if len(rows) != depth:
            message = f"has {len(rows)} rows for {year} in {what}, and needs {depth}"
            remedy = "Complete the table, or download the deck again"
            raise deck.error(grid.file, message, remedy, rows[0].number if rows else grid.number)
        for level, row in enumerate(rows):
            start = columns[0] + columns[1] * (period.month - 1)
            whole = len(row.cells) == 12
            cell = row.cells[period.month - 1] if whole else row.line[start : start + columns[1]].strip()
            place = f"{period.strftime('%m')} of 12"
            values[stage, level] = (
                blank if not cell and blank is not None else number(deck, grid, row, cell, what, place)
            )
    return values


def number(
    deck: Deck, grid: MonthlyTable, row: MonthlyRow, cell: str, what: str, column: str | None = None
) -> float:
    """Return a cell as a finite number, or raise InputError at its row."""
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        message = f"has {cell!r} in {what}" if cell else f"has an empty cell in {what}"
        raise deck.error(grid.file, message, "Give a number, with a decimal point", row.number, column)
    return value


def bus_of(deck: Deck, name: str, subsystem: int, row: int | None = None) -> str:
    """Return a subsystem's bus, or raise InputError about the file `name` if there is no such subsystem."""
    if subsystem not in deck.buses:
        remedy = f"Use one of {', '.join(map(str, deck.buses))}, as listed in sistema.dat"
        raise deck.error(name, f"names subsystem {subsystem}, which does not exist", remedy, row)
    return deck.buses[subsystem]
