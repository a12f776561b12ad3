"""Loads a file of any format as a table. Large text files go through Arrow, which is faster than the grid."""

import csv
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from forebay.errors import quote
from forebay.ingest.formats.grid import CellGrid, cut_short_warning, split
from forebay.ingest.formats.limits import MOST_CELLS, require_few_columns, require_within
from forebay.ingest.formats.memory import FOR_A_SERIES_CELL, require_room
from forebay.ingest.formats.read import format_of, read_frame, read_table
from forebay.ingest.formats.text import read_text
from forebay.ingest.parse.names import clean, identifier
from forebay.ingest.series.context import FileContext
from forebay.ingest.series.header import HEAD_ROWS, find_header, holds_data, runs_across
from forebay.ingest.series.table import RawColumn, RawTable

LARGE_BYTES = 1_000_000
_MOST_RAGGED = 2000
_COMMENTS = re.compile(r"(#.*\n(?!\W?\d))+")  # one right above the data is the header
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def load_table(path: Path, context: FileContext) -> RawTable:
    """Return a file's columns below its header."""
    kind = format_of(path)
    if kind in ("parquet", "netcdf"):
        return _from_frame(read_frame(path))
    if kind != "text" or context.source.sheet is not None:
        grid = read_table(path, context.source.sheet)
    elif path.stat().st_size > LARGE_BYTES and (table := _large_text(path, context)):
        return table
    else:
        grid = _split(_text(path, context), context.file)
    if grid.sheet:
        context.notes.append(f"Sheet {quote(grid.sheet)}")
    if grid.cut_short:
        context.assume(grid.cut_short)
    cells, merged = grid.unmerged(lambda row: holds_data(grid.cells[row]))
    if merged:
        context.assume(
            f"Merged cells gave their value to each cell that they cover: {merged:,} in all.", merged
        )
    lines = grid.lines
    if (top := runs_across(cells[:HEAD_ROWS])) is not None:
        context.notes.append("Time runs across the columns")
        cells, lines = cells[top:].T, np.full(cells.shape[1], lines[top])
    require_few_columns(context.file, cells.shape[1])
    columns = [pa.chunked_array([column], pa.string()) for column in cells.T]
    return _below_header(columns, lines, None if grid.typed else grid.separator, context)


def _text(path: Path, context: FileContext) -> str:
    text = read_text(path, context.source.encoding)
    if text.warning:
        context.assume(text.warning)
    # Comments may hold stray quotes. Their lines stay, empty, so that rows keep their numbers.
    comments = _COMMENTS.match(text.content)
    return "\n" * comments[0].count("\n") + text.content[comments.end() :] if comments else text.content


def _split(text: str, file: str) -> CellGrid:
    """Return the cells, split at the separator that most rows with digits have.

    A comma is tried last, as it may be the decimal mark.
    """
    lines = re.sub(r'"[^"\n]*"', "0", text[:200_000]).split("\n", HEAD_ROWS)[:HEAD_ROWS]
    rows = [line.strip(" ") for line in lines if re.search(r"\d", line)]
    counts = {separator: sum(separator in row for row in rows) for separator in ";\t|,"}
    separator = next(found for found, count in counts.items() if count >= 0.6 * max(counts.values()))
    if counts[separator] < len(rows) / 2 and sum(" " in row for row in rows) > len(rows) / 2:
        gap = "  +" if sum("  " in row for row in rows) > len(rows) / 2 and ":" in rows[-1] else " +"
        text, separator = re.sub(gap, "\t", re.sub(r"(?m)^ +", "", text)), "\t"
    # The cells that this separator gives serve as the headings by which `split` settles on it.
    cells = {
        identifier(cell.strip(' "'))
        for line in text[:200_000].split("\n")[:50]
        if separator in line
        for cell in line.split(separator)
    }
    return split(text, file, cells)


def _below_header(
    columns: list[pa.ChunkedArray], lines: np.ndarray, separator: str | None, context: FileContext
) -> RawTable:
    head = np.array([column.slice(0, HEAD_ROWS).to_pylist() for column in columns], dtype=object).T
    header = find_header(head, context)
    if separator:
        context.notes.append(f"Separated by {_SEPARATORS.get(separator, separator)}")
    context.notes.append(f"The data begin in row {lines[header.first]}")
    body = [
        RawColumn(name, column.slice(header.first), unit)
        for name, unit, column in zip(header.names, header.units, columns, strict=True)
    ]
    return RawTable(body, lines[header.first :], None if separator else "point", separator == ",")


def _from_frame(frame: pd.DataFrame) -> RawTable:
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index()
    columns = []
    for name, cells in frame.items():
        if cells.dtype.kind in "iuf":
            data = pa.array(cells.to_numpy(float, na_value=np.nan), from_pandas=True)
        else:
            codes, distinct = pd.factorize(cells)
            texts = pa.array(["", *(clean(str(cell)).strip() for cell in distinct)], pa.string())
            data = texts.take(codes + 1)
        columns.append(RawColumn(str(name).strip(), pa.chunked_array([data])))
    return RawTable(columns, np.arange(1, len(frame) + 1, dtype=np.int32), "point")


def _large_text(path: Path, context: FileContext) -> RawTable | None:
    """Return a large text file's table, or None if it is too irregular for Arrow."""
    text = _text(path, context)
    head = text[:2_000_000].split("\n", HEAD_ROWS)[:-1]
    cut_short = "" if text.endswith("\n") else text[text.rfind("\n") + 1 :]
    data = text.encode()
    del text
    if len(head) < HEAD_ROWS or sum(line.count('"') for line in head) % 2:
        return None
    grid = _split("\n".join(head), context.file)
    if runs_across(grid.cells) is not None:
        return None
    separator = grid.separator
    if separator not in head[-1] + head[-2]:
        return None
    width = Counter(len(row) for row in csv.reader(head, delimiter=separator) if row).most_common(1)[0][0]
    require_few_columns(context.file, width)
    size = width * data.count(b"\n")
    require_within(context.file, size, MOST_CELLS, "has {} cells")
    require_room(context.file, FOR_A_SERIES_CELL * size - len(data), f"{size:,} cells")
    ragged: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged[row.number] = row.text
        return "skip" if len(ragged) <= _MOST_RAGGED else "error"

    names = [str(index) for index in range(width)]
    try:
        body = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            arrow_csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Fewer rows than lines mean that a quote, perhaps one left open, spans lines.
    if len(body) + len(ragged) != data.count(b"\n") + (not data.endswith(b"\n")):
        return None
    del data
    if (
        cut_short
        and list(ragged.values())[-1:] == [cut_short]
        and (len(ragged) == 1 or max(list(ragged)[:-1]) < HEAD_ROWS)
    ):
        context.assume(cut_short_warning(context.file, max(ragged)))
    parts, done = [], 0
    for count, (line, row) in enumerate(ragged.items()):
        cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
        if any(cell.strip() for cell in cells[width:]):
            return None
        cells = (cells + [""] * width)[:width]
        parts += [body.slice(done, line - 1 - count - done), pa.table([[cell] for cell in cells], names)]
        done = line - 1 - count
    columns = pa.concat_tables([*parts, body.slice(done)]).columns
    del body, parts
    filled = np.zeros(len(columns[0]), bool)
    for index in range(width):
        columns[index] = pc.utf8_trim(columns[index], ' \t"')
        pa.default_memory_pool().release_unused()
        filled |= pc.not_equal(columns[index], "").to_numpy()
    table = RawTable(
        [RawColumn("", column) for column in columns], np.arange(1, len(filled) + 1, dtype=np.int32)
    )
    del columns
    table = table.keep(filled)
    return _below_header([column.data for column in table.columns], table.lines, separator, context)
