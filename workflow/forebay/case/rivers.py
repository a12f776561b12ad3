"""Where water can go: through turbines, over spillways, and to the plants that share a reservoir."""

import numpy as np
import xarray as xr

HM3_PER_M3S_HOUR = 0.0036


def reservoir_of(hydro: xr.Dataset) -> xr.DataArray:
    """Return the row whose water each plant draws: its own, unless it names another."""
    return hydro["reservoir"].copy(data=_or(hydro["reservoir"], hydro["hydro"]))


def spill_route(hydro: xr.Dataset) -> xr.DataArray:
    return hydro["spill_to"].copy(data=_or(hydro["spill_to"], hydro["downstream"]))


def _or(names: xr.DataArray, default: xr.DataArray) -> np.ndarray:
    return np.where(names.values == "", default.values, names.values)


def _positions(hydro: xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each plant's reservoir, and those that its turbined and spilled water enter. The sea is -1."""
    find = hydro.indexes["hydro"].get_indexer
    own = find(reservoir_of(hydro).values)
    entered = np.append(own, -1)
    return own, entered[find(hydro["downstream"].values)], entered[find(spill_route(hydro).values)]


def reach(hydro: xr.Dataset) -> np.ndarray:
    """reach[i, j] is 1 where plant i's water can pass plant j, itself included."""
    own, turbined, spilled = _positions(hydro)
    passes = np.eye(len(own) + 1)
    passes[own, turbined] = passes[own, spilled] = 1.0
    while not np.array_equal(passes, further := np.sign(passes @ passes)):
        passes = further
    return np.asarray(passes[np.ix_(own, own)])


def along_best_route(hydro: xr.Dataset, gain: xr.DataArray) -> xr.DataArray:
    """Return the most `gain`, over (stage, hydro), of the turbines on a way from each plant to the sea."""
    own, turbined, spilled = _positions(hydro)
    gain = gain.transpose("stage", "hydro")
    best = np.zeros((len(own) + 1, gain.sizes["stage"]))
    # A reservoir reaches fewer plants than any above it, so this order goes up the rivers.
    for plant in np.argsort(reach(hydro).sum(axis=1)):
        routes = (best[own[plant]], gain.values[:, plant] + best[turbined[plant]], best[spilled[plant]])
        best[own[plant]] = np.max(routes, axis=0)
    return gain.copy(data=best[own].T)
