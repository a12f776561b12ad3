"""What all models share whose inflows follow earlier ones. Lags are in m3/s, the latest first."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from forebay.inflow_models.fitting import Floats, Ints
from forebay.inflow_models.protocol import InflowData

# Years enough for the zeros that the lags begin with to be forgotten.
_YEARS_BEFORE_START, _YEARS_BEFORE_SERIES = 20, 10


def lag_parameters(data: InflowData, constant: Floats, coefficient: Floats) -> xr.Dataset:
    """Return the variables of `inflows.nc` by which training, rolling and explaining follow the lags.

    The expected inflow is `constant` (season, plant) + `coefficient` (season, plant, lag) . the lags.
    """
    own, lags = ("season", "hydro"), _latest_lags(data, constant, coefficient)
    described = {
        "constant": (own, constant, "Expected inflow at lags of zero", "m3/s"),
        "coefficient": ((*own, "lag"), coefficient, "Weight of each earlier inflow, latest first", "1"),
        "order": (own, lags_used(coefficient), "Lags used", "1"),
        "initial_lags": (("hydro", "lag"), lags, "Inflows before the start", "m3/s"),
    }
    return xr.Dataset(
        {
            name: (dims, values, {"long_name": text, "units": units})
            for name, (dims, values, text, units) in described.items()
        }
    )


def lags_used(coefficient: Floats) -> Ints:
    """Return the longest lag with a weight, over (season, plant), from weights over (season, plant, lag)."""
    return ((coefficient != 0) * np.arange(1, coefficient.shape[2] + 1)).max(axis=2, initial=0)


def with_newest(lags: Floats, inflow: Floats) -> Floats:
    """Return the lags (..., lag) one stage later, after `inflow` (...)."""
    return np.concatenate([inflow[..., None], lags], axis=-1)[..., :-1]


def _latest_lags(data: InflowData, constant: Floats, coefficient: Floats) -> Floats:
    """Return the lags (plant, lag) before the first stage. One that was not measured is as expected."""
    known = {int(n): record for record, n in enumerate(data.history_stage)}
    lags, flows = np.zeros(coefficient.shape[1:]), data.history_m3s
    for n in range(-_YEARS_BEFORE_START * data.seasons, 0):
        record = known.get(n)
        season = (
            (int(data.stage_season[0]) + n) % data.seasons if record is None else data.history_season[record]
        )
        expected = constant[season] + (lags * coefficient[season]).sum(axis=-1)
        lags = with_newest(
            lags, expected if record is None else np.where(np.isnan(flows[record]), expected, flows[record])
        )
    return lags


def lagged_series(
    draw: Callable[[int, Floats], tuple[Floats, Floats]],
    coefficient: Floats,
    years: int,
    random: np.random.Generator,
) -> Floats:
    """Return one long series (record, plant) that begins with the first season.

    `draw` gives offsets and gains from a season and standard normals, all over (year, plant).
    """
    seasons, plants, depth = coefficient.shape
    count = _YEARS_BEFORE_SERIES + years
    drawn = [draw(season, random.standard_normal((count, plants))) for season in range(seasons)]
    lags, flows = np.zeros((plants, depth)), np.empty((count, seasons, plants))
    for year, season in np.ndindex(count, seasons):
        offsets, gains = drawn[season]
        flows[year, season] = offsets[year] + gains[year] * (lags * coefficient[season]).sum(axis=-1)
        lags = with_newest(lags, flows[year, season])
    return flows[_YEARS_BEFORE_SERIES:].reshape(-1, plants)
