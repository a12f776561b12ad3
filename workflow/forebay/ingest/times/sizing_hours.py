"""Puts the profiles of a sizing study on their common hours, and compares irradiance with the sun's path."""

from datetime import date, timedelta, timezone

import numpy as np
import pandas as pd

from forebay.case.sizing import Sizing
from forebay.ingest.times.profile_steps import HOUR, covered, means

_DAYLIGHT_W_PER_M2, _NIGHT_DEGREES = 20, -6


def common_hours(keys: Sizing, profiles: dict[str, "pd.Series[float]"]) -> pd.DataFrame:
    """Return a column of hourly means for each profile. There are no rows if they do not overlap."""
    used = {name: profiles[name] for _, name, _ in keys.profiles()}
    zone = next(filter(None, (pd.DatetimeIndex(series.index).tz for series in used.values())), None)
    for name, series in used.items():
        if zone and pd.DatetimeIndex(series.index).tz is None:
            # Days and weeks have no zone. They keep the offset from UTC with which they begin.
            offset = timezone(zone.utcoffset(series.index[0].to_pydatetime()) or timedelta())
            used[name] = series.tz_localize(offset).tz_convert(zone)
    first = max(series.index[0] for series in used.values())
    first += (HOUR - pd.Timedelta(minutes=first.minute)) % HOUR
    last = min(covered(series)[1] for series in used.values())
    index = pd.date_range(first, periods=max((last - first) // HOUR, 0), freq="h")
    index = index[(index.date >= (keys.start or date.min)) & (index.date <= (keys.end or date.max))]
    return pd.DataFrame({name: means(series, index) for name, series in used.items()}, index)


def noon_offset(irradiance: "pd.Series[float]", longitude: float) -> float:
    """Return the hours by which the middle of the measured daylight follows the sun's mean noon."""
    angles = _hour_angles(_middles(irradiance), longitude)
    return float(np.angle(irradiance.to_numpy() @ np.exp(1j * angles), deg=True) / 15)


def light_at_night(irradiance: "pd.Series[float]", latitude: float, longitude: float) -> float:
    """Return the share of the hours with measured daylight in which the sun is well below the horizon."""
    middles = _middles(irradiance)
    angles = _hour_angles(middles, longitude) - np.radians(15 * noon_offset(irradiance, longitude))
    tilt, place = (
        np.radians(-23.44 * np.cos(2 * np.pi * (middles.day_of_year + 10) / 365)),
        np.radians(latitude),
    )
    height = np.sin(place) * np.sin(tilt) + np.cos(place) * np.cos(tilt) * np.cos(angles)
    lit = irradiance.to_numpy() > _DAYLIGHT_W_PER_M2
    return float((lit & (height < np.sin(np.radians(_NIGHT_DEGREES)))).sum() / max(lit.sum(), 1))


def _middles(series: "pd.Series[float]") -> pd.DatetimeIndex:
    return pd.DatetimeIndex(series.index).tz_convert("UTC") + HOUR / 2


def _hour_angles(utc: pd.DatetimeIndex, longitude: float) -> np.ndarray:
    return np.asarray(np.radians(15 * (utc.hour + utc.minute / 60 - 12) + longitude))
