"""Splits delimited text into a grid of cells, keeping each row's line number."""

import csv
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from forebay.errors import InputError, Problem
from forebay.ingest.formats import limits, memory
from forebay.ingest.parse.names import identifier

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'\A\s*"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_SAMPLE_LINES = 200
_WIDEST = 1000
_PLAIN_NUMBER = re.compile(r"-?\d[\d.,]*(e[+-]?\d+)?")


@dataclass(frozen=True)
class CellGrid:
    """The rows of a file that are not empty, as text cells."""

    cells: np.ndarray  # (row, column) of str, trimmed; short rows are filled with ""
    lines: np.ndarray  # (row,) where each begins in the file, from 1
    separator: str  # empty for a workbook
    typed: bool = False  # numbers were stored as such, so their decimal mark is a point
    warning: str | None = None  # set where the encoding had to be assumed
    sheet: str | None = None
    # The cells that each merge covers in a workbook. Only the first of them holds its value.
    merges: tuple[tuple[slice, slice], ...] = ()
    cut_short: str | None = None  # a warning, where the text stops within a row

    def unmerged(self, holds_data: Callable[[int], bool]) -> tuple[np.ndarray, int]:
        """Return the cells with merges filled, of those that begin in a row of data, and how many that fills.

        A value goes down its rows. Only a number also goes across, as a text there is a caption.
        """
        cells = self.cells.copy() if self.merges else self.cells
        used = (cells != "").any(axis=0) if self.merges else np.empty(0, dtype=bool)
        count = 0
        for rows, columns in self.merges:
            value = self.cells[rows.start, columns.start]
            if value and holds_data(rows.start):
                area = cells[rows, columns] if _PLAIN_NUMBER.fullmatch(value) else cells[rows, columns][:, :1]
                blank = (area == "") & used[columns][: area.shape[1]]
                area[blank] = value
                count += int(blank.sum())
        return cells, count


def cut_short_warning(file: str, line: int) -> str:
    """Return the warning about a text that stops within its last row."""
    return f"{file} stops in the middle of row {line}, so it may have been cut short. Check its end."


def split(text: str, file: str, headings: Collection[str] = ()) -> CellGrid:
    """Return the cells, split at the separator that the file declares or that best reveals `headings`."""
    if declared := _DECLARED.match(text):
        separator = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        separator = _find_separator(text, headings)
    count = text.count(separator) + text.count("\n")
    limits.require_within(file, count, limits.MOST_CELLS, "has {} cells")
    memory.require_room(file, memory.FOR_A_TABLE_CELL * count, f"{count:,} cells")
    if '"' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|\Z)', '"', text)
    # Strictly, or a quote left open in a note would swallow the rows below it.
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=True
    )
    flat: list[str] = []
    widths, lines, line = [], [], 1
    written = [0, 0, 0]  # how many cells the last rows have, with their empty ones
    try:
        for row in reader:
            written = [written[1], written[2], len(row)]
            while row and not row[-1].strip():
                row.pop()
            if row:
                flat += row
                widths.append(len(row))
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        remedy = 'Close the quote at the end of its cell, and write a quote within a cell as ""'
        raise InputError(
            [Problem(file, "has an unmatched quote or an overlong cell", remedy, line)]
        ) from None
    width = max(widths, default=0)
    if width > max(_WIDEST, 10 * len(flat) // max(len(lines), 1)):
        message = f"has {width:,} cells, far more than the other rows"
        raise InputError([Problem(file, message, "Remove the stray cells", lines[widths.index(width)])])
    limits.require_within(file, len(lines) * width, limits.MOST_CELLS, "spans {} cells")
    stops = not text.endswith("\n") and written[0] == written[1] > written[2] > 0
    cut_short = (
        cut_short_warning(file, line - 1) if stops and re.search(r"\d", text[text.rfind("\n") :]) else None
    )
    cells = np.full((len(lines), width), "", dtype=object)
    cells[np.arange(width) < np.array(widths)[:, None]] = np.array(list(map(str.strip, flat)), dtype=object)
    return CellGrid(cells, np.array(lines, dtype=int), separator, cut_short=cut_short)


def _find_separator(text: str, headings: Collection[str]) -> str:
    sample = [line[:10_000] for line in text.lstrip().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [{identifier(cell.strip(' "')) for cell in line.split(separator)} for line in sample]
        return max(len(row.intersection(headings)) for row in rows), sum(separator in line for line in sample)

    return max(_SEPARATORS, key=merit)
