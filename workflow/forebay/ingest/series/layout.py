"""Cuts one file's table, whether long, wide or a grid, into a piece for each series that it holds."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from forebay.errors import Problem, quote
from forebay.ingest.findings import SHOWN, Findings, listing, suggest
from forebay.ingest.parse.units import unit_in
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.labels import LabelledRows, find_labels, group_rows, is_code, is_unit, sole_label
from forebay.ingest.series.table import RawColumn, RawTable
from forebay.ingest.series.times import RowTimes, find_times, first_of_month, month_starts
from forebay.ingest.series.values import (
    decimal_mark,
    holds_numbers,
    is_missing,
    number_problems,
    read_numbers,
)

MOST_SERIES = 20_000
_SUMMARY = re.compile(
    r"(sub|grand )?(total|totais|totales|sum|soma|suma|mean|average|avg|media|promedio|min|max|minim[oau]m?"
    r"|maxim[oau]m?|mlt|desvio)\b.*"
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


def read_pieces(
    table: RawTable, context: FileContext, wanted: Collection[str] | None, several: bool
) -> tuple[list[SeriesPiece], list[str]]:
    """Return the pieces whose folded names are `wanted`, and the names of all.

    `several` says that the source has more files than this one.
    """
    table, times = _timed_rows(_filtered(table, context), context)
    labels, columns, texts = _roles(table, times, context, several)
    groups = group_rows(labels, [c for c in texts if c not in labels and not is_unit(c)])
    sets = [columns] if times.across else [[column] for column in columns]
    if len(groups) * len(sets) > MOST_SERIES:
        remedy = f"Narrow it with {context.setting('where')}, or correct {context.setting('name_columns')}"
        raise context.error(f"holds {len(groups) * len(sets):,} series; the limit is {MOST_SERIES:,}", remedy)
    decimal = decimal_mark(table, columns, context)
    unit_column = next(filter(is_unit, texts), None)
    wall, heading = times.days + times.clock, " ".join(column.name for column in times.used)
    pieces, names, findings = [], [], Findings()
    for members in sets:
        header = "" if times.across else members[0].name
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
                times.ends,
                times.elapsed,
                heading,
            )
            pieces.append(
                _unfolded(piece, times, [values[rows] for values, _ in read]) if times.across else piece
            )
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
        f"Totals, headings and notes without a time were passed over, the first in row {skipped[0]}.",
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
    )


def _roles(
    table: RawTable, times: RowTimes, context: FileContext, several: bool
) -> tuple[list[RawColumn], list[RawColumn], list[RawColumn]]:
    """Return the columns of labels, of values, and of any text."""
    source = context.source
    rest = [c for c in table.columns if c not in times.used + times.passed_over and c not in times.across]
    kinds = {column: holds_numbers(column, context) for column in rest}
    texts, numbers = [c for c in rest if kinds[c] is False], [c for c in rest if kinds[c]]
    if source.name_columns:
        labels = [table.named(name, "name_columns", context) for name in source.name_columns]
    else:
        moments = times.days + times.clock - (0 if times.offsets is None else np.nan_to_num(times.offsets))
        labels = sorted(find_labels(moments, texts, numbers + list(times.across)), key=table.columns.index)
    if times.across:
        columns = list(times.across)
    elif source.value_columns:
        columns = [table.named(name, "value_columns", context) for name in source.value_columns]
    else:
        columns = [column for column in numbers if column not in labels]
        columns = [c for c in columns if not is_code(c) and not _counts_rows(c)] or columns
    if not columns:
        remedy = f"Name the column of values in {context.setting('value_columns')}"
        raise context.error("has no column of numbers", remedy, int(table.lines[0]))
    if not labels and (times.across or len(columns) == 1 or several):
        labels = sole_label(texts)
    shape = "Long" if labels else "Wide"
    if times.across:
        shape = f"A grid of {times.grid}"
    context.notes.append(shape + (f", with names from {listing(c.name for c in labels)}" if labels else ""))
    if unused := [c.name for c in rest + times.passed_over if c not in labels + columns and c.sample]:
        context.notes.append(f"Not read: {listing(unused, most=20)}")
    if len({fold(column.name) for column in columns}) < len(columns) and not times.across:
        names = [fold(column.name) for column in columns]
        twice = next(column for column in columns if names.count(fold(column.name)) > 1)
        raise context.error("heads two columns", "Rename or remove one of them", column=twice.name)
    return labels, columns, texts


def _counts_rows(column: RawColumn) -> bool:
    return column.words == "column 1" and column.sample[:3] in (["0", "1", "2"], ["1", "2", "3"])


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


def _unfolded(piece: SeriesPiece, times: RowTimes, columns: list[np.ndarray]) -> SeriesPiece:
    """Return a grid's cells as one series, row after row."""
    places = np.array(list(times.across.values()))
    if times.grid == "years by months":
        years = piece.wall.astype(np.int64).astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970
        wall = month_starts(years[:, None] + (places - 1) // 12, (places - 1) % 12 + 1)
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
        values=values[keep],
        lines=lines[keep],
        elapsed=elapsed,
    )


def _without_total(pieces: list[SeriesPiece], context: FileContext) -> list[SeriesPiece]:
    for piece in pieces if len(pieces) > 2 else ():
        if re.match(r"(total|sum|soma|suma)\b", fold(piece.name)):
            others = [other for other in pieces if other is not piece]
            total = np.nansum([other.values for other in others], axis=0)
            if np.isclose(total, piece.values, rtol=1e-3).mean() > 0.9:
                context.notes.append(
                    f"{quote(piece.name)} is the sum of the others, and is read only if asked for"
                )
                return others
    return pieces
