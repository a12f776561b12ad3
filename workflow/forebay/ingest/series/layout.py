"""Cuts one file's table, whether long, wide or a grid, into a piece for each series that it holds."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from forebay.errors import Problem, quote
from forebay.ingest.findings import SHOWN, Findings, listing, suggest
from forebay.ingest.formats.limits import MOST_SERIES
from forebay.ingest.parse.names import TOTAL
from forebay.ingest.parse.units import unit_in
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.labels import LabelledRows, group_rows, is_unit
from forebay.ingest.series.roles import find_roles
from forebay.ingest.series.side_by_side import side_by_side
from forebay.ingest.series.table import RawColumn, RawTable
from forebay.ingest.series.times import RowTimes, find_times, first_of_month, month_starts, numbered_weeks
from forebay.ingest.series.values import (
    decimal_mark,
    is_missing,
    number_problems,
    read_numbers,
)

_SUMMARY = re.compile(
    rf"({TOTAL}|mean|average|avg|media|promedio|moyenne|mittel(wert)?|min|max|minim[oau]m?|maxim[oau]m?|mlt"
    r"|desvio)\b.*"
)


@dataclass(frozen=True)
class SeriesPiece:
    """One series in one file, in the file's order."""

    file: str
    name: str  # empty where the file gives none
    aliases: tuple[str, ...]
    unit: str | None
    wall: np.ndarray  # seconds since 1970 on the file's clock
    days: np.ndarray  # the date written with each, as 24:00 belongs to the day before; only where `ends`
    offsets: np.ndarray | None
    values: np.ndarray
    lines: np.ndarray
    ends: bool
    elapsed: bool
    time_heading: str
    second: np.ndarray | None = None  # marked as the later pass of a repeated hour
    # The file's first and last times, where nothing in it says which end of an interval they mark.
    span: tuple[float, float] | None = None

    def keep(self, rows: np.ndarray) -> "SeriesPiece":
        """Return the piece with only the rows under a mask."""
        return replace(
            self,
            wall=self.wall[rows],
            days=self.days[rows] if self.ends else self.days,
            offsets=None if self.offsets is None else self.offsets[rows],
            values=self.values[rows],
            lines=self.lines[rows],
            second=None if self.second is None else self.second[rows],
        )


def read_pieces(
    table: RawTable, context: FileContext, wanted: Collection[str] | None, several: bool
) -> tuple[list[SeriesPiece], list[str]]:
    """Return the pieces whose folded names are `wanted`, and the names of all.

    `several` says that the source has more files than this one.
    """
    parts = side_by_side(_without_last_total(_filtered(table, context), wanted, context), context)
    read = [_pieces(part, own, wanted, several) for part, own in parts]
    return [piece for pieces, _ in read for piece in pieces], [name for _, names in read for name in names]


def _pieces(
    table: RawTable, context: FileContext, wanted: Collection[str] | None, several: bool
) -> tuple[list[SeriesPiece], list[str]]:
    table, times = _timed_rows(table, context)
    labels, columns, texts = find_roles(table, times, context, wanted, several)
    groups = group_rows(labels, [c for c in texts if c not in labels and not is_unit(c)] if labels else [])
    by_quantity: dict[str, list[RawColumn]] = {}
    for column in columns:
        quantity = times.quantities.get(column, "") if times.across else column.name
        by_quantity.setdefault(quantity, []).append(column)
    sets = list(by_quantity.items())
    if len(groups) * len(sets) > MOST_SERIES:
        remedy = f"Narrow it with {context.setting('where')}, or correct {context.setting('name_columns')}"
        raise context.error(f"holds {len(groups) * len(sets):,} series; the limit is {MOST_SERIES:,}", remedy)
    decimal = decimal_mark(table, columns, context)
    unit_column = next(filter(is_unit, texts), None)
    wall, heading = times.days + times.clock, " ".join(column.name for column in times.used)
    pieces: list[SeriesPiece] = []
    names, findings = [], Findings()
    places = list(times.across.values()) or [0]
    span = (wall.min() + min(places), wall.max() + max(places)) if times.ends is None else None
    for header, members in sets:
        first = len(pieces)
        named = [(group, *_names(group, header, len(sets) == 1, len(groups) == 1)) for group in groups]
        names += [name for _, name, _ in named]
        if wanted is not None:
            named = [n for n in named if not n[1] or any(fold(name) in wanted for name in (n[1], *n[2]))]
        if not named:
            continue
        read = [read_numbers(column, decimal, context) for column in members]
        for column, (_, bad) in zip(members, read, strict=True):
            if len(bad) and len(named) < len(groups):
                bad = bad[np.isin(bad, np.concatenate([group.rows for group, _, _ in named]))]
            findings.add_alike(number_problems(column, bad, table.lines, decimal, context), len(bad))
        for group, name, aliases in named:
            rows = group.rows
            unit = (
                members[0].unit
                or _unit(unit_column, rows, name, context)
                or unit_in(header)[1]
                or unit_in(group.label)[1]
            )
            offsets = None if times.offsets is None else times.offsets[rows]
            piece = SeriesPiece(
                context.file,
                name,
                aliases,
                unit,
                wall[rows],
                times.days[rows if times.ends else slice(0)],
                offsets,
                read[0][0][rows],
                table.lines[rows],
                bool(times.ends),
                times.elapsed,
                heading,
                None if times.second is None else times.second[rows],
                span,
            )
            if times.across:
                piece = _unfolded(piece, times, members, [values[rows] for values, _ in read])
            pieces.append(piece)
        if wanted is None and labels:
            pieces[first:] = _without_total(pieces[first:], context)
    findings.raise_problems()
    if wanted is None and not context.source.value_columns and not labels:
        pieces = _without_total(pieces, context)
    return pieces, names


def _filtered(table: RawTable, context: FileContext) -> RawTable:
    for name, text in context.source.where.items():
        column = table.named(name, "where", context)
        codes, texts = column.coded
        rows = np.array([fold(cell) == fold(text) for cell in texts])[codes]
        if not rows.any():
            remedy = suggest(text, texts[:1000], f"Correct {context.setting('where')}")
            raise context.error(f"has no row with {quote(text)}", remedy, column=column.name)
        table = table.keep(rows)
    if not len(table.lines):
        raise context.error("has no rows", "Save or download it again")
    return table


def _without_last_total(table: RawTable, wanted: Collection[str] | None, context: FileContext) -> RawTable:
    """Return the table without a closing row of totals, which may hold a time, or sum a column of hours."""
    count = len(table.lines)
    for row in range(max(count - 3, 2), count):
        for column in table.columns[:3]:
            text = fold(column.text(row))
            if re.fullmatch(rf"({TOTAL})\W*", text) and not any(text in name for name in wanted or ()):
                codes = column.coded[0]
                if (codes == codes[row]).sum() == 1:
                    context.assume(f"A row of totals was passed over: row {table.lines[row]}.", 1)
                    return table.keep(np.arange(count) != row)
    return table


def _timed_rows(table: RawTable, context: FileContext) -> tuple[RawTable, RowTimes]:
    """Return the table and its times without totals, footers and repeated headers.

    Any other row without a time is an error.
    """
    times = find_times(table, context)
    timed = ~np.isnan(times.days + times.clock)
    if timed.all():
        return table, times
    last = int(np.flatnonzero(timed).max(initial=-1))
    problems = []
    for row in np.flatnonzero(~timed).tolist():
        stamp = " ".join(column.text(row) for column in times.used).strip()
        cells = [column.text(row) for column in table.columns if column not in times.used]
        numbers = any(re.fullmatch(r"-?[\d., ]*\d", cell) for cell in cells)
        summary = any(
            _SUMMARY.fullmatch(fold(cell)) for cell in [*(c.text(row) for c in times.used), *cells[:1]]
        )
        header = times.used[0].text(row) == times.used[0].name
        if numbers and not summary and not header and (row < last or stamp[:1].isdigit()):
            message = (
                f"{quote(stamp)} is not a date or time like the others" if stamp else "has values but no time"
            )
            problems.append(
                Problem(
                    context.file,
                    message,
                    "Correct it, or remove the row",
                    int(table.lines[row]),
                    times.used[0].name,
                )
            )
            if len(problems) > SHOWN:
                break
    if problems or last < 0:
        findings = Findings(problems)
        findings.raise_problems()
        raise context.error(
            "has no row with a time", f"Name its columns in {context.setting('time_columns')}"
        )
    skipped = table.lines[~timed]
    context.assume(
        f"Totals, headings and notes without a time were passed over: {len(skipped):,} in all, "
        f"the first in row {skipped[0]}.",
        len(skipped),
    )
    kept = table.keep(timed)
    new = dict(zip(table.columns, kept.columns, strict=True))
    return kept, replace(
        times,
        days=times.days[timed],
        clock=times.clock[timed],
        offsets=None if times.offsets is None else times.offsets[timed],
        used=[new[column] for column in times.used],
        passed_over=[new[column] for column in times.passed_over],
        across={new[column]: place for column, place in times.across.items()},
        quantities={new[column]: name for column, name in times.quantities.items()},
        second=None if times.second is None else times.second[timed],
    )


def _names(
    group: LabelledRows, header: str, only_column: bool, only_label: bool
) -> tuple[str, tuple[str, ...]]:
    """Return a series' name and its aliases: a code for its label, or its heading without the unit."""
    headers = list(dict.fromkeys([header, unit_in(header)[0]]))
    if not group.label:
        return header, tuple(headers[1:])
    labels = [group.label, *group.aliases]
    full = [f"{label} {text}".strip() for label in labels for text in headers]
    alone = headers if only_label else []
    if only_column:
        return group.label, (*group.aliases, unit_in(group.label)[0], *full, *alone)
    return full[0], (*full[1:], *alone)


def _unit(column: RawColumn | None, rows: np.ndarray | slice, name: str, context: FileContext) -> str | None:
    if column is None:
        return None
    codes, texts = column.coded
    units = [texts[code] for code in np.unique(codes[rows]) if not is_missing(texts[code], context)]
    if len({fold(unit) for unit in units}) > 1:
        remedy = f"Keep the rows of one unit with {context.setting('where')}"
        raise context.error(f"{quote(name)} is given in {listing(units)}", remedy, column=column.name)
    return units[0] if units else None


def _unfolded(
    piece: SeriesPiece, times: RowTimes, members: list[RawColumn], columns: list[np.ndarray]
) -> SeriesPiece:
    """Return a grid's cells as one series, row after row."""
    places = np.array([times.across[column] for column in members])
    years = piece.wall.astype(np.int64).astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970
    if times.grid == "years by months":
        wall = month_starts(years[:, None] + (places - 1) // 12, (places - 1) % 12 + 1)
    elif times.grid == "years by weeks":
        wall = numbered_weeks(years[:, None], np.where(np.isnan(np.column_stack(columns)), np.nan, places))
    else:
        wall = piece.wall[:, None] + places
    values = np.column_stack(columns).ravel()
    keep = ~np.isnan(values)
    if times.grid == "months by days":
        keep &= (first_of_month(wall) == piece.wall[:, None]).ravel()
    elapsed = piece.elapsed and bool(keep.reshape(wall.shape)[:, -1].any())
    lines = np.repeat(piece.lines, len(places))
    return replace(
        piece,
        wall=wall.ravel()[keep],
        days=np.repeat(piece.wall, len(places))[keep],
        offsets=None,
        second=None,
        values=values[keep],
        lines=lines[keep],
        elapsed=elapsed,
    )


def _without_total(pieces: list[SeriesPiece], context: FileContext) -> list[SeriesPiece]:
    totals = (piece for piece in pieces if re.match(rf"({TOTAL})\b", fold(piece.name)))
    for piece in islice(totals, SHOWN if len(pieces) > 2 else 0):
        others = [other for other in pieces if other is not piece]
        times, places = np.unique(np.concatenate([it.wall for it in (piece, *others)]), return_inverse=True)
        signed = np.nan_to_num(np.concatenate([-piece.values, *(other.values for other in others)]))
        own = places[: len(piece.wall)]
        excess = np.bincount(places, signed, len(times))[own]
        if len(own) and (np.abs(excess) <= 1e-3 * np.abs(piece.values) + 1e-8).mean() > 0.9:
            context.assume(
                f"{quote(piece.name)} is the sum of the other series, and is read only if asked for.",
                len(own),
            )
            return others
    return pieces
