"""What a stage may know of those before it, where regimes or a repeating horizon give it several pasts.

`time` is that of a case `by_node`, and values are over (stage, asset) with an entry of `stage` for each node.
"""

import numpy as np
import xarray as xr

from forebay.case.regimes import stage_numbers


def stage_count(time: xr.Dataset) -> int:
    """Return the horizon's stages, of which a model may hold only the first."""
    return int(time.attrs.get("stages", stage_numbers(time).values[-1] + 1))


def over_regimes(time: xr.Dataset, values: xr.DataArray, pick: np.ufunc) -> np.ndarray:
    """Return a row for each stage, in which `pick` has chosen among that stage's nodes."""
    firsts = np.unique(stage_numbers(time).values, return_index=True)[1]
    return np.asarray(pick.reduceat(values.transpose("stage", ...).values, firsts))


def before(time: xr.Dataset, values: xr.DataArray, initial: xr.DataArray, pick: np.ufunc) -> xr.DataArray:
    """Return the least or the most, by `pick`, of the values at the end of whatever stage comes before.

    All its regimes count, as training solves every node of a stage at the states that any has left.
    """
    values = values.transpose("stage", ...)
    ends, repeat = over_regimes(time, values, pick), time.attrs.get("repeat", 0)
    starts = np.concatenate([initial.broadcast_like(values).transpose(*values.dims).values[:1], ends[:-1]])
    if repeat and len(ends) == stage_count(time):
        starts[-repeat] = pick(starts[-repeat], ends[-1])
    return values.copy(data=starts[stage_numbers(time).values])


def least_so_far(time: xr.Dataset, values: xr.DataArray, anew: xr.DataArray | None = None) -> xr.DataArray:
    """Return the least value on any path that leads to each node, since the last stage that is `anew`."""
    found = values.values.copy()
    parents = time["parent"].values if "parent" in time else np.arange(len(found))[:, None] - 1
    follows = np.ones(found.shape, dtype=bool) if anew is None else ~anew.values
    while True:
        earlier = found.copy()
        for node, own in enumerate(parents):
            least = found[own[own >= 0]].min(axis=0, initial=np.inf)
            np.minimum(found[node], least, out=found[node], where=follows[node])
        if "repeat" not in time.attrs or np.array_equal(earlier, found, equal_nan=True):
            return values.copy(data=found)


def stages_left(time: xr.Dataset) -> xr.DataArray:
    """Return how many stages remain, each one's own included. Further laps count by their discount."""
    numbers = stage_numbers(time)
    left = numbers.max() + 1 - numbers
    if not (repeat := time.attrs.get("repeat")):
        return left
    lap = (1 + time.attrs["discount_rate"]) ** (-repeat / time.attrs["seasons"])
    return left + repeat * lap / (1 - lap)
