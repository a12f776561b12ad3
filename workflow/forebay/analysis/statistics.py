"""Statistics over scenarios. Every one is weighted by the coordinate `probability`."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, create_model
from scipy.special import stdtrit

# How far a mean can be trusted: over the whole tree, from a sample, or from one sampled scenario.
Interval = Literal["exact", "sampled", "none"]

FAN = {"p5": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}


class Record(BaseModel):
    """A part of `summary.json`. NaN and infinity are refused, since JSON has no word for them."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


def with_fields_by_asset(base: type[Record], names: Iterable[str]) -> Any:
    """Return a subclass with a field of each name, which holds a number for each asset."""
    fields: dict[str, Any] = dict.fromkeys(names, (dict[str, float], {}))
    return create_model(base.__name__, __base__=base, **fields)


class Estimate(Record):
    """A mean and its 95% interval, which collapses onto it unless the interval is `sampled`."""

    mean: float
    ci95: tuple[float, float]


def probabilities(values: xr.DataArray | xr.Dataset) -> NDArray[np.float64]:
    weights = values["probability"].to_numpy().astype(float)
    return weights / weights.sum()


def mean(values: xr.DataArray) -> xr.DataArray:
    # On bare variables, since aligning the labels took twice as long as all the rest.
    averaged = xr.dot(values.variable, xr.Variable("scenario", probabilities(values)), dim="scenario")
    labelled = values.isel(scenario=0, drop=True).copy(deep=False, data=averaged.data)
    labelled.encoding = {}
    return labelled


def chance(event: xr.DataArray) -> xr.DataArray:
    return mean(event.astype(float)).clip(0.0, 1.0)


def quantiles(values: xr.DataArray, levels: Sequence[float]) -> xr.DataArray:
    """Return, for each level, the least value that is not exceeded with at least that probability."""
    values = values.transpose("scenario", ...)
    array = values.to_numpy()
    order = np.argsort(array, axis=0)
    cumulative = np.cumsum(probabilities(values)[order], axis=0)
    # The margin keeps rounding in the running sum from skipping a scenario that meets a level exactly.
    ranks = np.stack([(cumulative >= level - 1e-9).argmax(axis=0) for level in levels])
    found = np.take_along_axis(array, np.take_along_axis(order, ranks, axis=0), axis=0)
    coords = {name: coord for name, coord in values.coords.items() if "scenario" not in coord.dims}
    return xr.DataArray(found, coords, ("statistic", *values.dims[1:]))


def fan(values: xr.DataArray) -> xr.DataArray:
    """Return the mean and the percentiles of `FAN`, along `statistic`."""
    rows = [mean(values).expand_dims("statistic"), quantiles(values, list(FAN.values()))]
    joined = xr.concat(rows, "statistic", coords="minimal", compat="override", join="exact")
    return joined.assign_coords(statistic=["mean", *FAN])


def interval_kind(data: xr.Dataset) -> Interval:
    if data.attrs["sampling"] == "tree":
        return "exact"
    return "sampled" if np.count_nonzero(probabilities(data)) > 1 else "none"


def estimate(values: xr.DataArray, kind: Interval) -> Estimate:
    """Return the mean of one value a scenario, with Student's interval for that mean."""
    centre, half = float(mean(values)), float(half_width(values, kind))
    return Estimate(mean=centre, ci95=(centre - half, centre + half))


def half_width(values: xr.DataArray, kind: Interval) -> NDArray[np.float64]:
    """Return half the width of Student's 95% interval for each mean over the scenarios."""
    weights, array = probabilities(values), values.transpose(..., "scenario").to_numpy()
    if kind != "sampled":
        return np.zeros(array.shape[:-1])
    freedom = 1 / float(np.square(weights).sum()) - 1
    variance = np.square(array - (array @ weights)[..., None]) @ weights
    return np.asarray(stdtrit(freedom, 0.975) * (variance / freedom) ** 0.5)


def ranking(
    values: NDArray[np.float64], weights: NDArray[np.float64], most: int = 500
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return a duration curve: positions from the highest value down, and the share of weight up to each.

    A longer curve is thinned to about `most` points evenly spaced in weight, and keeps both its ends.
    """
    order = np.argsort(-values, kind="stable")
    reached = np.cumsum(weights[order])
    reached /= reached[-1]
    if order.size > most:
        kept = np.unique(np.searchsorted(reached, np.linspace(0.0, 1.0, most)))
        return order[kept], reached[kept]
    return order, reached
