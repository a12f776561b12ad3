"""A load's history, and the price of power, in the hours of a sizing."""

import numpy as np
import pandas as pd

from forebay.case.sizing import Sizing
from forebay.ingest.times.profile_steps import HOUR, means
from forebay.sddp.arrays import Floats


def with_history(series: "pd.Series[float]", hours: pd.DatetimeIndex) -> "pd.Series[float]":
    """Return a series' hourly means for these hours, and for as much of the year before as it covers."""
    before = min((hours[0] - series.index[0]) // HOUR, 365 * 24)
    index = pd.date_range(end=hours[-1], periods=before + len(hours), freq="h")
    return pd.Series(means(series, index), index)


def prices(keys: Sizing, hours: pd.DataFrame) -> Floats:
    """Return the price of a MWh over (hour,), from its profile or else from the tariff."""
    if keys.price is not None:
        return hours[keys.price].to_numpy()
    index = pd.DatetimeIndex(hours.index)

    def by_hour(tariff: dict[int, float]) -> Floats:
        """Return the tariff's price in each hour. Before its first hour, a day has the price of its last."""
        starts = sorted(tariff)
        return np.array([tariff[start] for start in starts])[np.searchsorted(starts, index.hour, "right") - 1]

    return np.where(index.day_of_week < 5, by_hour(keys.tariff), by_hour(keys.weekend_tariff or keys.tariff))
