"""Which buses the lines join, and which gas nodes the pipes tie together."""

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from forebay.case.case import Case


def islands(size: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return, for each of `size` places, the number of the group that these links join it to."""
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
    return np.asarray(connected_components(links, directed=False)[1])


def on_a_loop(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return for each link, given by the names of its ends, whether another way joins those ends too.

    Turn the links of a depth-first search away from its root, and all others towards it. By Robbins'
    theorem, a link then lies on a loop if each of its ends can be reached from the other.
    """
    names, ends = np.unique([start, end], return_inverse=True)
    ends, root = ends.reshape(2, -1), len(names)
    firsts = np.unique(islands(root, *ends), return_index=True)[1]

    def graph(tails: np.ndarray, heads: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))

    rooted = graph(np.append(ends, np.full(len(firsts), root)), np.append(ends[::-1], firsts))
    order, parent = depth_first_order(rooted, root)
    early, late = np.take_along_axis(ends, np.argsort(np.argsort(order)[ends], axis=0), axis=0)
    candidates, searched = np.flatnonzero(parent[late] == early), np.zeros(len(late), dtype=bool)
    searched[candidates[np.unique(late[candidates], return_index=True)[1]]] = True
    turned = graph(np.where(searched, early, late), np.where(searched, late, early))
    group = connected_components(turned, connection="strong")[1]
    return np.asarray(group[early] == group[late])


def has_angle(size: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return which buses have a free angle in a DC power flow over these lines.

    It is false at the first bus of each island, whose angle is zero.
    """
    return ~np.isin(np.arange(size), np.unique(islands(size, start, end), return_index=True)[1])


def ac_grid(case: Case, bus: str) -> tuple[list[str], xr.Dataset]:
    """Return the buses that the first stage's lines with a reactance join to `bus`, and those lines."""
    lines = case.lines.isel(stage=0, missing_dims="ignore")
    lines = lines.mean("block") if "block" in lines.dims else lines
    live = (lines["reactance_pu"].notnull() & (lines["max_mw"] + lines["max_reverse_mw"] > 0)).values
    start, end = case.lines["from_bus"].values, case.lines["to_bus"].values
    buses = _joined(case.buses["bus"], start[live], end[live], bus)
    return buses, lines.isel(line=live & np.isin(start, buses))


def ties_pressures(pipes: xr.Dataset) -> xr.DataArray:
    """Return the pipelines that are open and have a constant or a compressor."""
    is_open = pipes["max_dam3_per_day"] + pipes["max_reverse_dam3_per_day"] > 0
    return _has_law(pipes) & is_open


def fed_nodes(case: Case, source: str) -> list[str]:
    """Return the nodes whose pressure the first stage's pipes tie to that of `source`."""
    tied = ties_pressures(case.pipelines.isel(stage=0)).values
    start, end = (case.pipelines[side].values[tied] for side in ("from_node", "to_node"))
    return _joined(case.gas_nodes["gas_node"], start, end, source)


def unlimited_nodes(case: Case) -> list[str]:
    """Return the nodes whose pressure a pipe ties, but which lack a `max_bar` in some stage."""
    pipes, nodes = case.pipelines, case.gas_nodes
    tied = _has_law(pipes).any("stage").values
    ends = np.append(*(pipes[side].values[tied] for side in ("from_node", "to_node")))
    lacking = nodes["gas_node"].isin(ends) & nodes["max_bar"].isnull().any("stage")
    return [str(name) for name in nodes["gas_node"].values[lacking.values]]


def _has_law(pipes: xr.Dataset) -> xr.DataArray:
    return pipes["weymouth_k"].notnull() | pipes["max_compression"].notnull()


def _joined(places: xr.DataArray, start: np.ndarray, end: np.ndarray, to: str) -> list[str]:
    names = places.to_index()
    island = islands(len(names), names.get_indexer(start), names.get_indexer(end))
    return list(names[island == island[names.get_loc(to)]])
