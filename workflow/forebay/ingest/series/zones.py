"""Reads time zones: that of the setting, and those that a file names beside its times."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from forebay.errors import quote
from forebay.ingest.findings import nearest
from forebay.ingest.series.context import FileContext, fold
from forebay.ingest.series.table import RawColumn

_STANDARD_AND_SUMMER = {
    **{"gmt bst": 0, "wet west": 0, "cet cest": 1, "mez mesz": 1, "met mest": 1, "eet eest": 2},
    **{"awst awdt": 8, "acst acdt": 9.5, "aest aedt": 10, "nzst nzdt": 12, "brt brst": -3, "nst ndt": -3.5},
    **{"clt clst": -4, "ast adt": -4, "est edt": -5, "cst cdt": -6, "mst mdt": -7, "pst pdt": -8},
    **{"akst akdt": -9, "hst hdt": -10},
}
# Hours ahead of UTC.
NAMED_OFFSETS = {"z": 0.0, "utc": 0, "msk": 3, "jst": 9, "kst": 9, "art": -3, "uyt": -3, "cot": -5} | {
    name: hours + summer
    for pair, hours in _STANDARD_AND_SUMMER.items()
    for summer, name in enumerate(pair.split())
}
FIXED = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?")
# Files write these all year for a clock that changes, so alone they give no offset.
_LOOSE = ("cet", "eet", "wet", "mez", "met", "gmt")
_ZONE_HEADING = re.compile(
    r"\b(time ?zone|tz|utc offset|gmt offset|fuso|huso|fuseau|zeitzone|zona horaria)\b"
)
_REPEAT_HEADING = re.compile(r"\b(dst ?(flag)?|repeated ?hour|duplicate hour|daylight saving|summer ?time)\b")
_YES, _NO = ("y", "yes", "true", "t", "1"), ("n", "no", "false", "f", "0", "")


def named_zone(context: FileContext) -> tzinfo | None:
    """Return the zone that the setting `timezone` names, or None if it is not set."""
    name = (context.source.timezone or "").strip().replace("\u2212", "-")
    if not name:
        return None
    if fixed := fixed_zone(FIXED.fullmatch(name.upper())):
        return fixed
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {zone.casefold(): zone for zone in available_timezones()}
    if name.casefold() in known:
        return ZoneInfo(known[name.casefold()])
    guess = nearest(name, known.values()) or "America/Sao_Paulo"
    remedy = f"Set {context.setting('timezone')} to a name such as `{guess}`, or an offset such as `-03:00`"
    raise context.error(f"{quote(name)} is not a time zone", remedy)


def fixed_zone(match: re.Match[str] | None) -> tzinfo | None:
    """Return the zone of a match of `FIXED`, or None if there is no such offset."""
    if match is None or int(match[2]) > 14:
        return None
    return timezone(int(match[1] + "1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))


def names_zones(column: RawColumn) -> bool:
    """Return whether the column gives each row's time zone, and so neither names nor values.

    Without a heading that says so, it takes a zone's two names: `WEST` alone is more often a region.
    """
    if _ZONE_HEADING.search(column.words):
        return True
    if not column.sample or fold(column.sample[0]) not in NAMED_OFFSETS:
        return False
    names = {fold(text) for text in column.coded[1] if text}
    return any(names <= set(pair.split()) for pair in _STANDARD_AND_SUMMER) and (
        len(names) == 2
        or (min(names).endswith(("st", "dt")) and names != {"west"} and column.words == "zone")
    )


def column_offsets(column: RawColumn, lines: np.ndarray, context: FileContext) -> np.ndarray | None:
    """Return each row's seconds ahead of UTC, or None if the column does not settle them.

    Raises `InputError` at an unknown zone among known ones, unless its entry of `lines` is 0.
    """
    codes, texts = column.coded
    names = {fold(text) for text in texts if text}
    offsets = np.array([_offset(text) for text in texts])
    if np.isnan(offsets).all() or (len(names) == 1 and min(names) in _LOOSE):
        if names and not context.source.timezone:
            context.assume(
                f"{quote(column.name)} does not settle the offset from UTC, so times were taken as written. "
                f"Set {context.setting('timezone')} if the clock changes."
            )
        return None
    unknown = (np.isnan(offsets) & np.array([bool(text) for text in texts]))[codes] & (lines > 0)
    if unknown.any() and not context.source.timezone:
        row, remedy = int(unknown.argmax()), f"Correct it, or set {context.setting('timezone')}"
        raise context.error(
            f"{quote(column.text(row))} is not a known zone", remedy, int(lines[row]), column.name
        )
    return as_the_setting_means(offsets, texts, context)[codes]


def as_the_setting_means(offsets: np.ndarray, texts: list[str], context: FileContext) -> np.ndarray:
    """Return the offsets of `texts`, with a name such as `CST` taken from the `timezone` that uses it."""
    zone = named_zone(context)
    for moment in (datetime(2020, month, 15, tzinfo=zone) for month in (1, 7)) if zone else ():
        name, seconds = str(moment.tzname()), (moment.utcoffset() or timedelta()).total_seconds()
        if 3600 * NAMED_OFFSETS.get(name.lower(), seconds / 3600) != seconds:
            offsets = np.where([name in text.upper() for text in texts], seconds, offsets)
    return offsets


def repeat_flags(column: RawColumn) -> np.ndarray | None:
    """Return a mask of the rows that a column such as `DSTFlag` marks, or None if it is no such column."""
    if not _REPEAT_HEADING.search(column.words):
        return None
    codes, texts = column.coded
    if not all(fold(text) in _YES + _NO for text in texts):
        return None
    return np.array([fold(text) in _YES for text in texts])[codes]


def _offset(text: str) -> float:
    if fold(text) in NAMED_OFFSETS:
        return 3600 * NAMED_OFFSETS[fold(text)]
    zone = fixed_zone(FIXED.fullmatch("+" * text[:1].isdigit() + text.upper()))
    return (zone.utcoffset(None) or timedelta()).total_seconds() if zone else np.nan
