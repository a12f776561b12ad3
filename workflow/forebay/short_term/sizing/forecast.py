"""Day-ahead load forecasts, made at midnight, by a Kalman filter and by least squares.

Each hour of the day has a regression of its own on the days before. Both methods start from "as yesterday".
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forebay.sddp.arrays import Floats

FORECASTS = ("kalman", "least_squares")
_HELD_OUT = 0.25
LEARNING_DAYS = 8  # until each day of the week has followed another
# For a load whose mean is 1, and relative to the variance of a day's error.
_PRIOR_VARIANCE = 100.0
_DRIFTS = (1e-4, 1e-3, 1e-2, 1e-1)
_WINDOWS_DAYS = (28, 56, 112, 365)


@dataclass(frozen=True)
class LoadForecasts:
    """Both methods' forecasts of one load, and their errors."""

    mw: Floats  # (method, hour), in the order of FORECASTS
    error_mw: Floats  # root mean square on the held-out days, by method
    yesterday_error_mw: float  # the same for repeating the day before
    held_out_days: int


def forecast_load(load: "pd.Series[float]") -> LoadForecasts:
    """Return both methods' day-ahead forecasts of an hourly load in MW.

    Each method's setting is tuned on the earlier days alone. While they learn from the first whole days there
    is no forecast, and the load stands for it.
    """
    clock = pd.DatetimeIndex(load.index).tz_localize(None)
    day, hour = np.asarray((clock - clock[0].normalize()).days), clock.hour.to_numpy()
    table = load.groupby([day, hour]).mean().unstack().to_numpy()
    scale = float(load.abs().mean()) or 1.0
    first = int(hour[0] > 0)
    days = pd.Series(table[first:].ravel()).ffill().bfill().to_numpy().reshape(-1, 24) / scale
    regressors = _regressors(days, (clock[0].day_of_week + first + np.arange(1, len(days))) % 7)
    changes, foreseen = np.diff(days, axis=0), day >= first + LEARNING_DAYS
    held_out_days = max(round(_HELD_OUT * len(changes)), 1)
    held_out = day > day[-1] - held_out_days

    def hourly(change: Floats) -> Floats:
        return np.where(foreseen, scale * (days[:-1] + change)[(day - first - 1).clip(min=0), hour], load)

    def error(forecast: Floats, where: np.ndarray) -> float:
        return float(np.sqrt(np.mean((forecast - load.to_numpy())[where] ** 2)))

    best = [
        min((hourly(change) for change in tried), key=lambda forecast: error(forecast, ~held_out))
        for tried in (
            [kalman(regressors, changes, drift) for drift in _DRIFTS],
            [least_squares(regressors, changes, window) for window in _WINDOWS_DAYS],
        )
    ]
    errors = np.array([error(forecast, held_out) for forecast in best])
    return LoadForecasts(np.array(best), errors, error(hourly(0 * changes), held_out), held_out_days)


def _regressors(days: Floats, weekday: np.ndarray) -> Floats:
    """Return regressors over (day, hour, regressor) for the change to the next day, of this `weekday`."""
    now = np.arange(len(days) - 1)
    yesterday, last_week = days[now], days[np.where(now >= 6, now - 6, now)]
    evening = days[now, -1:] - days[(now - 1).clip(min=0), -1:]
    calendar = [(weekday == number)[:, None] for number in (0, 5, 6)]
    columns = np.broadcast_arrays(1.0, yesterday - days[0], last_week - yesterday, evening, *calendar)
    return np.stack(columns, axis=-1)


def kalman(regressors: Floats, observed: Floats, drift: float) -> Floats:
    """Return predictions over (day, hour). The state is the coefficients, which drift by this variance."""
    identity, predicted = np.eye(regressors.shape[-1]), np.empty_like(observed)
    state = np.zeros(regressors.shape[1:])
    covariance = np.tile(_PRIOR_VARIANCE * identity, (len(state), 1, 1))
    for day, row in enumerate(regressors):
        predicted[day] = (row * state).sum(axis=1)
        spread = np.einsum("hij,hj->hi", covariance, row)
        gain = spread / (1 + (row * spread).sum(axis=1, keepdims=True))
        state += gain * (observed[day] - predicted[day])[:, None]
        covariance += drift * identity - gain[:, :, None] * spread[:, None, :]
    return predicted


def least_squares(regressors: Floats, observed: Floats, window: int) -> Floats:
    """Return predictions over (day, hour), each from a fit to the `window` days before it."""

    def recent(terms: Floats) -> Floats:
        before = terms.cumsum(axis=0) - terms
        return before - before[(np.arange(len(terms)) - window).clip(min=0)]

    column = regressors[..., None]
    normal = recent(column * regressors[..., None, :]) + np.eye(column.shape[2]) / _PRIOR_VARIANCE
    coefficients = np.linalg.solve(normal, recent(column * observed[..., None, None]))
    return (coefficients * column).sum(axis=(2, 3))
