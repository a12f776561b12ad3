"""Finds the columns that give the time, and puts them together into a time for each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from forebay.ingest.findings import listing
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.hours import (
    END,
    ends_day,
    hour_grid,
    is_time_of_day,
    row_clock,
    with_closing_midnight,
)
from forebay.ingest.series.stamps import (
    DAY,
    Stamps,
    is_second_pass,
    is_stamp,
    is_year,
    month_number,
    parse_clock,
    parse_stamps,
)
from forebay.ingest.series.table import RawColumn, RawTable
from forebay.ingest.series.zones import column_offsets, names_zones, repeat_flags
from forebay.ingest.times.days import WEEK, week_starts

_PARTS = {
    "year": r"year|yr|yyyy|ano|anio|jahr|annee|anno|jaar|ar|aar|vuosi|isoyear",
    "month": r"month|mo|mes|monat|mois|mese",
    "week": r"week|wk|semana|woche|kalenderwoche|semaine|settimana|uke|uge|vecka|viikko|weekno|isoweek",
    "day": r"day|dd|dy|dia|tag|jour|giorno",
    "hour": r"hours?|hr|hh|he|h|horas?|horario|stunde|heure|ora|uur|godzina|time|period|periodo|interval"
    r"|intervalo|(delivery|trading|settlement)(hour|period)|periodid|hourending",
    "minute": r"minutes?|minutos?",
}
# These also name places and units, so they are times only if they count from 1 to at least so many.
_COUNTERS = {"week": ("kw|w|sem", 52), "hour": ("sp|tp|mtu|ptu|isp|qh|quarter( hour)?|half hour", 46)}
_AROUND = (
    r"(?:num|number|nr|no|n|id|of|the|do|de|del|da|day|dia|local|utc|gmt|cet|ending|end|beginning|start|\d+"
)
_AROUND += r"|settlement|delivery|trading|opr|oper|operating|market|iso|calendar|medicao|referencia|ref|hhmm)"
_TIME_WORD = re.compile(
    r"\b(date|data|fecha|datum|time|timestamp|datetime|period|periodo|epoch|dia|day|mes|month)\b"
)
_BOOKKEEPING = re.compile(r"generat|updat|publi|creat|modif|atualiz|actualiz|revis|issued")
_QUANTITY = re.compile(r"\b(per|por|ahead|real|total|mean|peak|load|demand|[kmg]wh?)\b|m3|/ ?(day|dia|m)")
_APPLIES = re.compile(r"\b(for|gas ?day|referencia)\b")
_START = re.compile(r"\b(start|starting|begin|beginning|from|von|beginn|inicio|desde|debut|inizio)\b")
_WEEKS_ASSUMED = "Numbered weeks were taken as those of ISO 8601, which begin on Mondays."
_WHOLE = re.compile(r"(?:w|wk|week|kw|s|sem|semana|uke)? ?(\d{1,4})([.,]0+)? ?\**", re.ASCII)


@dataclass(frozen=True)
class RowTimes:
    """The date and time of day of each row, in seconds, and NaN where it has no time."""

    days: np.ndarray
    clock: np.ndarray
    offsets: np.ndarray | None = None
    ends: bool | None = None  # whether the times mark their intervals' ends; None where nothing says
    elapsed: bool = (
        False  # `clock` is the time since midnight, which differs from the clock when that changes
    )
    used: list[RawColumn] = field(default_factory=list)
    passed_over: list[RawColumn] = field(default_factory=list)
    across: dict[RawColumn, float] = field(
        default_factory=dict
    )  # a grid's columns: their month, or their clock
    grid: str = ""  # such as `years by months`
    quantities: dict[RawColumn, str] = field(default_factory=dict)  # of a grid's columns, if it has several
    second: np.ndarray | None = None  # the rows that are marked as the later pass of a repeated hour


def find_times(table: RawTable, context: FileContext) -> RowTimes:
    """Return each row's time, from columns of dates, of their parts, or from the headings of a grid."""
    source = context.source
    chosen = [table.named(name, "time_columns", context) for name in source.time_columns]
    spoken_for = {fold(name) for name in source.value_columns + source.name_columns}
    grid = None if source.value_columns else hour_grid(table.columns)
    free = [c for c in table.columns if fold(c.name) not in spoken_for and not (grid and c in grid.places)]
    dated = [column for column in free if holds_dates(column, column in chosen)]
    undated = sorted(set(free) - set(dated), key={c: at for at, c in enumerate(free)}.__getitem__)
    parts = {part: [column for column in undated if _is_part(column, part)] for part in _PARTS}
    others = [*dated, *(column for columns in parts.values() for column in columns)]
    if chosen:
        dated = [column for column in dated if column in chosen]
        parts = {part: [column for column in columns if column in chosen] for part, columns in parts.items()}
        if dated and not parts["hour"]:
            parts["hour"] = [column for column in chosen if column not in dated + parts["minute"]]
    found = {part: columns[0] for part, columns in parts.items() if columns}
    if dated:
        times = _best_dates(dated, "hour" in found or bool(grid), context)
        if "day" in found and not (times.days > first_of_month(times.days)).any():
            times = replace(
                times, days=times.days + DAY * (_whole(found["day"]) - 1), used=[*times.used, found["day"]]
            )
    else:
        times = _from_parts(table, found, context)
    days = [] if source.value_columns else _day_headings(table.columns)
    if days and not times.grid and not (times.days > first_of_month(times.days)).any():
        times = replace(
            times, across={c: float(DAY * at) for at, c in enumerate(days)}, grid="months by days"
        )
    if not times.grid and np.nanmax(times.clock, initial=0) == 0:
        if "hour" in found:
            read, used = row_clock(parts["hour"], found.get("minute"), chosen or undated)
            offsets = times.offsets if np.isnan(read.offsets).all() else read.offsets
            times = RowTimes(times.days, read.clock, offsets, read.ends, read.elapsed, times.used + used)
        elif grid:
            times = replace(
                times,
                across=grid.places,
                quantities=grid.quantities,
                ends=grid.ends,
                elapsed=grid.elapsed,
                grid="days by hours",
            )
    times = _with_ends(times, context)
    context.notes.append(f"Time from {listing(column.name for column in times.used)}")
    times, zoning = _with_zones(
        times,
        [c for c in undated if c not in times.used],
        np.where(np.isnan(times.days), 0, table.lines),
        context,
    )
    taken = {*times.used, *times.across}
    return replace(times, passed_over=[c for c in dict.fromkeys(others + zoning) if c not in taken])


def _with_ends(times: RowTimes, context: FileContext) -> RowTimes:
    """Return the times with what the setting, the order of the rows or a heading says of their ends."""
    if context.source.stamps != "start" and times.ends is not False and not times.grid:
        clock = with_closing_midnight(times.days, times.clock)
        if clock is not times.clock:
            context.assume("Each date's last time, 00:00 or 23:59, was taken as the midnight that ends it.")
            times = replace(times, clock=clock, ends=True)
    if context.source.stamps:
        return replace(times, ends=context.source.stamps == "end")
    if times.ends is None and any(_START.search(column.words) for column in times.used):
        return replace(times, ends=False)
    return times


def _with_zones(
    times: RowTimes, columns: list[RawColumn], lines: np.ndarray, context: FileContext
) -> tuple[RowTimes, list[RawColumn]]:
    """Return the times with their offsets and the marks of a repeated hour, and the columns of those.

    `lines` has 0 for a row without a date.
    """
    zoning = [column for column in columns if names_zones(column)]
    within_day = np.nanmax(times.clock, initial=0) > 0
    if zoning and times.offsets is None and within_day and not times.elapsed:
        times = replace(times, offsets=column_offsets(zoning[0], lines, context))
        if times.offsets is not None:
            context.notes.append(f"Offsets from UTC from {listing([zoning[0].name])}")
    flags = {column: mask for column in columns if (mask := repeat_flags(column)) is not None}
    marks = list(flags.values())
    for codes, texts in (column.coded for column in times.used if within_day):
        if any(marked := [is_second_pass(text) for text in texts]):
            marks.append(np.array(marked)[codes])
    return replace(times, second=marks[0] if marks else None), [*zoning, *flags]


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


def holds_dates(column: RawColumn, chosen: bool = False) -> bool:
    """Return whether a column holds dates. `chosen` says that the user named it as giving the time."""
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
    if part == "month" and _mostly(column, lambda text: text[:1].isalpha() and month_number(text)):
        return len(set(column.sample)) > 2 or bool(re.search(_PARTS[part], column.words))
    if part == "hour" and _mostly(column, lambda text: ":" in text and parse_clock(text)):
        return True
    if part in _COUNTERS and re.fullmatch(_COUNTERS[part][0], column.words):
        numbers = set(np.nan_to_num(_whole(column), nan=1))
        return len(numbers) >= _COUNTERS[part][1] and numbers == set(range(1, len(numbers) + 1))
    around = f"{_AROUND}|year|ano|operativa" if part == "week" else _AROUND
    if not re.fullmatch(rf"(({around}) )*({_PARTS[part]})( ({around}))*", column.words):
        return False
    if part == "day" and re.search(_PARTS["hour"], column.words.replace("month", "").replace("the", "")):
        return False
    if part == "week":
        return _mostly(column, lambda text: (match := _WHOLE.fullmatch(fold(text))) and int(match[1]) <= 53)
    return _mostly(column, is_year if column.words == "ar" else is_time_of_day)


def _month_heading(column: RawColumn) -> int | None:
    words = column.words.split()
    if len(words) == 1 and words[0].isdigit():
        return int(words[0]) if 1 <= int(words[0]) <= 12 else None
    return next(filter(None, map(month_number, words)), None) if len(words) <= 3 else None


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
        steps = steps[~np.isnan(steps)]
        regular = len(steps) > 0 and np.mean(np.abs(steps / np.median(steps) - 1) < 0.11) > 0.9
        absolute = bool(re.search(r"utc|gmt", column.words)) or not np.isnan(stamps.offsets).all()
        detail = round(np.log2(len(steps) + 1) - np.log2(len(columns[0].coded[1])))
        merit = (
            regular,
            detail,
            bool(_APPLIES.search(column.words)),
            not END.search(column.words),
            absolute,
        )
        if best is None or merit > best[0]:
            best = merit, column, stamps
    assert best is not None
    _, column, stamps = best
    codes = column.coded[0]
    offsets = None if np.isnan(stamps.offsets).all() else stamps.offsets[codes]
    within_day = len(np.unique(stamps.clock)) > 3
    marked = ends_day(stamps.clock) or bool(END.search(column.words))
    ends = False if stamps.intervals else True if within_day and marked else None
    days = _carried(stamps.days[codes], column) if with_hours else stamps.days[codes]
    clock = np.nan_to_num(stamps.clock)[codes]
    return RowTimes(
        np.where(np.isnan(stamps.clock)[codes], np.nan, days), clock, offsets, ends, used=[column]
    )


def _carried(values: np.ndarray, column: RawColumn) -> np.ndarray:
    """Return `values` with empty cells filled from above, as merged cells fill only their first row."""
    codes, texts = column.coded
    if "" not in texts:
        return values
    return values[np.maximum.accumulate(np.where(codes == texts.index(""), 0, np.arange(len(codes))))]


def _whole(column: RawColumn) -> np.ndarray:
    codes, texts = column.coded
    matches = [_WHOLE.fullmatch(fold(text)) for text in texts]
    numbers = [int(m[1]) if m else month_number(text) for m, text in zip(matches, texts, strict=True)]
    return np.array(numbers, dtype=float)[codes]


def _from_parts(table: RawTable, found: dict[str, RawColumn], context: FileContext) -> RowTimes:
    year = found.get("year") or next((c for c in table.columns if _mostly(c, is_year)), None)
    if year and (weekly := _from_weeks(table, year, found, context)):
        return weekly
    months = {c: float(month) for c in table.columns if (month := _month_heading(c))}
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


def _from_weeks(
    table: RawTable, year: RawColumn, found: dict[str, RawColumn], context: FileContext
) -> RowTimes | None:
    """Return the times of a table by year and week, with the weeks in a column or as headings, or None."""
    years, zeros = _carried(_whole(year), year), np.zeros(len(table.lines))
    years = np.where((years >= 1800) & (years <= 2200), years, np.nan)
    numbers = {c: float(m[1]) for c in table.columns if (m := _WHOLE.fullmatch(c.words))}
    if found.keys() <= {"year", "week"} and list(numbers.values()) in (
        list(range(1, 53)),
        list(range(1, 54)),
    ):
        context.assume(_WEEKS_ASSUMED)
        return RowTimes(month_starts(years, 1), zeros, used=[year], across=numbers, grid="years by weeks")
    if "week" not in found or {"month", "day"} <= found.keys():
        return None
    weeks = _whole(found["week"])
    if "month" in found and np.nanmax(weeks) <= 6:
        remedy = "Number the weeks through the year, or give each one's first day"
        raise context.error("counts the weeks of each month", remedy, column=found["week"].name)
    weeks = np.where((weeks >= 1) & (weeks <= 53), weeks, np.nan)
    if "day" in found:
        days = week_starts(years, weeks) + DAY * (_whole(found["day"]) - 1)
        return RowTimes(days, zeros, used=[year, found["week"], found["day"]])
    context.assume(_WEEKS_ASSUMED)
    return RowTimes(numbered_weeks(years, weeks), zeros, used=[year, found["week"]])


def numbered_weeks(years: np.ndarray, weeks: np.ndarray) -> np.ndarray:
    """Return the weeks' first days: ISO 8601's or, if it lacks one of them, those counted from 1 January."""
    starts = week_starts(years, weeks)
    if (starts >= week_starts(years + 1, 1)).any():
        return month_starts(years, 1) + WEEK * (weeks - 1)
    return starts
