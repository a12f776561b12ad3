"""Decides which of a table's columns hold values and which name the series, and says what is left unread."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from forebay.errors import quote
from forebay.ingest.findings import listing
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.hours import numbered_like_hours
from forebay.ingest.series.labels import find_labels, is_code, is_descriptive, sole_label
from forebay.ingest.series.table import RawColumn, RawTable
from forebay.ingest.series.times import RowTimes
from forebay.ingest.series.values import holds_numbers, marks_among_numbers

# Under the first kind of heading a few whole numbers are flags, and under the second only 0 and 1 are.
_FLAG = re.compile(
    r"flags?\b|\b(quality|qual|qc|qa|qf|status|approval|grade|version|revision|run ?no|intervention"
    r"|qualidade|situacao|consistencia|calidad|bandera|qualita|qualite|qualitat|kennzeichen|statut)"
    r"( (code|cd|level|\d+))?$|^(quality|qc|status|qualidade|calidad|flag) "
)
_YES_OR_NO = re.compile(
    r"^(is|has) |\bq$|\b(ok|dst|valid\w*|estimat\w*|estimad\w*|provis\w*|prelim\w*|imputed|interpolated"
    r"|filled|missing|suspect|outlier|measured|final|estado|indicator|holiday|feriado|festivo|weekend)\b"
)
_MOST_CODES = 20


def find_roles(
    table: RawTable, times: RowTimes, context: FileContext, wanted: Collection[str] | None, several: bool
) -> tuple[list[RawColumn], list[RawColumn], list[RawColumn]]:
    """Return the columns of labels, of values, and of any text.

    Flags are values only if they are `wanted`. `several` says that the source has more files than this one.
    """
    source = context.source
    timing = {*times.used, *times.passed_over, *times.across}
    rest = [column for column in table.columns if column not in timing]
    kinds = {column: holds_numbers(column, context) for column in rest}
    texts, numbers = [c for c in rest if kinds[c] is False], [c for c in rest if kinds[c]]
    flags = {column for column in numbers if _holds_flags(column) and not _asked_for(column, wanted)}
    flags = flags if len(flags) < len(numbers) or times.across else set()
    numbers = [column for column in numbers if column not in flags]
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
        marked = [c for c in texts if not is_descriptive(c) and marks_among_numbers(c, context)]
        held = {*numbers, *marked} - set(labels)
        columns = [column for column in rest if column in held]
        columns = [c for c in columns if not is_code(c) and not _counts_rows(c)] or columns
    if not columns:
        remedy = f"Name the column of values in {context.setting('value_columns')}"
        raise context.error("has no column of numbers", remedy, int(table.lines[0]))
    if not labels and (times.across or len(columns) == 1 or several):
        labels = sole_label(texts)
    shape = f"A grid of {times.grid}" if times.across else "Long" if labels else "Wide"
    context.notes.append(shape + (f", with names from {listing(c.name for c in labels)}" if labels else ""))
    read = {*labels, *columns}
    if unused := [c for c in rest + times.passed_over if c not in read and c.sample]:
        context.notes.append(f"Not read: {listing((c.name for c in unused), most=20)}")
    if wanted is None and not source.value_columns:
        _say_what_is_unread([c for c in rest if c not in read], kinds, flags, context)
        if not times.across and not np.nanmax(times.clock) and (like := numbered_like_hours(columns)):
            context.assume(
                f"{quote(like[0].name)} to {quote(like[-1].name)} were read as {len(like)} series. "
                "If they are the hours or periods of a day, head them `H1`, `H2` and so on."
            )
    counts = Counter(fold(column.name) for column in columns)
    if not times.across and (twice := next((c for c in columns if counts[fold(c.name)] > 1), None)):
        raise context.error("heads two columns", "Rename or remove one of them", column=twice.name)
    return labels, columns, texts


def _say_what_is_unread(
    unread: list[RawColumn], kinds: dict[RawColumn, bool | None], flags: set[RawColumn], context: FileContext
) -> None:
    """Note the columns that a user may have taken for series."""
    headed = [column for column in unread if not re.fullmatch(r"column \d+", column.name)]
    plain = [column for column in headed if not is_descriptive(column)]
    causes = {
        "flags, and not values": [column for column in unread if column in flags],
        "no values": [column for column in plain if kinds[column] is None],
        "mostly text": [
            column
            for column in plain
            if kinds[column] is False
            and any(re.match(r"[<>~-]? ?\d", text) for text in column.coded[1][:2000])
        ],
    }
    for cause, columns in causes.items():
        if columns:
            subject = "1 column was not read, as it holds"
            if len(columns) > 1:
                subject = f"{len(columns):,} columns were not read, as they hold"
            context.assume(f"{subject} {cause}: {listing((c.name for c in columns), most=20)}.", len(columns))


def _holds_flags(column: RawColumn) -> bool:
    coded = bool(_FLAG.search(column.words))
    if not (coded or _YES_OR_NO.search(column.words)) or len(column.coded[1]) > _MOST_CODES:
        return False
    form = r"-?\d+([.,]0+)?|\D*" if coded else r"[01]([.,]0+)?|\D*"
    return all(re.fullmatch(form, text) for text in column.coded[1])


def _asked_for(column: RawColumn, wanted: Collection[str] | None) -> bool:
    heading = fold(column.name)
    return any(name == heading or name.endswith(f" {heading}") for name in wanted or ())


def _counts_rows(column: RawColumn) -> bool:
    return column.words == "column 1" and column.sample[:3] in (["0", "1", "2"], ["1", "2", "3"])
