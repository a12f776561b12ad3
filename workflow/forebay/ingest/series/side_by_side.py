"""Parts a table in which each series has its own column of times, as in `date,a,date,b`."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forebay.errors import quote
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.table import RawColumn, RawTable
from forebay.ingest.series.times import holds_dates
from forebay.ingest.series.values import holds_numbers

# These make a second column of times another view of the same rows.
_OTHER_VIEW = re.compile(
    r"utc|gmt|local\w*|[a-z]{1,2}[sdp]?t|start\w*|begin\w*|end\w*|from|to|until|von|bis|inicio|fi[mn]\w*"
    r"|peak|max\w*|min\w*|generat\w*|updat\w*|publi\w*|creat\w*|modif\w*|revis\w*|issu\w*|forecast"
)


def side_by_side(table: RawTable, context: FileContext) -> list[tuple[RawTable, FileContext]]:
    """Return the tables that stand side by side in one, each with the settings that concern it."""
    columns, source = table.columns, context.source
    dates = [holds_dates(column) for column in columns]
    if dates == [False, True] * (len(columns) // 2) and holds_numbers(columns[0], context):
        # Each series stands before its times.
        columns, dates = [columns[at ^ 1] for at in range(len(columns))], dates[::-1]
    dated = [at for at, held in enumerate(dates[:-1]) if held]
    # Of dates next to one another, such as a start and an end, the first opens a table.
    opening = [at for before, at in pairwise([-2, *dated]) if at > before + 1]
    if len(opening) < 2:
        return [(table, context)]
    if not _headed_alike([columns[at : at + 2] for at in opening]):
        _say_if_times_differ(columns[opening[0]], columns[opening[1]], context)
        return [(table, context)]
    lead = [column.words for column in columns[: opening[0]]]
    repeated = all([column.words for column in columns[at - len(lead) : at]] == lead for at in opening)
    starts = [at - len(lead) * repeated for at in opening]
    groups = [columns[start:stop] for start, stop in pairwise([*starts, len(columns)])]
    same_times = all(columns[at].data.equals(columns[opening[0]].data) for at in opening)
    if (same_times and not lead) or not all(any(holds_numbers(c, context) for c in it[1:]) for it in groups):
        return [(table, context)]
    for key in ("time_columns", "name_columns", "value_columns"):
        for name in getattr(source, key):
            table.named(name, key, context)
    context.notes.append(f"{len(groups):,} tables side by side, each with its own times")
    parts = []
    for group in groups:
        own = columns[: starts[0]] + group
        names = {fold(column.name) for column in own}
        keys = {
            key: tuple(name for name in getattr(source, key) if fold(name) in names)
            for key in ("time_columns", "name_columns", "value_columns")
        }
        if keys["value_columns"] or not source.value_columns:
            filled = np.logical_or.reduce([_filled(column) for column in group])
            part = replace(table, columns=own).keep(filled)
            parts.append((part, replace(context, source=source.model_copy(update=keys))))
    return parts


def _say_if_times_differ(first: RawColumn, second: RawColumn, context: FileContext) -> None:
    """Note two columns of times that may each belong to a table of their own."""
    words = f"{first.words} {second.words}".split()
    if not (
        context.source.time_columns
        or first.data.equals(second.data)
        or any(map(_OTHER_VIEW.fullmatch, words))
    ):
        context.assume(
            f"{quote(first.name)} and {quote(second.name)} hold different times, and one serves all series. "
            "If each begins a table of its own, give them the same heading."
        )


def _headed_alike(pairs: list[list[RawColumn]]) -> bool:
    """Return whether columns of times, each given with its neighbour, differ only in whose they are."""
    kinds = [_kind(*pair) for pair in pairs]
    if len(set(kinds)) == 1:
        return True
    shared = frozenset.intersection(*kinds)
    own = {word for time, _ in pairs for word in time.words.split()} - shared
    distinct = all(len(time.coded[1]) > 0.9 * _filled(time).sum() for time, _ in pairs)
    return (
        bool(shared)
        and all(kind - shared for kind in kinds)
        and distinct
        and not any(map(_OTHER_VIEW.fullmatch, own - {"east", "west"}))
    )


def _kind(time: RawColumn, beside: RawColumn) -> frozenset[str]:
    """Return the words of a time's heading, less those that only tell its table from the others."""
    words = set(time.words.split()) - set(beside.words.split()) - {"column", "unnamed"}
    return frozenset(word for word in words if len(word) > 1 and not word.isdigit())


def _filled(column: RawColumn) -> np.ndarray:
    data = column.data
    return np.asarray(
        (pc.not_equal(data, "") if pa.types.is_string(data.type) else pc.is_valid(data)).to_numpy()
    )
