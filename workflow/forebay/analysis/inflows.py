"""How far the statistics of generated inflows lie from those of the history."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.files import open_dataset

STATISTICS = (
    "mean_m3s",
    "deviation_m3s",
    "serial_correlation",
    "spatial_correlation",
    "droughts_per_century",
    "negative_share",
    "order",
)
# Beyond these, the model departs from history: shares of the history's value for means and deviations,
# a difference for correlations and for the share of negative inflows, and a factor for droughts.
MEAN_TOLERANCE = 0.05
DEVIATION_TOLERANCE = 0.10
CORRELATION_TOLERANCE = 0.10
NEGATIVE_TOLERANCE = 0.001
DROUGHT_FACTOR = 1.5


@dataclass(frozen=True)
class Droughts:
    """Runs of `length` stages or more, in a century."""

    length: int
    history: float
    generated: float

    @property
    def departs(self) -> bool:
        return max(self.history, self.generated) > DROUGHT_FACTOR * min(self.history, self.generated)


def read_statistics(path: Path) -> xr.Dataset | None:
    with open_dataset(path) as data:
        return data[[name for name in STATISTICS if name in data]].load() if "mean_m3s" in data else None


def sources(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    return values.sel(source="history", drop=True), values.sel(source="generated", drop=True)


def where_both(values: xr.DataArray) -> xr.DataArray:
    """So that an average covers the same seasons and plants in the history as in the model."""
    return values.where(values.notnull().all("source"))


def relative_error(values: xr.DataArray) -> xr.DataArray:
    """Return each plant's absolute errors of the seasons over the history's size; NaN where that is zero."""
    history, generated = sources(where_both(values))
    size = abs(history).sum("season")
    return abs(generated - history).sum("season") / size.where(size > 0)


def serial_correlation(statistics: xr.Dataset) -> xr.DataArray:
    """Return the mean over the seasons, by source and plant."""
    return where_both(statistics["serial_correlation"]).mean("season")


def pair_correlation(statistics: xr.Dataset) -> xr.DataArray:
    """Return the correlations by source and `pair`, once for each pair of plants that has one."""
    matrix = statistics["spatial_correlation"].transpose("source", "hydro", "other_hydro")
    first, second = np.triu_indices(matrix.sizes["hydro"], 1)
    values = matrix.to_numpy()[:, first, second]
    known = values[:, np.isfinite(values).all(axis=0)]
    return xr.DataArray(known, {"source": matrix["source"].values}, ("source", "pair"))


def long_droughts(statistics: xr.Dataset) -> Droughts | None:
    """Return the droughts of half a year or more or, if the history has none, the longest that it has."""
    history, generated = sources(statistics["droughts_per_century"])
    lengths = history["drought_length"]
    seen = lengths[(history > 0) & (lengths <= statistics.sizes["season"] // 2)]
    if not seen.size:
        return None
    at = {"drought_length": int(seen.max())}
    return Droughts(at["drought_length"], float(history.sel(at)), float(generated.sel(at)))
