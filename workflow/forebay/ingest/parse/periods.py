"""Reads and writes months and days, in the forms that people and spreadsheets use.

Both are held as counts, in ranges that do not meet: a month as 12 x year + month - 1, and a day as `DAY_ZERO`
plus the days since 1970 began. A week is held as its first day.
"""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

DAY_ZERO = 1_000_000
_ORDINAL_ZERO = DAY_ZERO - date(1970, 1, 1).toordinal()
FIRST_DAY = _ORDINAL_ZERO + 1

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for language in _MONTH_NAMES
    for number, name in enumerate(language.split(), 1)
    for length in (3, 4, None)
}
_MIDNIGHT = re.compile(r"[t ]\s*(0?0:00(:00(\.0+)?)?|12:00(:00)? ?am) ?(z|utc|[+-]\d\d(:?\d\d)?)?$")
_YEAR, _MONTH, _DAY = r"(?P<year>\d{4})", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)(st|nd|rd|th)?"
_ANY_YEAR, _WORD, _GAP = r"(?P<year>\d{4}|\d\d)", r"(?P<month>[a-zç]{3,})", r"(\.? de |[-/., ]+)"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_YEAR}[-/ m_]{_MONTH}",
        # A spreadsheet shortens 2027.10 to 2027.1, so after a point both digits are needed.
        rf"{_YEAR}\.?(?P<month>\d\d)",
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_MONTH}[-/. ]{_YEAR}",
        rf"{_WORD}{_GAP}?{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}?{_WORD}\.?({_GAP}{_DAY})?",
        rf"{_DAY}{_GAP}?{_WORD}{_GAP}?{_ANY_YEAR}",
        rf"{_WORD}{_GAP}{_DAY}{_GAP}{_ANY_YEAR}",
    )
]
_ISO_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)", re.ASCII)
_EITHER_ORDER = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.]{_ANY_YEAR}", re.ASCII)


@dataclass(frozen=True)
class ParsedMonths:
    """The months that the distinct texts of one file name. A text in no collection is not a month."""

    found: dict[str, int]
    ambiguous: set[str]  # day and month could be either way round
    short_years: set[str]  # those of `found` whose century was assumed
    days: dict[str, int]  # those of `found` that name a day


def parse_months(texts: Iterable[str], date_order: str | None = None, last_year: int = 2068) -> ParsedMonths:
    """Return the months of one file's texts. A two-digit year is the latest such year up to `last_year`."""
    bare = {text: _MIDNIGHT.sub("", text.casefold().replace("\u2013", "-")).strip(" '") for text in texts}
    for text in bare:
        if week := _ISO_WEEK.fullmatch(bare[text]):
            with suppress(ValueError):
                bare[text] = date.fromisocalendar(int(week[1]), int(week[2]), 1).isoformat()
    dates = {text: match for text in bare if (match := _EITHER_ORDER.fullmatch(bare[text]))}
    order = _order_shown([(int(match[1]), int(match[2])) for match in dates.values()]) or date_order
    months = ParsedMonths({}, set(), set(), {})
    for text in bare:
        if match := dates.get(text):
            if order is None and int(match[1]) != int(match[2]):
                months.ambiguous.add(text)
                continue
            day, month = (match[1], match[2]) if order == "day-first" else (match[2], match[1])
        elif match := next(filter(None, (form.fullmatch(bare[text]) for form in _FORMS)), None):
            day, month = match.groupdict().get("day"), match["month"]
        else:
            continue
        count = _count(match["year"], month, int(day or 1), last_year)
        if count is not None:
            months.found[text] = count
            if day:
                months.days[text] = day_count(date(count // 12, count % 12 + 1, int(day)))
            if len(match["year"]) == 2:
                months.short_years.add(text)
    return months


def parse_month(text: str) -> int | None:
    """Return the month that one text names, or None if there is any doubt."""
    months = parse_months([text])
    return None if months.short_years else months.found.get(text)


def parse_day(text: str) -> int | None:
    """Return the day that one text names, or None if there is any doubt. A month stands for its first day."""
    months = parse_months([text])
    if months.short_years or text not in months.found:
        return None
    # Among months `01/02/2027` is a first day, but a week may begin on either date.
    if (
        (match := _EITHER_ORDER.match(text))
        and match[1] != match[2]
        and max(map(int, match.group(1, 2))) <= 12
    ):
        return None
    year, month = divmod(months.found[text], 12)
    return months.days.get(text, day_count(date(year, month + 1, 1)))


def day_count(day: date) -> int:
    """Return a date as a count of days."""
    return _ORDINAL_ZERO + day.toordinal()


def day_date(count: float) -> date:
    """Return the date of a count of days."""
    return date.fromordinal(int(count) - _ORDINAL_ZERO)


def month_text(count: float) -> str:
    """Return a count of months as text, such as `2027-01`."""
    year, month = divmod(int(count), 12)
    return f"{year:04d}-{month + 1:02d}"


def period_text(count: float) -> str:
    """Return a month or a day as text, such as `2027-01` or `2027-01-04`."""
    return day_date(count).isoformat() if count >= FIRST_DAY else month_text(count)


def period_spans(counts: Iterable[int]) -> list[str]:
    """Return months or weeks as texts of consecutive runs, such as `2027-01 to 2027-03` and `2027-07`."""
    runs: list[list[int]] = []
    for count in sorted(set(counts)):
        if runs and count == runs[-1][1] + (7 if count >= FIRST_DAY else 1):
            runs[-1][1] = count
        else:
            runs.append([count, count])
    return [period_text(a) if a == b else f"{period_text(a)} to {period_text(b)}" for a, b in runs]


def _order_shown(pairs: list[tuple[int, int]]) -> str | None:
    day_first, month_first = any(a > 12 for a, _ in pairs), any(b > 12 for _, b in pairs)
    if not day_first and not month_first:
        # A spreadsheet turns a month into its first day.
        day_first, month_first = all(a == 1 for a, _ in pairs), all(b == 1 for _, b in pairs)
    if day_first == month_first:
        return None
    return "day-first" if day_first else "month-first"


def _count(year_text: str, month_word: str, day: int, last_year: int) -> int | None:
    month = int(month_word) if month_word.isdigit() else _MONTHS.get(month_word, 0)
    short = len(year_text) == 2
    year = last_year - (last_year - int(year_text)) % 100 if short else int(year_text)
    if year < 1 or not 1 <= month <= 12:
        return None
    days = calendar.monthrange(year, month)[1]
    # In 27/01/01 the year may well come first; only a month's first or last day rules that out.
    if not 1 <= day <= days or (short and day not in (1, days)):
        return None
    return 12 * year + month - 1
