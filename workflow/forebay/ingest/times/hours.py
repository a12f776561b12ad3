"""A stage's values in the order of its hours."""

import numpy as np
import xarray as xr

from forebay.ingest.times.shapes import Sample
from forebay.ingest.times.timeline import described


def by_hour(sample: Sample, values: np.ndarray, days: int) -> np.ndarray:
    """(hour, column) for `days` of 24 hours, from (interval, column).

    Hours that the sample lacks, as on 29 February, repeat the day before. Those that it has over are dropped.
    """
    edges = np.append(0, np.cumsum(sample.seconds)) / 3600
    energy = np.vstack([np.zeros(values.shape[1]), np.cumsum(values * np.diff(edges)[:, None], axis=0)])
    whole, wanted = np.arange(int(edges[-1] + 1e-6) + 1), np.arange(24 * days)
    means = np.diff([np.interp(whole, edges, column) for column in energy.T]).T
    return np.asarray(means[np.where(wanted < len(means), wanted, wanted - 24)])


def hours_array(table: str, names: np.ndarray, values: np.ndarray, year: int) -> xr.DataArray:
    """As `Case.curves` holds them."""
    attrs = described(f"The first stage's {table}, by hour", "dam3/day" if table == "gas_demand" else "MW")
    dims = ("hour", f"{table}_asset")
    return xr.DataArray(values, {dims[1]: names.astype(str)}, dims, f"{table}_hours", attrs | {"year": year})
