"""The history as whole sequences, each of which can stand for the horizon."""

import numpy as np
import xarray as xr


def historical_sequences(time: xr.Dataset, history: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return each sequence's first year, and its records (sequence, stage).

    A sequence that runs past the end of the history goes on from its beginning. One that meets a gap
    is left out.
    """
    seasons = time.attrs["seasons"]
    measured, wanted = (data["year"].values * seasons + data["season"].values for data in (history, time))
    complete = ~np.isnan(history["m3s"].values).any(axis=1)
    years = np.unique(history["year"].values[history["season"].values == time["season"].values[0]])
    if not len(years):
        return years, np.zeros((0, len(wanted)), dtype=int)
    wanted = wanted + seasons * (years[:, None] - time["year"].values[0])
    span = max((measured[-1] - measured[0] + 1) // seasons, 1) * seasons
    wanted -= span * -(-np.maximum(wanted - measured[-1], 0) // span)
    records = np.searchsorted(measured, wanted)
    whole = (complete[records] & (measured[records] == wanted)).all(axis=1)
    return years[whole], records[whole]
