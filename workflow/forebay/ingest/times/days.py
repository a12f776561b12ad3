"""Does calendar arithmetic on arrays of periods, which are the months or days of `parse/periods.py`."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from forebay.ingest.parse.periods import DAY_ZERO, FIRST_DAY

DAY = 86_400  # seconds
_MONTH_ZERO = 12 * 1970


def is_day(periods: np.ndarray) -> np.ndarray:
    """Return a mask of the periods that are days, and not months."""
    return np.asarray(periods >= FIRST_DAY)


def month_of(periods: np.ndarray) -> np.ndarray:
    """Return the month that holds each day. Months and NaN stay as they are."""
    months, dated = periods.copy(), is_day(periods)
    dates = (periods[dated].astype(np.int64) - DAY_ZERO).astype("datetime64[D]")
    months[dated] = dates.astype("datetime64[M]").astype(np.int64) + _MONTH_ZERO
    return months


def first_day(periods: np.ndarray) -> np.ndarray:
    """Return the first day of each month. Days stay as they are."""
    firsts = (periods.astype(np.int64) - _MONTH_ZERO).astype("datetime64[M]").astype("datetime64[D]")
    return np.where(is_day(periods), periods, firsts.astype(np.int64) + DAY_ZERO).astype(np.int64)


def middle_month(periods: np.ndarray) -> np.ndarray:
    """Return the month of each stage's middle day. A day stands for the week that it begins."""
    return month_of(np.where(is_day(periods), periods + 3, periods))


def season_of(periods: np.ndarray) -> np.ndarray:
    """Return each stage's place in the year, from 0. The last of 52 weeks takes the year's odd days."""
    months = middle_month(periods)
    weeks = np.minimum((periods + 3 - first_day(months - months % 12)) // 7, 51)
    return np.where(is_day(periods), weeks, months % 12)


def edges_of(periods: np.ndarray) -> np.ndarray:
    """Return the days on which consecutive stages begin, and the day after the last."""
    return first_day(np.append(periods, periods[-1] + (7 if periods[-1] >= FIRST_DAY else 1)))


def midnight(days: np.ndarray) -> np.ndarray:
    """Return the start of each day, in seconds since 1970 on a clock that never changes."""
    return (days.astype(np.int64) - DAY_ZERO) * DAY


def universal(clock: np.ndarray, zone: tzinfo | None) -> np.ndarray:
    """Return seconds on the zone's clock as seconds of UTC. A time that occurs twice is the first."""
    if zone is None:
        return clock
    times = pd.DatetimeIndex(clock.astype("datetime64[s]"))
    local = times.tz_localize(zone, ambiguous=np.ones(len(times), dtype=bool), nonexistent="shift_forward")
    return seconds(local)


def seconds(times: pd.DatetimeIndex) -> np.ndarray:
    """Return seconds since 1970: of UTC where the times have a zone, and else of their own clock."""
    plain = times if times.tz is None else times.tz_convert(None)
    return plain.to_numpy().astype("datetime64[s]").astype(np.int64)
