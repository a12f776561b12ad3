"""Reads dates and times of day as people write them, with the date order decided once for a whole column."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from forebay.errors import Problem, quote
from forebay.ingest.parse.periods import parse_month
from forebay.ingest.series.context import FileContext, UndecidedError, fold
from forebay.ingest.series.zones import NAMED_OFFSETS, as_the_setting_means

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
# The hour that autumn repeats is marked as in `2A:00`, `02X`, `02:00 DST` or `2*`.
_REPEAT_MARK = re.compile(
    r"(?:(?<=^\d)|(?<=\D\d)|(?<=[\s_th]0\d)|(?<=^0\d))[abx](?=:\d\d)"
    r"|(?<=\d) ?\(?(?:[abx]|\*+|dst|bis)\)?(?=$| ?[-\u2013])"
)
_MAY_BE_MARKED = re.compile("[abdx*BX]").search  # spares most times the slow patterns
_SECOND_PASS = re.compile(r"\d ?\(?[bx]\)?(?:$|:\d\d| ?[-\u2013])")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?h?|h|(?= ?[ap]\.? ?m))(?: ?([ap])\.? ?m\.?)?"
    rf" ?\(?(?:(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?|({'|'.join(NAMED_OFFSETS)}))?\)?(?:\[.*\])?",
    re.ASCII,
)
_CLOCK_START = re.compile(
    r"(?:(?<=\d)t|[ _]|(?<=\d{4}):)(?=\d\d?(?::\d\d|h| ?[ap]m)|\d\d$(?<=\d{4}.\d\d.\d\d.\d\d))"
)
_UNTIL = re.compile(r" (?:[-\u2013]|to|a|ate|bis) |\u2013|(?<=[\dz])/(?=\d{4}-\d\d-\d\dt)")
_COMPACT = re.compile(r"(\d{8})[t _:]?(\d\d)(\d\d)?(\d\d)?(z?)", re.ASCII)
_WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun|seg|ter|qua|qui|sex|sab|dom|lun|mie|jue|vie)[a-z-]*\.?,? "
)
_NUMERIC = re.compile(r"(\d{1,4})[-/. ] ?(\d\d?)[-/. ] ?(\d{1,4})\.?|(\d{4})(\d\d)(\d\d)", re.ASCII)
_WEEK = r"(?:w|wk|week|kw|s|sem|semana|semaine)\.? ?(?P<week>\d\d?)"
_WEEKS = [
    re.compile(form, re.ASCII)
    for form in (rf"(?P<year>\d{{4}})[-/ _]?{_WEEK}", rf"{_WEEK}[-/ ,]+(?P<year>\d{{4}})")
]
_FILLERS = ("de", "del", "of", "st", "nd", "rd", "th", "o")


@dataclass(frozen=True)
class Stamps:
    """The date, time of day and offset of each text, in seconds. NaN stands for what was not read."""

    days: np.ndarray  # midnight of the date, in seconds since 1970
    clock: np.ndarray  # seconds since that midnight, up to 24:00
    offsets: np.ndarray  # seconds ahead of UTC
    intervals: bool = False


def is_year(text: str) -> bool:
    """Return whether the text is a year from 1800 to 2200."""
    return len(text) == 4 and text.isascii() and text.isdigit() and 1800 <= int(text) <= 2200


@lru_cache(maxsize=1000)
def month_number(text: str) -> int | None:
    """Return the month, from 1, that a word names, or None."""
    word = fold(text).rstrip(".")
    word = {"marco": "mar", "setiembre": "sep"}.get(word, word)
    count = parse_month(f"{word} 2000") if word.isalpha() else None
    return None if count is None else count % 12 + 1


def is_stamp(text: str) -> bool:
    """Return whether the text is a date, with or without a time of day."""
    if not 5 <= len(text) <= 90:
        return False
    day, clock, _ = _split(text)
    return _readings(day) != (None, None) and (not clock or parse_clock(clock) is not None)


def unmarked(text: str) -> str:
    """Return a folded time without the mark of a repeated hour."""
    return _REPEAT_MARK.sub("", text) if _MAY_BE_MARKED(text) else text


def is_second_pass(text: str) -> bool:
    """Return whether a time is marked as the later of two, as `2B` is."""
    return bool(_MAY_BE_MARKED(text) and _SECOND_PASS.search(text.lower()))


@lru_cache(maxsize=10_000)
def parse_clock(text: str) -> tuple[float, float] | None:
    """Return a time of day, or an interval's start, and its offset from UTC or NaN, both in seconds."""
    match = _CLOCK.fullmatch(_UNTIL.split(unmarked(fold(text)))[0])
    if match is None:
        return None
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 59 or seconds > DAY:
        return None
    if match[5]:
        return seconds, int(match[5] + "1") * (3600 * int(match[6]) + 60 * int(match[7] or 0))
    return seconds, 3600 * NAMED_OFFSETS[match[8]] if match[8] else np.nan


def parse_stamps(texts: list[str], column: str, context: FileContext, with_hours: bool = False) -> Stamps:
    """Return the times of a column's distinct texts. `with_hours` says that other columns divide the day."""
    parts = [_split(text) for text in texts]
    readings = {day: _readings(day) for day in dict.fromkeys(part[0] for part in parts)}
    clocks = {text: parse_clock(text) or (np.nan, np.nan) for text in {part[1] for part in parts}}
    clocks[""] = (0, np.nan)
    order = _date_order(readings, with_hours or len(clocks) > 3, column, context)
    if any(pair[order] is not None and not re.search(r"\d{4}", day) for day, pair in readings.items()):
        context.assume("Years of two digits were taken to come last, and to lie between 1950 and 2049.")
    days = np.array([readings[part[0]][order] for part in parts], dtype=float) * DAY
    clock, offsets = np.array([clocks[part[1]] for part in parts], dtype=float).reshape(-1, 2).T
    offsets = as_the_setting_means(offsets, texts, context)
    return without_false_offsets(Stamps(days, clock, offsets, any(part[2] for part in parts[:100])))


def without_false_offsets(stamps: Stamps) -> Stamps:
    """Return the stamps without their offsets if no zone has so many.

    In `01:00-02:00`, what looks like an offset is the interval's end.
    """
    if len(np.unique(stamps.offsets)) > 5:
        return Stamps(stamps.days, stamps.clock, np.full(len(stamps.clock), np.nan), True)
    return stamps


def _split(text: str) -> tuple[str, str, bool]:
    """Return the date, the time of day, and whether an interval's end followed."""
    text = fold(text).lstrip("'")
    text = unmarked(text) if ":" in text else text
    start, *rest = _UNTIL.split(text, maxsplit=1)
    if rest and len(start) < 6:
        start, rest = text, []
    if match := _CLOCK_START.search(start):
        clock = start[match.end() :]
        return start[: match.start()].rstrip(", "), clock + "h" * clock.isdigit(), bool(rest)
    if match := _COMPACT.fullmatch(start):
        return match[1], f"{match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5]}", bool(rest)
    if rest and parse_clock(rest[0]):
        return start, rest[0], False
    return start, "", bool(rest)


@lru_cache(maxsize=50_000)
def _readings(text: str) -> tuple[int | None, int | None]:
    """Return the days since 1970 if the day comes first, and if the month does."""
    text = _WEEKDAY.sub("", text)
    if match := _NUMERIC.fullmatch(text):
        a, b, c = (part for part in match.groups() if part)
        if len(a) == 4:
            return _day(a, int(b), c), _day(a, int(b), c)
        return _day(c, int(b), a), _day(c, int(a), b)
    if week := _WEEKS[0].fullmatch(text) or _WEEKS[1].fullmatch(text):
        monday = _monday(int(week["year"]), int(week["week"]))
        return monday, monday
    tokens = [token for token in re.findall(r"[a-z]+|[0-9]+", text) if token not in _FILLERS]
    numbers = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if not token.isdigit()]
    day = None
    if len(words) == 1 and len(numbers) in (1, 2) and (month := month_number(words[0])):
        year, *days = numbers if len(numbers[0]) == 4 else numbers[::-1]
        day = _day(year, month, days[0] if days else "1")
    elif len(tokens) <= 3 and not re.fullmatch(r"\d+[.,]\d+", text) and (count := parse_month(text)):
        day = _day(f"{count // 12:04d}", count % 12 + 1, "1")
    return day, day


def _day(year: str, month: int, day: str) -> int | None:
    if len(year) == 2:
        year = ("20" if year < "50" else "19") + year
    try:
        return date(int(year), month, int(day)).toordinal() - _EPOCH if is_year(year) else None
    except (ValueError, OverflowError):
        return None


def _monday(year: int, week: int) -> int | None:
    try:
        return date.fromisocalendar(year, week, 1).toordinal() - _EPOCH
    except ValueError:
        return None


def _date_order(
    readings: dict[str, tuple[int | None, int | None]], with_hours: bool, column: str, context: FileContext
) -> int:
    """Return 0 if the day comes first, and 1 if the month does. Raises if nothing shows which."""
    orders = ("day-first", "month-first")
    differing = [text for text, pair in readings.items() if pair[0] != pair[1]]
    if not differing:
        return 0
    if context.source.date_order:
        return orders.index(context.source.date_order)
    days = [[day for pair in readings.values() if (day := pair[order]) is not None] for order in (0, 1)]
    unbroken = [_unbroken(np.unique(found), with_hours) for found in days]
    if len(days[0]) != len(days[1]):
        order = int(len(days[1]) > len(days[0]))
    elif "date_order" in context.shown:
        order = orders.index(context.shown["date_order"])
    elif unbroken[0] != unbroken[1]:
        order = unbroken.index(True)
        context.assume(f"Dates were read {orders[order]}, as only then do they follow one another.")
    else:
        message = f"{quote(differing[0])} may have the day or the month first, and no other date shows which"
        remedy = f"Set {context.setting('date_order')} to `day-first` or `month-first`"
        raise UndecidedError([Problem(context.file, message, remedy, column=column)])
    context.shown["date_order"] = orders[order]
    context.notes.append(f"Dates are {orders[order]}")
    return order


def _unbroken(days: np.ndarray, with_hours: bool) -> bool:
    steps = np.diff(days)
    monthly = not with_hours and ((steps >= 28) & (steps <= 31)).mean() > 0.95 if len(steps) else False
    return bool(monthly or (steps == 1).all())
