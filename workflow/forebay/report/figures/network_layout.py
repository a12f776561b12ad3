"""Places a network's nodes so that distances on the page follow the number of links between them.

Only the distances to a few pivots and to near neighbours count, so the work grows with the network's size
and not with its square. In a small network every node is a pivot.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist

_ROUNDS, _PIVOTS = 200, 40


def lay_out(links: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Return each node's x and y, over (node, 2).

    `links` holds node numbers over (link, 2). `given`, over (node, 2), has the places that are fixed, and NaN
    for the rest. Classical scaling gives a start, and stress majorisation improves it.
    """
    fixed = ~np.isnan(given).any(axis=1)
    if len(np.unique(given[fixed], axis=0)) < 2:
        fixed[:] = False
    if fixed.all():
        return given
    graph = sparse.csr_array(
        (np.ones(links.size), (links.ravel(), links[:, ::-1].ravel())), (len(given),) * 2
    )
    pivots, hops = _pivots(graph, fixed)
    places, terms = _classical_scaling(hops), _stress_terms(graph, pivots, hops)
    if not fixed.any():
        places = _stress_majorisation(places, *terms, ~fixed)
        # The longest extent runs across the page.
        places -= places.mean(axis=0)
        return places @ _principal_axes(places)
    known, centre = fixed[pivots], given[fixed].mean(axis=0)
    apart = cdist(given[pivots[known]], given[fixed])
    length = np.median(apart[apart > 0] / hops[known][:, fixed][apart > 0])
    places[fixed] = (given[fixed] - centre) / length
    return np.where(fixed[:, None], given, _stress_majorisation(places, *terms, ~fixed) * length + centre)


def _pivots(graph: sparse.csr_array, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes far from each other, a fixed one first, and the fewest links over (pivot, node)."""
    pivots, rows, nearest = [], [], np.where(fixed, np.inf, 1e300)
    for _ in range(min(_PIVOTS, len(fixed))):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, rows[-1])
    hops = np.array(rows)
    # Islands lie about as far apart as the largest is wide.
    return np.array(pivots), np.where(np.isinf(hops), 0.7 * hops[np.isfinite(hops)].max() + 1, hops)


def _principal_axes(points: np.ndarray) -> np.ndarray:
    """Return the two directions in which points spread most, signed to put the first at or below zero."""
    vectors = np.linalg.eigh(points.T @ points)[1][:, :-3:-1]
    return vectors * np.where(points[0] @ vectors > 0, -1, 1)


def _classical_scaling(hops: np.ndarray) -> np.ndarray:
    """Return places over (node, 2) whose distances approximate `hops`."""
    squared = hops.T**2
    centred = (squared.mean(axis=0) + squared.mean(axis=1)[:, None] - squared - squared.mean()) / 2
    places = centred @ _principal_axes(centred)
    places /= np.sqrt(np.linalg.norm(places, axis=0).clip(min=1e-12))
    places *= hops.max() / max(np.ptp(places[:, 0]), 1e-12)
    # Leaves of one node would otherwise start, and stay, on top of each other.
    return places + np.random.default_rng(0).normal(0, 0.05, places.shape)


def _stress_terms(
    graph: sparse.csr_array, pivots: np.ndarray, hops: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return pairs of nodes over (2, pair), how far apart they should be, and their weights."""
    count, (node, neighbour) = graph.shape[0], graph.nonzero()
    shared = np.flatnonzero(node[1:] == node[:-1])
    to_pivots = [np.repeat(pivots, count), np.tile(np.arange(count), len(pivots))]
    pairs = np.hstack([[node, neighbour], to_pivots, [neighbour[shared], neighbour[shared + 1]]])
    apart = np.concatenate([np.ones(len(node)), hops.ravel(), np.full(len(shared), 2.0)])
    # A far pivot stands for all the nodes that are nearest to it.
    region = np.bincount(hops.argmin(axis=0), minlength=len(pivots))[:, None]
    members = np.concatenate([np.ones(len(node)), np.minimum(region, hops).ravel(), np.ones(len(shared))])
    first = np.unique(pairs.min(axis=0).astype(np.int64) * count + pairs.max(axis=0), return_index=True)[1]
    kept = first[pairs[0, first] != pairs[1, first]]
    return pairs[:, kept], apart[kept], members[kept] / apart[kept] ** 2


def _stress_majorisation(
    places: np.ndarray, pairs: np.ndarray, apart: np.ndarray, weights: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """Move the `free` nodes so that the pairs' distances come closer to `apart`, and return all places."""
    pick = sparse.eye_array(len(places), format="csr")
    difference = pick[pairs[0]] - pick[pairs[1]]
    spread = sparse.csr_array(difference.T * weights)[free]
    laplacian = sparse.csc_array(spread @ difference)
    # The small term holds a network in place that has no fixed node.
    steadied = sparse.csc_array(laplacian[:, free] + 1e-9 * sparse.eye_array(int(free.sum())))
    factors, anchor = splu(steadied, permc_spec="MMD_AT_PLUS_A"), laplacian[:, ~free] @ places[~free]
    for _ in range(_ROUNDS):
        along = difference @ places
        along *= (apart / np.sqrt(np.einsum("ij,ij->i", along, along)).clip(min=1e-9))[:, None]
        places[free] = factors.solve(spread @ along - anchor)
    return places
