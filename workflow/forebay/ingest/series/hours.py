"""Reads the time of day from columns of hours, periods and quarters, or from the headings of a grid."""

import re
from dataclasses import dataclass, replace

import numpy as np

from forebay.ingest.series.context import fold
from forebay.ingest.series.stamps import DAY, Stamps, parse_clock, unmarked, without_false_offsets
from forebay.ingest.series.table import RawColumn, heading_words

END = re.compile(r"\b(end|ending|ended|to|fim|final|fin|fine|bis|until|hasta|ate|he)\b")
_NUMBERED = re.compile(r"(?:h|he|hr|hora|hour|tp|sp)?[ _]?(\d{1,4})(?:[.,]0+)?(?: ?(?:utc|h))?", re.ASCII)
_RANGE = re.compile(r"(\d\d?)h? ?[-\u2013] ?\d\d?h?", re.ASCII)
_HOUR_AND_QUARTER = re.compile(r"h(\d\d?) ?q([1-4])", re.ASCII)
_PART_OF_HOUR = re.compile(
    r"(\w+ )?(quarter|qtr|qh|q|cuarto|quarto|quart|viertelstunde|half|interval|intervalo|period|periodo)"
    r"( (of|de|d))?( (hour|hora|ora|heure|no|nr|number|id))?|\w*interval"
)
# What may stand beside the numbers that head a grid's hours: a word for them, or one for a mere value.
_HOUR_WORD = re.compile(
    r"(\b(h|he|hb|hr|hh|ora|uur|std|uhr|tp|sp|qh|mtu|ptu|isp)|hours?|horas?|heure|stunde|periodo?|intervalo?)\b"
)
_VALUE_WORD = re.compile(r"|[kmg] ?wh?|val|values?|valor|wert")
_PERIODS_A_DAY = (24, 25, 48, 50, 96, 100, 288)


@dataclass(frozen=True)
class TimesOfDay:
    """Seconds since midnight and seconds ahead of UTC, with NaN for what was not read."""

    clock: np.ndarray
    offsets: np.ndarray
    ends: bool | None = None  # whether they mark their intervals' ends; None where nothing says
    elapsed: bool = False  # they count from midnight, which differs from the clock when that changes


@dataclass(frozen=True)
class HourGrid:
    """The columns of a grid of days by hours."""

    places: dict[RawColumn, float]  # each one's time of day
    quantities: dict[RawColumn, str]  # where the grid holds several, as in `price_h1` and `volume_h1`
    ends: bool | None
    elapsed: bool


def is_time_of_day(text: str) -> bool:
    """Return whether the text is a clock time, a span of hours, or the number of an hour or a period."""
    return bool(_number(text) is not None or _RANGE.fullmatch(unmarked(fold(text))) or parse_clock(text))


def ends_day(clock: np.ndarray) -> bool:
    """Return whether the times run to 24:00, and not from 00:00."""
    return bool((clock == DAY).any() and not (clock == 0).any())


def with_closing_midnight(days: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Return the rows' clock with 24:00 for a 23:59, or a 00:00, that follows the last time of its date."""
    latest = np.nanmax(clock, initial=0)
    if latest == DAY - 60 and not (clock == 0).any():
        others = clock[clock < latest]
        return np.where(clock == latest, DAY, clock) if len(others) and not (others % 300).any() else clock
    if latest < DAY - 3600:
        return clock
    midnights = np.flatnonzero(clock == 0)
    midnights = midnights[(midnights == 0) | (clock[midnights - 1] != 0)]
    closing = (midnights > 0) & (clock[midnights - 1] == latest) & (days[midnights - 1] == days[midnights])
    return np.where(clock == 0, DAY, clock) if len(closing) and closing.all() else clock


def row_clock(
    hours: list[RawColumn], minute: RawColumn | None, others: list[RawColumn]
) -> tuple[TimesOfDay, list[RawColumn]]:
    """Return each row's time of day, and the columns that gave it.

    One of `others` may divide the hour: into halves, quarters, sixths or twelfths, or by the day's periods.
    """
    hour = next((column for column in hours if not _parts_of_hour(column)), hours[0])
    if len(hour.coded[1]) < 30:
        hour = next(filter(_is_period_of_day, hours), hour)
    codes, texts = hour.coded
    read = _clocks(texts)
    ends = True if read.ends is None and END.search(hour.words) else read.ends
    times = replace(read, clock=read.clock[codes], offsets=read.offsets[codes], ends=ends)
    if (np.nan_to_num(read.clock) % 3600).any() and minute is None:
        return times, [hour]
    part = minute or next((c for c in others if c is not hour and _parts_of_hour(c)), None)
    if part is None:
        return times, [hour]
    numbers = np.array([_part_number(text) for text in part.coded[1]])[part.coded[0]]
    if part is not minute and np.nanmax(numbers) <= 12:
        step = 3600 // _parts_of_hour(part)
        within = (numbers - (np.nanmin(numbers) > 0)) * step
        return replace(times, clock=times.clock + within + (step - 3600 if ends else 0), ends=bool(ends)), [
            hour,
            part,
        ]
    clock = times.clock + 60 * numbers
    if ends and np.nanmin(read.clock) == 3600 and np.nanmax(clock) > DAY:
        clock, ends = clock - 3600, bool(np.nanmin(numbers) > 0)
    return replace(times, clock=clock, ends=True if np.nanmax(numbers) == 60 else ends), [hour, part]


def hour_grid(columns: list[RawColumn]) -> HourGrid | None:
    """Return the columns that are headed by the times of a day, or None if there are none."""
    families: dict[tuple[str, str], dict[RawColumn, str]] = {}
    for column in columns:
        if split := _split_heading(column.name):
            families.setdefault((split[0], split[2]), {})[column] = split[1]
    found = {}
    for (before, after), family in families.items():
        words, texts = heading_words(f"{before} {after}"), list(family.values())
        if _numbered_like_a_day(texts):
            if not (_HOUR_WORD.search(words) or _VALUE_WORD.fullmatch(words) or "2300" in texts):
                continue
        elif sum(_number(text) is None for text in texts) < 12:
            continue
        read = _clocks(texts)
        clock = with_closing_midnight(np.zeros(len(texts)), read.clock)
        ends = True if ends_day(clock) or (read.ends is None and END.search(words)) else read.ends
        name = " ".join(_HOUR_WORD.sub("", words).split()) or words
        found[before, after] = dict(zip(family, clock, strict=True)), name, ends, read.elapsed
    if not found:
        return None
    _, _, ends, elapsed = next(iter(found.values()))
    alike = [(places, name) for places, name, *kind in found.values() if kind == [ends, elapsed]]
    quantities = {column: name for places, name in alike for column in places} if len(alike) > 1 else {}
    return HourGrid({c: at for places, _ in alike for c, at in places.items()}, quantities, ends, elapsed)


def numbered_like_hours(columns: list[RawColumn]) -> list[RawColumn]:
    """Return the columns that are numbered through a day after some word, which may not mean hours."""
    families: dict[str, dict[RawColumn, str]] = {}
    for column in columns:
        if (split := _split_heading(column.name)) and not split[2]:
            families.setdefault(split[0], {})[column] = split[1]
    return next((list(it) for it in families.values() if _numbered_like_a_day(list(it.values()))), [])


def _split_heading(name: str) -> tuple[str, str, str] | None:
    """Return what stands before a heading's time of day or number, that itself, and what follows."""
    if (is_time_of_day(name) and _number(name) is None) or _HOUR_AND_QUARTER.fullmatch(fold(name)):
        return "", name, ""
    match = re.fullmatch(r"(\D*)(\d+(?:[abx*]\b|\*)?(?:[\d:h \u2013-]*\d)?)(\D*)", name[:80], re.IGNORECASE)
    return (match[1], match[2], match[3]) if match and is_time_of_day(match[2]) else None


def _numbered_like_a_day(texts: list[str]) -> bool:
    numbers = [_number(text) for text in texts]
    distinct = list(dict.fromkeys(number for number in numbers if number is not None))
    if None in numbers or len(distinct) not in _PERIODS_A_DAY or len(numbers) > len(distinct) + 4:
        return False
    if max(distinct) >= 2300:
        distinct = [number // 100 * 60 + number % 100 for number in distinct]
    steps = set(np.diff(sorted(distinct)))
    return len(steps) == 1 and min(distinct) in (0, *steps) and min(steps) in (1, 1440 // len(distinct), 60)


def _number(text: str) -> int | None:
    """Return the number of an hour or of a period. `H2Q1` is the day's fifth quarter."""
    text = unmarked(fold(text))
    if match := _HOUR_AND_QUARTER.fullmatch(text):
        return 4 * (int(match[1]) - 1) + int(match[2])
    return int(match[1]) if (match := _NUMBERED.fullmatch(text)) else None


def _part_number(text: str) -> float:
    match = re.fullmatch(r"q?(\d\d?)([.,]0+)?", fold(text), re.ASCII)
    return int(match[1]) if match else np.nan


def _parts_of_hour(column: RawColumn) -> int:
    """Return into how many parts the column divides an hour, or 0 if it does not."""
    if not _PART_OF_HOUR.fullmatch(column.words) or len(column.coded[1]) > 20:
        return 0
    numbers = sorted({number for number in map(_part_number, column.coded[1]) if number >= 0})
    count = len(numbers)
    ways = [
        [unit * at for at in range(first, first + count)]
        for first in (0, 1)
        for unit in (1, 60 / (count or 1))
    ]
    return count if count in (2, 4, 6, 12) and numbers in ways else 0


def _is_period_of_day(column: RawColumn) -> bool:
    numbers = {_number(text) for text in column.coded[1][:400]} - {None}
    return len(numbers) >= 46 and numbers >= set(range(1, 46))


def _clocks(texts: list[str]) -> TimesOfDay:
    numbers = np.array([_number(text) for text in texts], dtype=float)
    nowhere = np.full(len(texts), np.nan)
    if np.isfinite(numbers).sum() > len(texts) / 2:
        top, counted = np.nanmax(numbers), np.nanmin(numbers) >= 1
        periods = len(texts) > 130 and top <= 300
        if not periods and (top > 100 or (top == 100 and len(texts) < 50)):
            clock = np.where(
                (numbers % 100 < 60) & (numbers <= 2400), numbers // 100 * 3600 + numbers % 100 * 60, np.nan
            )
            return TimesOfDay(clock, nowhere, ends_day(clock) or None)
        sizes = ((300, 276, 200), (600, 138, 130), (900, 92, 60), (1800, 46, 30))
        step = next((step for step, least, many in sizes if top >= least and len(texts) > many), 3600)
        clock = np.where(numbers * step <= DAY + 3600, numbers * step, np.nan)
        # The day on which the clock goes forward has 23 hours.
        ends = bool(counted and top >= 24) or set(numbers) == set(range(1, 24))
        return TimesOfDay(clock, nowhere, ends or None, bool(top * step > DAY))
    spans = [_RANGE.fullmatch(unmarked(fold(text))) for text in texts]
    pairs = [(3600 * int(m[1]), np.nan) if m else parse_clock(t) for m, t in zip(spans, texts, strict=True)]
    clock, offsets = np.array([pair or (np.nan, np.nan) for pair in pairs], dtype=float).T
    stamps = without_false_offsets(
        Stamps(nowhere, clock, offsets, any(spans) or any(" - " in text for text in texts))
    )
    return TimesOfDay(clock, stamps.offsets, ends_day(clock) or (False if stamps.intervals else None))
