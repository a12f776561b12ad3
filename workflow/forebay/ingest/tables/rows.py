"""Holds one table's rows as typed columns that remember their place in the file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from forebay.case.schema import Table
from forebay.errors import Problem, quote
from forebay.ingest.findings import Findings, series, suggest
from forebay.ingest.parse.periods import FIRST_DAY, period_spans
from forebay.ingest.times.timeline import Timeline


@dataclass(frozen=True)
class StatedUnit:
    """A unit that a heading states for some rows of a column."""

    column: str
    rows: slice
    unit: str
    also: str | None  # a second statement, as in `max_mw [MW]`
    heading: str
    line: int


@dataclass
class Rows:
    """One table's rows, as written and as values, with the file and line of each.

    A faulty cell is reported once and then blanked, so that no later check reports it again.
    """

    table: Table
    file: str
    findings: Findings
    lines: np.ndarray
    cells: dict[str, np.ndarray]  # as written; "" where empty or where the column is absent
    # Text as str, "" where empty or faulty. Numbers and months as float, NaN where empty or faulty.
    values: dict[str, np.ndarray] = field(default_factory=dict)
    faulty: dict[str, np.ndarray] = field(default_factory=dict)
    skipped: np.ndarray = field(init=False)  # outside the horizon: blanked, without being a fault
    # False where the file could not be read, so that nothing follows from a row's absence.
    readable: bool = True
    units: list[StatedUnit] = field(default_factory=list)
    # Each row's file, where the table has several, and its heading for a column that is headed otherwise.
    files: np.ndarray | None = None
    headings: dict[str, np.ndarray] = field(default_factory=dict)
    # The file and line of each cell, for the columns in which a layer has overridden some.
    sources: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.faulty = {name: np.zeros(len(self), dtype=bool) for name in self.cells}
        self.skipped = np.zeros(len(self), dtype=bool)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.values[column]

    def empty(self, column: str) -> np.ndarray:
        """Return a mask of the rows in which the user left the column empty."""
        return (self.cells[column] == "") & ~self.faulty[column]

    def filled(self, column: str) -> np.ndarray:
        """Return a mask of the rows in which the user gave the column a valid value."""
        return (self.cells[column] != "") & ~self.faulty[column]

    def positions(self, column: str, names: Sequence[str] | np.ndarray) -> np.ndarray:
        """Return each cell's position among `names`, or -1."""
        places = {name: place for place, name in enumerate(names) if name}
        codes, distinct = pd.factorize(self[column])
        return np.array([places.get(name, -1) for name in distinct], dtype=int)[codes]

    def named_or_own(self, column: str) -> np.ndarray:
        """Return the position of the row of this table that each cell names, or else the cell's own row."""
        named = self.positions(column, self["name"])
        return np.where(named < 0, np.arange(len(self)), named)

    def stages_of(self, row: int, timeline: Timeline) -> np.ndarray:
        """Return a mask of the stages that a row covers by its `from`, `to` and `month`."""
        return timeline.stages_between(self["from"][row], self["to"][row], self["month"][row])

    def problem(self, row: int | np.integer, column: str | None, message: str, remedy: str) -> Problem:
        """Return a problem at one cell, under the heading that the user wrote."""
        heading = self.headings[column][row] if column in self.headings else column
        file, line = self._source(row, column)
        return Problem(file, message, remedy, line, heading)

    def file_of(self, row: int | np.integer) -> str:
        """Return the file that holds a row."""
        return self.file if self.files is None else str(self.files[row])

    def _source(self, row: int | np.integer, column: str | None) -> tuple[str, int]:
        if column is not None and column in self.sources:
            files, lines = self.sources[column]
            return str(files[row]), int(lines[row])
        return self.file_of(row), int(self.lines[row])

    def _place(self, row: int, seen_from: int, column: str) -> str:
        file, line = self._source(row, column)
        return f"row {line}" + (f" of {file}" if file != self._source(seen_from, column)[0] else "")

    def sources_of(self, column: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the file and the line of each cell of a column, or of each row if `column` is None."""
        if column is not None and column in self.sources:
            return self.sources[column]
        files = np.full(len(self), self.file, dtype=object) if self.files is None else self.files.copy()
        return files, self.lines.copy()

    def copy_cells(self, column: str, rows: np.ndarray, onto: np.ndarray) -> None:
        """Overwrite the cells `onto` with those of `rows`, which keep their own file and line."""
        self.sources[column] = self.sources_of(column)
        kinds = (self.cells, self.values, self.faulty, self.headings)
        for array in (*(kind[column] for kind in kinds if column in kind), *self.sources[column]):
            array[onto] = array[rows]

    def take(self, rows: np.ndarray) -> "Rows":
        """Return a copy of some converted rows."""

        def pick(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            return {name: array[rows] for name, array in columns.items()}

        taken = replace(
            self,
            lines=self.lines[rows],
            cells=pick(self.cells),
            values=pick(self.values),
            files=self.sources_of(None)[0][rows],
            headings=pick(self.headings),
            sources={name: (files[rows], lines[rows]) for name, (files, lines) in self.sources.items()},
        )
        taken.faulty, taken.skipped = pick(self.faulty), self.skipped[rows]
        return taken

    def flag(self, mask: np.ndarray, column: str, message: str, remedy: str) -> None:
        """Report the cells under `mask`, with `message` following each cell's text, and blank them."""
        if not np.count_nonzero(mask):
            return
        rows, cells = np.flatnonzero(mask & ~self.faulty[column]), self.cells[column]
        subjects = ((row, quote(cells[row]) if cells[row] else "the cell") for row in rows)
        problems = (self.problem(row, column, f"{subject} {message}", remedy) for row, subject in subjects)
        self.findings.add_alike(problems, len(rows))
        self.blank(mask, column)

    def flag_unknown(self, column: str, target: "Rows", among: np.ndarray | bool = True) -> None:
        """Report each name in `column` that `target` lacks, once, at its first row."""
        unknown = (self.positions(column, target["name"]) < 0) & self.filled(column) & among
        # Where the target has lost a name, an unknown one may well be that.
        if target.readable and not target.faulty["name"].any():
            at = np.flatnonzero(unknown)
            codes, names = pd.factorize(self[column][at])
            firsts, counts = at[np.unique(codes, return_index=True)[1]], np.bincount(codes)
            known, add = list(dict.fromkeys(target["name"])), f"If it is new, add it to {target.file}"
            self.findings.add_alike(
                (
                    self.problem(
                        first,
                        column,
                        f"{quote(name)} is not in {target.file}"
                        + (f" ({count:,} rows use it)" if count > 1 else ""),
                        suggest(name, known, add),
                    )
                    for name, first, count in zip(names, firsts, counts, strict=True)
                ),
                len(names),
            )
        self.blank(unknown, column)

    def warn_of_reused(self, periods: set[int]) -> None:
        """Warn that these periods of the buffer took the rows of an earlier year."""
        if periods:
            self.findings.warn(
                f"{self.file} has no rows for {series(period_spans(periods))}, in the buffer, so the same "
                f"{'weeks' if min(periods) >= FIRST_DAY else 'months'} of the latest year that has them "
                "were used."
            )

    def flag_beyond_blocks(self, blocks: int) -> None:
        """Report the rows whose `block` is greater than the number of blocks."""
        remedy = "Correct it, or list every block under `blocks` in case.yaml"
        self.flag(self["block"] > blocks, "block", f"is beyond the case's last block, {blocks}", remedy)

    def blank(self, mask: np.ndarray, column: str) -> None:
        """Mark the cells under `mask` as faulty and remove their values, without reporting them."""
        self.faulty[column] |= mask
        if column in self.values:
            self.values[column][mask] = "" if self.table[column].kind == "text" else np.nan

    def flag_repeats(
        self, rows: np.ndarray, keys: Sequence[np.ndarray], column: str, what: str
    ) -> np.ndarray:
        """Report and return those of `rows` whose `keys` stood in an earlier one.

        Each key has a value a row.
        """
        if len(rows) < 2:
            return rows[:0]
        frame = pd.DataFrame(dict(enumerate(keys)) | {"row": rows})
        first = frame.groupby(list(range(len(keys))), sort=False)["row"].transform("min").to_numpy()
        repeats, at = np.unique(rows[first != rows], return_index=True)
        self.findings.add_alike(
            (
                self.problem(
                    row,
                    column,
                    f"{quote(self.cells[column][row])} is a duplicate: "
                    f"{self._place(earlier, row, column)} has {what}",
                    "Remove or correct one of the two",
                )
                for row, earlier in zip(repeats, first[first != rows][at], strict=True)
            ),
            len(repeats),
        )
        return repeats


# Every table of a case, by its name in the schema.
Tables = dict[str, Rows]


def joined(parts: Sequence[Rows]) -> Rows:
    """Return the converted parts of one table, end to end."""
    first = parts[0]
    if len(parts) == 1:
        return first

    def join(columns: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {name: np.concatenate([each[name] for each in columns]) for name in columns[0]}

    rows = Rows(
        first.table,
        f"{first.file} to {parts[-1].file}",
        first.findings,
        np.concatenate([part.lines for part in parts]),
        join([part.cells for part in parts]),
        join([part.values for part in parts]),
        readable=all(part.readable for part in parts),
        files=np.concatenate([part.sources_of(None)[0] for part in parts]),
    )
    rows.faulty = join([part.faulty for part in parts])
    rows.skipped = np.concatenate([part.skipped for part in parts])
    for name in {name for part in parts for name in part.headings}:
        own = [part.headings.get(name, np.full(len(part), name, dtype=object)) for part in parts]
        rows.headings[name] = np.concatenate(own)
    for name in {name for part in parts for name in part.sources}:
        files, lines = zip(*(part.sources_of(name) for part in parts), strict=True)
        rows.sources[name] = np.concatenate(files), np.concatenate(lines)
    return rows
