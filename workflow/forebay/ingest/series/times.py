"""Finds the columns that give the time, and puts them together into a time for each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from forebay.ingest.findings import listing
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.stamps import (
    DAY,
    Stamps,
    is_stamp,
    is_year,
    month_number,
    parse_clock,
    parse_stamps,
    without_false_offsets,
)
from forebay.ingest.series.table import RawColumn, RawTable

_PARTS = {
    "year": r"year|yr|yyyy|ano|anio|jahr",
    "month": r"month|mo|mes|monat",
    "day": r"day|dd|dy|dia|tag",
    "hour": r"hours?|hr|hh|he|h|horas?|horario|stunde|time|period|periodo|interval|intervalo",
    "minute": r"minutes?|minutos?",
}
_AROUND = r"(?:num|nr|no|n|id|of|the|do|de|del|da|day|dia|local|utc|gmt|cet|ending|end|beginning|start|\d+"
_AROUND += r"|settlement|delivery|trading|opr|medicao|referencia|ref|hhmm)"
_TIME_WORD = re.compile(
    r"\b(date|data|fecha|datum|time|timestamp|datetime|period|periodo|epoch|dia|day|mes|month)\b"
)
_BOOKKEEPING = re.compile(r"generat|updat|publi|creat|modif|atualiz|actualiz|revis|issued")
_QUANTITY = re.compile(r"\b(per|por|ahead|real|total|mean|peak|load|demand|[kmg]wh?)\b|m3|/ ?(day|dia|m)")
_APPLIES = re.compile(r"\b(for|gas ?day|referencia)\b")
_END = re.compile(r"\b(end|ending|to|fim|final|fin|bis|until|he)\b")
_HOUR = re.compile(r"(?:h|he|hr|hora|hour)?[ _]?(\d{1,4})(?:[.,]0+)?(?: ?(?:utc|h))?", re.ASCII)
_HOUR_RANGE = re.compile(r"(\d\d?)h? ?[-\u2013] ?\d\d?h?", re.ASCII)


@dataclass(frozen=True)
class RowTimes:
    """The date and time of day of each row, in seconds, and NaN where it has no time."""

    days: np.ndarray
    clock: np.ndarray
    offsets: np.ndarray | None = None
    ends: bool = False  # the times mark their intervals' ends
    elapsed: bool = (
        False  # `clock` is the time since midnight, which differs from the clock when that changes
    )
    used: list[RawColumn] = field(default_factory=list)
    passed_over: list[RawColumn] = field(default_factory=list)
    across: dict[RawColumn, float] = field(
        default_factory=dict
    )  # a grid's columns: their month, or their clock
    grid: str = ""  # such as `years by months`


def find_times(table: RawTable, context: FileContext) -> RowTimes:
    """Return each row's time, from columns of dates, of their parts, or from the headings of a grid."""
    chosen = [table.named(name, "time_columns", context) for name in context.source.time_columns]
    spoken_for = {fold(name) for name in context.source.value_columns + context.source.name_columns}
    free = [column for column in table.columns if fold(column.name) not in spoken_for]
    dated = [column for column in free if _holds_dates(column, column in chosen)]
    parts = {part: [c for c in free if c not in dated and _is_part(c, part)] for part in _PARTS}
    others = [*dated, *(column for columns in parts.values() for column in columns)]
    if chosen:
        dated = [column for column in dated if column in chosen]
        parts = {part: [column for column in columns if column in chosen] for part, columns in parts.items()}
        if dated and not parts["hour"]:
            parts["hour"] = [column for column in chosen if column not in dated + parts["minute"]]
    found = {part: columns[0] for part, columns in parts.items() if columns}
    months = {c: float(month) for c in table.columns if (month := _month_heading(c))}
    hours = [] if context.source.value_columns else _hour_headings(table.columns)
    if found.get("hour") in hours:
        del found["hour"]  # `H1` heads the first column of a grid, not a column of hours
    if dated:
        times = _best_dates(dated, "hour" in found or bool(hours), context)
        if "day" in found and not (times.days > first_of_month(times.days)).any():
            times = replace(
                times, days=times.days + DAY * (_whole(found["day"]) - 1), used=[*times.used, found["day"]]
            )
    else:
        times = _from_parts(table, found, months, context)
    days = [] if context.source.value_columns else _day_headings(table.columns)
    if days and not times.grid and not (times.days > first_of_month(times.days)).any():
        times = replace(
            times, across={c: float(DAY * at) for at, c in enumerate(days)}, grid="months by days"
        )
    if not times.grid and np.nanmax(times.clock, initial=0) == 0:
        if "hour" in found:
            times = _with_hours(times, found["hour"], found.get("minute"))
        elif hours:
            stamps, ends, elapsed = _clocks([column.name for column in hours])
            times = replace(
                times,
                across=dict(zip(hours, stamps.clock, strict=True)),
                ends=ends,
                elapsed=elapsed,
                grid="days by hours",
            )
    if context.source.stamps:
        times = replace(times, ends=context.source.stamps == "end")
    context.notes.append(f"Time from {listing(column.name for column in times.used)}")
    return replace(
        times, passed_over=[column for column in others if column not in [*times.used, *times.across]]
    )


def month_starts(years: np.ndarray, months: np.ndarray | float) -> np.ndarray:
    """Return the start of each month in seconds since 1970, or NaN for an impossible year or month."""
    count = 12 * (years - 1970) + months - 1
    good = (years >= 1800) & (years <= 2200) & (months >= 1) & (months <= 12)
    starts = np.where(good, count, 0).astype(int).astype("datetime64[M]").astype("datetime64[s]")
    return np.where(good, starts.astype(float), np.nan)


def first_of_month(seconds: np.ndarray) -> np.ndarray:
    """Return the start of the month of each time, both in seconds since 1970."""
    months = np.nan_to_num(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    return months.astype("datetime64[s]").astype(float)


def _mostly(column: RawColumn, test: Callable[[str], object]) -> bool:
    return sum(bool(test(text)) for text in column.sample) > 0.6 * len(column.sample)


def _holds_dates(column: RawColumn, chosen: bool) -> bool:
    if not _mostly(column, lambda text: re.fullmatch(r"[\d.,]+", text) and text.count(".") < 2):
        return _mostly(column, is_stamp)
    # Bare numbers are dates only under a heading that says so.
    named = chosen or (_TIME_WORD.search(column.words) and len(column.words.split()) <= 3)
    named = named or column.words in ("yyyymm", "yyyymmdd", "yyyymmddhh", "anomes")
    if not chosen and _QUANTITY.search(fold(column.name).replace("_", " ")):
        return False
    return bool(named) and _mostly(column, lambda text: is_stamp(text) or not np.isnan(_serial(text)))


def _serial(text: str) -> float:
    """Return a spreadsheet's day number, or Unix seconds or milliseconds, as seconds since 1970."""
    number = float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else np.nan
    if 10_000 <= number < 80_000:
        return round((number - 25_569) * DAY)
    return number if 3e8 <= number < 4e9 else number // 1000 if 3e11 <= number < 4e12 else np.nan


def _is_part(column: RawColumn, part: str) -> bool:
    if part == "month" and _mostly(column, month_number):
        return len(set(column.sample)) > 2 or bool(re.search(_PARTS[part], column.words))
    if part == "hour" and _mostly(column, lambda text: ":" in text and parse_clock(text)):
        return True
    named = re.fullmatch(rf"({_AROUND} )*({_PARTS[part]})( {_AROUND})*", column.words)
    if part == "day" and re.search(_PARTS["hour"], column.words.replace("month", "").replace("the", "")):
        return False
    return bool(named) and _mostly(
        column, lambda text: _HOUR.fullmatch(fold(text)) or _range(text) or parse_clock(text)
    )


def _range(text: str) -> re.Match[str] | None:
    return _HOUR_RANGE.fullmatch(fold(text))


def _month_heading(column: RawColumn) -> int | None:
    words = column.words.split()
    if len(words) == 1 and words[0].isdigit():
        return int(words[0]) if 1 <= int(words[0]) <= 12 else None
    return next(filter(None, map(month_number, words)), None) if len(words) <= 3 else None


def _hour_headings(columns: list[RawColumn]) -> list[RawColumn]:
    """Return the columns of a day-by-hour grid.

    Other numbered columns, such as buses, are not 24 in a row.
    """
    timed = [column for column in columns if parse_clock(column.name) or _range(column.name)]
    if len(timed) >= 12:
        return timed
    numbered = {c: int(match[1]) for c in columns if (match := _HOUR.fullmatch(fold(c.name)))}
    numbers = list(numbered.values())
    unit = 100 if max(numbers, default=0) in (2300, 2400) else 1
    in_a_row = len(numbers) in (24, 25, 48, 96) and set(np.diff(numbers)) == {unit} and numbers[0] <= unit
    return list(numbered) if in_a_row else []


def _day_headings(columns: list[RawColumn]) -> list[RawColumn]:
    """Return the first 31 columns numbered from 1 after one prefix, as gauge records have them."""
    families: dict[str, dict[int, RawColumn]] = {}
    for column in columns:
        if match := re.fullmatch(r"(\D*)(\d\d?)", column.name, re.ASCII):
            families.setdefault(match[1], {})[int(match[2])] = column
    for prefix, family in families.items():
        assets = re.search(r"bus|barra|node|plant|usina|posto|hydro|gauge|site|column", fold(prefix))
        if list(family) == list(range(1, 32)) and not assets:
            return list(family.values())
    return []


def _best_dates(columns: list[RawColumn], with_hours: bool, context: FileContext) -> RowTimes:
    """Return the times of the best of several columns of dates.

    In order, the best is regular, is finest, says when the value applies, marks starts, and is in UTC.
    """
    columns = [column for column in columns if not _BOOKKEEPING.search(column.words)] or columns
    best: tuple[tuple[object, ...], RawColumn, Stamps] | None = None
    for column in columns:
        texts = column.coded[1]
        if _mostly(column, is_stamp):
            stamps = parse_stamps(texts, column.name, context, with_hours)
        else:
            seconds = np.array([_serial(text) for text in texts])
            unix = 0.0 if _mostly(column, lambda text: text.isdigit() and len(text) > 8) else np.nan
            stamps = Stamps(seconds // DAY * DAY, seconds % DAY, np.full(len(texts), unix))
        steps = np.diff(np.unique(stamps.days + stamps.clock))
        regular = len(steps) > 0 and np.mean(np.abs(steps / np.nanmedian(steps) - 1) < 0.11) > 0.9
        absolute = bool(re.search(r"utc|gmt", column.words)) or not np.isnan(stamps.offsets).all()
        detail = round(np.log2(len(steps) + 1) - np.log2(len(columns[0].coded[1])))
        merit = (
            regular,
            detail,
            bool(_APPLIES.search(column.words)),
            not _END.search(column.words),
            absolute,
        )
        if best is None or merit > best[0]:
            best = merit, column, stamps
    assert best is not None
    _, column, stamps = best
    codes = column.coded[0]
    offsets = None if np.isnan(stamps.offsets).all() else stamps.offsets[codes]
    within_day = len(np.unique(stamps.clock)) > 3
    ends = (
        within_day and not stamps.intervals and (_ends_day(stamps.clock) or bool(_END.search(column.words)))
    )
    days = _carried(stamps.days[codes], column) if with_hours else stamps.days[codes]
    clock = np.nan_to_num(stamps.clock)[codes]
    return RowTimes(
        np.where(np.isnan(stamps.clock)[codes], np.nan, days), clock, offsets, ends, used=[column]
    )


def _ends_day(clock: np.ndarray) -> bool:
    return bool((clock == DAY).any() and not (clock == 0).any())


def _carried(values: np.ndarray, column: RawColumn) -> np.ndarray:
    """Return `values` with empty cells filled from above, as merged cells fill only their first row."""
    codes, texts = column.coded
    if "" not in texts:
        return values
    return values[np.maximum.accumulate(np.where(codes == texts.index(""), 0, np.arange(len(codes))))]


def _whole(column: RawColumn) -> np.ndarray:
    codes, texts = column.coded
    matches = [re.fullmatch(r"(\d{1,4})([.,]0+)? ?\**", text, re.ASCII) for text in texts]
    numbers = [int(m[1]) if m else month_number(text) for m, text in zip(matches, texts, strict=True)]
    return np.array(numbers, dtype=float)[codes]


def _from_parts(
    table: RawTable, found: dict[str, RawColumn], months: dict[RawColumn, float], context: FileContext
) -> RowTimes:
    year = found.get("year") or next((c for c in table.columns if _mostly(c, is_year)), None)
    grid = "month" not in found and len(months) >= 2 and len(set(months.values())) == len(months)
    if year is None or not (grid or "month" in found):
        remedy = f"Write them as 2024-01-31, or name their columns in {context.setting('time_columns')}"
        raise context.error("has no column that reads as dates", remedy, int(table.lines[0]))
    zeros = np.zeros(len(table.lines))
    if grid:
        order = list(months.values())
        if len(order) == 12 and order[0] > 1 and (np.diff(order) % 12 == 1).all():
            context.assume("Each row was taken as a water year that begins in the year shown.")
            months = {column: order[0] + at for at, column in enumerate(months)}
        return RowTimes(
            month_starts(_whole(year), 1), zeros, used=[year], across=months, grid="years by months"
        )
    used = [year, found["month"]]
    days = month_starts(_carried(_whole(year), year), _whole(found["month"]))
    if "day" in found:
        used.append(found["day"])
        dates = days + DAY * (_whole(found["day"]) - 1)
        days = np.where(first_of_month(dates) == days, dates, np.nan)
    return RowTimes(days, zeros, used=used)


def _with_hours(times: RowTimes, hour: RawColumn, minute: RawColumn | None) -> RowTimes:
    codes, texts = hour.coded
    stamps, ends, elapsed = _clocks(texts)
    clock, used = stamps.clock[codes], [*times.used, hour]
    ends = ends or (not stamps.intervals and bool(_END.search(hour.words)))
    if minute is not None:
        clock, used = clock + 60 * _whole(minute), [*used, minute]
        if ends and np.nanmin(stamps.clock) == 3600 and np.nanmax(clock) > DAY:
            clock, ends = clock - 3600, np.nanmin(_whole(minute)) > 0
    offsets = times.offsets if np.isnan(stamps.offsets).all() else stamps.offsets[codes]
    return replace(times, clock=clock, offsets=offsets, ends=ends, elapsed=elapsed, used=used)


def _clocks(texts: list[str]) -> tuple[Stamps, bool, bool]:
    """Return times of day, whether they mark ends, and whether they count the periods since midnight."""
    matches = [_HOUR.fullmatch(fold(text)) for text in texts]
    nowhere = np.full(len(texts), np.nan)
    if sum(map(bool, matches)) > len(texts) / 2:
        numbers = np.array([int(match[1]) if match else None for match in matches], dtype=float)
        top, counted = np.nanmax(numbers), np.nanmin(numbers) >= 1
        if top > 100 or (top == 100 and len(texts) < 50):
            clock = np.where(
                (numbers % 100 < 60) & (numbers <= 2400), numbers // 100 * 3600 + numbers % 100 * 60, np.nan
            )
            return Stamps(nowhere, clock, nowhere), _ends_day(clock), False
        step = 900 if top >= 92 and len(texts) > 60 else 1800 if top >= 46 and len(texts) > 30 else 3600
        clock = np.where(numbers * step <= DAY + 3600, numbers * step, np.nan)
        return Stamps(nowhere, clock, nowhere), bool(counted and top >= 24), bool(top * step > DAY)
    pairs = [(3600 * int(m[1]), np.nan) if (m := _range(text)) else parse_clock(text) for text in texts]
    clock, offsets = np.array([pair or (np.nan, np.nan) for pair in pairs], dtype=float).T
    stamps = without_false_offsets(
        Stamps(nowhere, clock, offsets, any(" - " in text or _range(text) for text in texts))
    )
    return stamps, _ends_day(clock), False
