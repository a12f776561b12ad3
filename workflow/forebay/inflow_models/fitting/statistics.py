"""What inflow series are compared by. Series may have gaps, and may be constant."""

import numpy as np
import xarray as xr

from forebay.inflow_models.fitting import Floats, Ints

_LEAST_PAIRS = 3
_DESCRIBED = {
    "mean_m3s": (("season", "hydro"), "Mean inflow", "m3/s"),
    "deviation_m3s": (("season", "hydro"), "Standard deviation of inflow", "m3/s"),
    "serial_correlation": (("season", "hydro"), "Correlation with the stage before", "1"),
    "spatial_correlation": (("hydro", "other_hydro"), "Correlation between plants' anomalies", "1"),
    "droughts_per_century": (("drought_length",), "Runs of at least so many stages below the mean", "1"),
    "negative_share": (("hydro",), "Share of inflows below zero", "1"),
}


def present_mean(values: Floats) -> Floats:
    """Down each column, over the values present; NaN where there are none."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)


def seasonal_moments(flows: Floats, season: Ints, seasons: int) -> tuple[Floats, Floats]:
    """Mean and standard deviation (season, series). Rounding in a constant series counts as none."""
    mean = np.array([present_mean(flows[season == s]) for s in range(seasons)])
    deviation = np.sqrt([present_mean((flows[season == s] - mean[s]) ** 2) for s in range(seasons)])
    return mean, np.where(deviation < 1e-9 * np.abs(mean), 0.0, deviation)


def anomalies(flows: Floats, season: Ints, mean: Floats, deviation: Floats) -> Floats:
    """Departures from the season's mean, in its deviations; zero where it has none."""
    return (flows - mean[season]) / np.where(deviation > 0, deviation, np.inf)[season]


def lagged(values: Floats, lag: int) -> Floats:
    return np.concatenate([np.full((lag, *values.shape[1:]), np.nan), values])[: len(values)]


def correlations(left: Floats, right: Floats) -> Floats:
    """Between each column of `left` and each of `right`, both centred, over the rows where both are known."""
    has_left, has_right = (~np.isnan(left)).astype(float), (~np.isnan(right)).astype(float)
    left, right = np.nan_to_num(left), np.nan_to_num(right)
    scale = np.sqrt(((left**2).T @ has_right) * (has_left.T @ right**2))
    return left.T @ right / np.where((scale > 0) & (has_left.T @ has_right >= _LEAST_PAIRS), scale, np.nan)


def describe(flows: Floats, season: Ints, seasons: int, normal: Floats) -> xr.Dataset:
    """A drought is a run of stages whose total inflow is below `normal`, the season's mean total."""
    mean, deviation = seasonal_moments(flows, season, seasons)
    anomaly = anomalies(flows, season, mean, deviation)
    before = lagged(anomaly, 1)
    total = flows.sum(axis=1)
    edges = np.diff(np.concatenate([[0], total < normal[season] - 1e-9 * np.abs(normal[season]), [0]]))
    runs, lengths = np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0), np.arange(1, 2 * seasons + 1)
    centuries = max(int(np.isfinite(total).sum()), 1) / seasons / 100
    values = {
        "mean_m3s": mean,
        "deviation_m3s": deviation,
        "serial_correlation": [
            np.diag(correlations(anomaly[season == s], before[season == s])) for s in range(seasons)
        ],
        "spatial_correlation": correlations(anomaly, anomaly),
        "droughts_per_century": (runs >= lengths[:, None]).sum(axis=1) / centuries,
        "negative_share": present_mean(np.where(np.isnan(flows), np.nan, flows < 0)),
    }
    return xr.Dataset(
        {
            name: (dims, values[name], {"long_name": text, "units": units})
            for name, (dims, text, units) in _DESCRIBED.items()
        },
        coords={"season": np.arange(seasons), "drought_length": lengths},
    )
