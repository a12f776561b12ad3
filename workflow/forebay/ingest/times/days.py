"""Does calendar arithmetic on arrays of periods, which are the months or days of `parse/periods.py`."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from forebay.ingest.parse.periods import DAY_ZERO, FIRST_DAY

DAY = 86_400  # seconds
WEEK = 7 * DAY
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


def week_starts(years: np.ndarray, weeks: np.ndarray | int) -> np.ndarray:
    """Return the Mondays of weeks numbered as in ISO 8601, in seconds since 1970. NaN stays NaN."""
    firsts = (np.nan_to_num(years, nan=1970).astype(np.int64) - 1970).astype("datetime64[Y]")
    fourths = firsts.astype("datetime64[D]").astype(np.int64) + 3
    return np.asarray(DAY * (fourths - (fourths + 3) % 7) + WEEK * (weeks - 1) + 0.0 * years)


def week_numbers(starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the year and the number, from 1, of the weeks that begin at these seconds since 1970.

    A week belongs to the year of its middle day, unless all of them are counted from 1 January.
    """
    days = (starts // DAY).astype(np.int64).astype("datetime64[D]")
    if ((days - days.astype("datetime64[Y]")).astype(np.int64) % 7).any():
        days += 3
    years = days.astype("datetime64[Y]")
    return years.astype(np.int64) + 1970, (days - years).astype(np.int64) // 7 + 1


def restarts_each_year(starts: np.ndarray) -> bool:
    """Return whether weeks, by their ascending starts, are counted afresh in each year.

    They are if they follow one another within years, but not across some year's end.
    """
    years, weeks = week_numbers(starts)
    apart, turn = np.diff(starts), np.diff(years) > 0
    next_week = (np.diff(years) == 1) & (weeks[:-1] >= 52) & (weeks[1:] == 1)
    within = apart[~turn]
    return bool((next_week & (apart != WEEK)).any() and (within == WEEK).any() and not (within % WEEK).any())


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
