"""Reads a sheet of an xlsx, xls or ods workbook as a grid of text."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import listing, suggest
from forebay.ingest.formats import limits
from forebay.ingest.formats.frames import cell_text, refusing_damage
from forebay.ingest.formats.grid import CellGrid
from forebay.ingest.formats.sheet_scan import Merge, scan_ods, scan_xlsx
from forebay.ingest.formats.sheet_text import require_short_cell, shared_lengths
from forebay.ingest.formats.xls_scan import SIGNATURE, scan_xls
from forebay.ingest.parse.names import identifier
from forebay.ingest.parse.numbers import parse_numbers

_MARKED_NUMBER = re.compile(r"[+-]?\d[\d ]*[.,][\d.,]+ ?%?")


@dataclass(frozen=True)
class _Workbook:
    """An open workbook, with what was found before it was loaded."""

    loader: Any
    shared: np.ndarray  # in xlsx, the length of each shared string
    merges: dict[str, list[Merge]]  # in ods, where the loader gives none


def sheet_label(path: Path, sheet: str) -> str:
    """Return a sheet's name as messages give it."""
    return f"{path.name}, sheet {sheet}"


def sheet_names(path: Path) -> list[str]:
    """Return the names of a workbook's worksheets."""
    with _opened(path) as book:
        return _worksheets(book)


def read_sheet(path: Path, sheet: str | None) -> CellGrid:
    """Return the cells of `sheet`, or if it is None, of the only sheet that holds anything."""
    with _opened(path) as book:
        names = _worksheets(book)
        if sheet is not None:
            matches = [name for name in names if identifier(name) == identifier(sheet)]
            if not matches:
                raise InputError([Problem(path.name, f"has no sheet {quote(sheet)}", suggest(sheet, names))])
            return _grid(path, book, sheet if sheet in names else matches[0])
        filled = (grid for name in names if len((grid := _grid(path, book, name)).lines))
        first = next(filled, None)
        if next(filled, None):
            remedy = f"Set `sheet` to {listing(names, 'or', most=20)}, or keep only one"
            raise InputError([Problem(path.name, "has several sheets with data", remedy)])
        return first or CellGrid(np.empty((0, 0), dtype=object), np.empty(0, dtype=int), "", typed=True)


@contextmanager
def _opened(path: Path) -> Iterator[_Workbook]:
    from python_calamine import CalamineWorkbook, PasswordError

    shared, merges = np.empty(0, dtype=int), {}
    with refusing_damage(path.name, "a workbook"), path.open("rb") as file:
        if file.peek(4).startswith(SIGNATURE):
            scan_xls(path.read_bytes(), path.name)
        elif zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
                limits.require_within(path.name, size, limits.MOST_BYTES, "unpacks to {} bytes")
                if "content.xml" in archive.namelist():
                    merges = scan_ods(archive, path.name)
                elif "xl/workbook.xml" not in archive.namelist():
                    message = "is an archive, or a workbook of a kind that is not read"
                    raise InputError([Problem(path.name, message, "Unpack it, or save it as xlsx")])
                else:
                    shared = shared_lengths(archive, path.name)
        try:
            book = CalamineWorkbook.from_filelike(file)
        except PasswordError:
            raise InputError([Problem(path.name, "has a password", "Save a copy without one")]) from None
        with book:
            yield _Workbook(book, shared, merges)


def _worksheets(book: _Workbook) -> list[str]:
    from python_calamine import SheetTypeEnum

    return [sheet.name for sheet in book.loader.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def _grid(path: Path, book: _Workbook, name: str) -> CellGrid:
    label = sheet_label(path, name)
    not_available = scan_xlsx(path, name, label, book.shared)
    sheet = book.loader.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False)
    cells = np.full((len(rows), len(rows[0]) if rows else 0), "", dtype=object)
    fractions, written = False, np.zeros(cells.shape, dtype=bool)
    for place in range(cells.shape[1]):
        column = [row[place] for row in rows]
        kinds = set(map(type, column))
        if str in kinds:
            require_short_cell(label, max(len(v) for v in column if type(v) is str))
        if {dt.date, dt.datetime} <= kinds:  # midnight comes as a bare date
            column = [dt.datetime.combine(v, dt.time()) if type(v) is dt.date else v for v in column]
        cells[:, place] = [cell_text(value) for value in column]
        fractions = fractions or any(type(v) is float and not v.is_integer() for v in column)
        written[:, place] = [type(v) is str and bool(_MARKED_NUMBER.fullmatch(v.strip())) for v in column]
    for row, place in not_available:
        if row < cells.shape[0] and place < cells.shape[1]:
            cells[row, place] = "#N/A"
    if fractions and written.any():
        _use_points(cells, written, label)
    filled = cells != ""
    kept, used = filled.any(axis=1), np.flatnonzero(filled.any(axis=0))
    cells = cells[kept, used[0] : used[-1] + 1] if len(used) else cells[kept]
    lines = np.flatnonzero(kept) + 1
    merges = book.merges.get(name) or sheet.merged_cell_ranges or []
    # A merge is kept if its first cell holds something, and is cut to the rows and columns that are left.
    covered = tuple(
        (slice(*np.searchsorted(lines, [top + 1, bottom + 2])), slice(left - used[0], right + 1 - used[0]))
        for (top, left), (bottom, right) in merges
        if top < filled.shape[0] and left < filled.shape[1] and filled[top, left]
    )
    area = sum(cells[merge].size for merge in covered)
    limits.require_within(label, area, limits.MOST_SHEET_CELLS, "merges {} cells", "Unmerge them")
    return CellGrid(cells, lines, "", fractions or not written.any(), sheet=name, merges=covered)


def _use_points(cells: np.ndarray, written: np.ndarray, label: str) -> None:
    """Rewrite numbers that are stored as text with decimal points, like the true numbers beside them."""
    texts = cells[written]
    if not any("," in text for text in texts):
        return
    numbers = parse_numbers(texts)
    if (unclear := numbers.ambiguous | numbers.other_mark).any():
        row = int(np.nonzero(written)[0][unclear.argmax()]) + 1
        message = f"{quote(texts[unclear.argmax()])} is stored as text, and its decimal mark is unclear"
        raise InputError([Problem(label, message, "Convert the cell to a number", row)])
    read = np.isfinite(numbers.values)
    texts[read] = [cell_text(value) for value in numbers.values[read]]
    cells[written] = texts
