"""The case's own tables as text to edit. Those that are edited are written as CSV, in the schema's units."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from forebay.case.schema import TABLES, Column, Table
from forebay.files import write_text
from forebay.ingest.findings import Findings, series
from forebay.ingest.formats.grid import CellGrid
from forebay.ingest.formats.sources import used_by
from forebay.ingest.formats.workbooks import sheet_names
from forebay.ingest.parse.periods import period_text
from forebay.ingest.tables.headings import read_heading
from forebay.ingest.tables.overlay import partial
from forebay.ingest.tables.parts import Part, find_tables
from forebay.ingest.tables.read import PartReader, read_grid
from forebay.ingest.tables.rows import Rows
from forebay.roll.move import Rollover

_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def number_text(value: float) -> str:
    return f"{value + 0.0:.15g}"


def as_text(rows: Rows) -> pd.DataFrame:
    """Cells that read as `rows` again. An empty one stays empty, and a faulty one as it was written."""
    return pd.DataFrame({column.name: _cells(rows, column) for column in rows.table.columns}, dtype=object)


class Sheets:
    """Edits go to the case's own layer, which overrides those that it extends."""

    def __init__(self, move: Rollover) -> None:
        self._move = move
        sources = [*move.settings.series.values(), *move.settings.profiles.values()]
        self._parts = find_tables(move.folder, used_by(move.folder, sources), Findings())
        self._frames: dict[str, pd.DataFrame] = {}
        self._edited: set[str] = set()
        self._converted: list[str] = []

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._frames:
            frames = [self._read(TABLES[table], part) for part in self._parts.get(table, [])]
            self._frames[table] = _stacked(frames or [pd.DataFrame()])
        return self._frames[table]

    def __setitem__(self, table: str, frame: pd.DataFrame) -> None:
        self._frames[table] = frame
        self._edited.add(table)

    def append(self, table: str, frame: pd.DataFrame) -> None:
        if len(frame):
            self[table] = _stacked([self[table], frame.loc[:, (frame != "").any()]])

    def put(self, table: str, keys: Sequence[str], rows: Sequence[Mapping[str, str]]) -> None:
        """Set these cells in the rows that have the same `keys`, and append the rows that are new."""
        if not rows:
            return
        frame = _stacked([self[table], pd.DataFrame(columns=list(rows[0]))])
        places = {key: place for place, key in enumerate(zip(*(frame[key] for key in keys), strict=True))}
        new = []
        for row in rows:
            if (place := places.get(tuple(row[key] for key in keys))) is None:
                new.append(row)
            else:
                frame.loc[place, list(row)] = list(row.values())
        self[table] = _stacked([frame, pd.DataFrame(new)])

    def release_files(self) -> dict[Path, str | None]:
        """Return the files that give way to CSV, each with a name to keep it under if it holds more."""
        files: dict[Path, str | None] = {}
        while parts := [p for t in self._edited for p in self._parts.get(t, []) if p.path not in files]:
            for part in parts:
                shared = part.sheet is not None and len(sheet_names(part.path)) > 1
                files[part.path] = f"notes-{part.path.name}" if shared else None
            for table, own in self._parts.items():
                if any(part.path in files for part in own):
                    self[table] = self[table]
        if converted := sorted(
            {p.label for t in self._edited for p in self._parts.get(t, [])} & {*self._converted}
        ):
            kept = sorted(filter(None, files.values()))
            self._move.assume(
                f"Rewritten as plain CSV, in the units of the case format: {series(converted, most=20)}."
                + (f" Kept beside them, and no longer read for tables: {series(kept)}." if kept else "")
            )
        return files

    def write(self, folder: Path) -> None:
        for name in self._edited:
            table, frame = TABLES[name], self[name].copy()
            if frame.empty:
                frame = pd.DataFrame(columns=[column.name for column in table.columns if column.required])
            if self._move.settings.reading.decimal == "comma":
                # A fourth decimal shows that the point is no thousands mark.
                for heading in (it.name for it in table.columns if it.kind == "number" and it.name in frame):
                    frame[heading] = [it + "0" * bool(_LIKE_THOUSANDS.fullmatch(it)) for it in frame[heading]]
            write_text(folder / table.file, frame.to_csv(index=False, lineterminator="\n"))

    def _read(self, table: Table, part: Part) -> pd.DataFrame:
        move = self._move
        reader = PartReader(move.settings, move.old, every_period=True)
        rows = reader.read(partial(table), part, Findings(), move.tables)
        grid = read_grid(part, table, move.settings.reading, Findings())
        frame, header = as_text(rows), _header(grid, rows)
        names = [read_heading(text, table).name for text in header]
        order = []
        for place, (text, name) in enumerate(zip(header, names, strict=True)):
            if name.startswith("note"):
                name = "note" if name == "note" else text
                name += f" {place + 1}" if name in order else ""
                frame[name] = grid.cells[np.searchsorted(grid.lines, rows.lines), place]
            if name in frame:
                order.append(name)
        wide = [name for name in table.headings if name not in order and (frame[name] != "").any()]
        if wide or rows.units or grid.separator != "," or part.label != table.file:
            self._converted.append(part.label)
        return frame[order + wide]


def _header(grid: CellGrid, rows: Rows) -> list[str]:
    above = grid.cells[grid.lines < rows.lines.min()] if len(rows) else grid.cells
    known = set(rows.table.headings)
    return list(
        max(above, key=lambda row: len(known & {read_heading(it, rows.table).name for it in row}), default=[])
    )


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    columns = list(dict.fromkeys(column for frame in frames for column in frame))
    whole = [frame.astype(object).reindex(columns=columns, fill_value="") for frame in frames]
    return pd.concat(whole, ignore_index=True).astype(object)


def _cells(rows: Rows, column: Column) -> list[str]:
    def text(cell: str, value: float | str, faulty: bool) -> str:
        if faulty or (not cell and column.default is not None):
            return cell
        if isinstance(value, str):
            return value
        if np.isnan(value):
            return ""
        return (
            period_text(value)
            if column.kind == "period"
            else cell
            if _says(cell, value)
            else number_text(value)
        )

    name = column.name
    return list(map(text, rows.cells[name], rows[name].tolist(), rows.faulty[name]))


def _says(cell: str, value: float) -> bool:
    try:
        return float(cell) == value
    except ValueError:
        return False
