"""Turns the times that a file shows into instants, through time zones and clock changes."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from forebay.ingest.findings import Repair
from forebay.ingest.series.context import FileContext
from forebay.ingest.series.layout import SeriesPiece
from forebay.ingest.series.stamps import DAY
from forebay.ingest.series.zones import FIXED, fixed_zone

_HEADING_ZONES = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon"}
# Between them, these have the autumn changes of nearly every zone.
_TYPICAL_ZONES = (
    *_HEADING_ZONES.values(),
    *(
        f"America/{city}"
        for city in ("Sao_Paulo", "New_York", "Santiago", "Asuncion", "Mexico_City", "Montevideo")
    ),
    "America/Argentina/Buenos_Aires",
    "Australia/Sydney",
    "Pacific/Auckland",
)


@dataclass(frozen=True)
class TimedPiece:
    """A piece whose times are interval starts: instants if the zone is known, and else its own clock's."""

    piece: SeriesPiece
    times: np.ndarray  # whole seconds; of no meaning where `void`
    void: np.ndarray  # in the hour that spring skips


def own_zone(piece: SeriesPiece, named: tzinfo | None) -> tzinfo | None:
    """Return the zone of a piece's clock, from its offsets, its heading or the setting."""
    heading = piece.time_heading.upper()
    if piece.offsets is not None and not np.isnan(piece.offsets).any():
        return timezone(timedelta(seconds=float(piece.offsets.min(initial=DAY - 60))))
    if match := re.search(r"UTC|GMT(?!/BST)", heading):
        return fixed_zone(FIXED.match(heading, match.start())) or UTC
    if named is None and (match := re.search(r"(?<![A-Z])([CEW])ES?T\b", heading)):
        zone = ZoneInfo(_HEADING_ZONES[f"{match[1]}ET"])
        skipped = np.isnan(_instants(piece.wall, zone, True))
        # Some write CET and mean winter time all year.
        if not piece.ends and np.nan_to_num(piece.values[skipped]).any():
            return timezone(zone.utcoffset(pd.Timestamp("2020-01-01").to_pydatetime()) or timedelta())
        return zone
    return named


def place(piece: SeriesPiece, zone: tzinfo | None, step: int, context: FileContext) -> TimedPiece:
    """Return a piece with the start of each interval, for a `step` in seconds that is under a day."""
    shift = step if piece.ends else 0
    wall = piece.wall - shift
    if piece.offsets is not None:
        times = wall - piece.offsets
        # Some files give the offset only around a clock change.
        if (bare := np.isnan(times)).any():
            if zone is None:
                message = "this time has no offset from UTC, though others have"
                line = int(piece.lines[bare.argmax()])
                raise context.error(message, f"Add it, or set {context.setting('timezone')}", line)
            times[bare] = _localised(piece, wall, zone)[bare]
    elif zone is None:
        if piece.elapsed:
            raise context.error(
                "numbers a day's hours up to 25, so its clock changes", f"Set {context.setting('timezone')}"
            )
        times = wall
    else:
        times = _localised(piece, wall, zone)
        if piece.ends:
            times = _from_ends(piece, times, zone, step)
    void = np.isnan(times)
    if void.any() and (held := void & ~np.isnan(piece.values)).any():
        action = "Dropped: the clock skipped this hour."
        if piece.values[held].any():
            action += (
                f" If the file keeps one clock all year, give {context.setting('timezone')} as an offset."
            )
        context.repairs += [clock_repair(piece, run, action) for run in _by_day(wall[held])]
    return TimedPiece(replace(piece, wall=wall), np.nan_to_num(times).astype(np.int64), void)


def on_own_clock(timed: TimedPiece, zone: tzinfo | None, rows: np.ndarray) -> np.ndarray:
    """Return the starts of some of a piece's intervals as its file's clock showed them."""
    if zone is None or timed.piece.offsets is not None:
        return timed.piece.wall[rows]
    return to_wall(timed.times[rows], zone)


def clock_repair(piece: SeriesPiece, walls: np.ndarray, action: str) -> Repair:
    """Return the note of a repair at a clock change, over the clock times `walls`."""
    start, end = (
        f"{pd.Timestamp(int(wall), unit='s'):%Y-%m-%d %H:%M}" for wall in (walls.min(), walls.max())
    )
    return Repair(piece.file, piece.name, "clock change", start, end, len(walls), action)


@lru_cache(maxsize=10_000)
def repeats_somewhere(wall: int) -> bool:
    """Return whether some zone's clock showed this time twice."""
    time = pd.Timestamp(wall, unit="s").to_pydatetime()
    shown = [time.replace(tzinfo=ZoneInfo(name)) for name in _TYPICAL_ZONES]
    return any((t.utcoffset() or timedelta()) > (t.replace(fold=1).utcoffset() or timedelta()) for t in shown)


def to_wall(instants: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Return seconds of UTC as seconds on the zone's clock."""
    return _index(instants).tz_localize(UTC).tz_convert(zone).tz_localize(None).to_numpy().astype(np.int64)


def _localised(piece: SeriesPiece, wall: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Return clock times as seconds of UTC.

    Of a time shown twice, the later is the one marked so, or else the second in the file's direction.
    """
    times, later = _instants(wall, zone, True), _instants(wall, zone, False)
    rows = np.flatnonzero(later > times)
    if (np.diff(wall) < 0).sum() > (np.diff(wall) > 0).sum():
        rows = rows[::-1]
    seen: dict[float, list[int]] = {}
    for row in rows.tolist():
        seen.setdefault(wall[row], []).append(row)
    for first, *others in seen.values():
        second = [row for row in others if piece.values[row] != piece.values[first]] or others
        times[second] = later[second]
    # A mark that also stands on other hours says that summer time holds.
    if piece.second is not None and 0 < piece.second[rows].sum() == piece.second.sum():
        times[rows] = np.where(piece.second[rows], later[rows], _instants(wall[rows], zone, True))
    return times


def _from_ends(piece: SeriesPiece, shifted: np.ndarray, zone: tzinfo, step: int) -> np.ndarray:
    """Return the starts of intervals, in seconds of UTC, from times that mark their ends.

    Around a clock change, an end may be the start plus a step, the clock's own reading, or a count of hours.
    The reading that leaves most values a time of their own is taken.
    """
    midnight = _instants(piece.days, zone, True)
    midnight = np.where(np.isnan(midnight), _instants(piece.days + 3600, zone, True), midnight)
    counted = midnight + piece.wall - step - piece.days
    if piece.elapsed:
        return counted
    ways = (shifted, _localised(piece, piece.wall, zone) - step, counted)
    return max(ways, key=lambda times: len(np.unique(times[~np.isnan(times + piece.values)])))


def _instants(wall: np.ndarray, zone: tzinfo, summer: bool) -> np.ndarray:
    local = _index(wall).tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
    return np.where(local.isna(), np.nan, local.tz_convert(None).to_numpy().astype(np.int64))


def _index(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype(np.int64).astype("datetime64[s]"))


def _by_day(walls: np.ndarray) -> list[np.ndarray]:
    return [walls[walls // DAY == day] for day in np.unique(walls // DAY)]
