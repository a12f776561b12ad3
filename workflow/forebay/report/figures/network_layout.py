"""Places a network's nodes so that distances on the page follow the number of links between them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

_ROUNDS = 200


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
    hops = _hops(links, len(given))
    places = _classical_scaling(hops)
    if not fixed.any():
        places = _stress_majorisation(places, hops, ~fixed)
        # The longest extent runs across the page.
        places -= places.mean(axis=0)
        return places @ _principal_axes(places.T @ places)[1]
    apart, centre = cdist(given[fixed], given[fixed]), given[fixed].mean(axis=0)
    length = np.median(apart[apart > 0] / hops[np.ix_(fixed, fixed)][apart > 0])
    places[fixed] = (given[fixed] - centre) / length
    return np.where(fixed[:, None], given, _stress_majorisation(places, hops, ~fixed) * length + centre)


def _hops(links: np.ndarray, count: int) -> np.ndarray:
    """Return the fewest links between each two nodes, over (node, node)."""
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    hops = shortest_path(graph, directed=False, unweighted=True)
    # Islands lie about as far apart as the largest is wide.
    return np.where(np.isinf(hops), 0.7 * hops[np.isfinite(hops)].max() + 1, hops)


def _principal_axes(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two largest eigenvalues and their vectors, each signed to start at or below zero."""
    values, vectors = np.linalg.eigh(matrix)
    vectors = vectors[:, :-3:-1]
    return values[:-3:-1], vectors * np.where(vectors[0] > 0, -1, 1)


def _classical_scaling(hops: np.ndarray) -> np.ndarray:
    """Return places over (node, 2) whose distances approximate `hops`."""
    squared = hops**2
    means = squared.mean(axis=0)
    values, vectors = _principal_axes((means + means[:, None] - squared - means.mean()) / 2)
    # Leaves of one node would otherwise start, and stay, on top of each other.
    return vectors * values.clip(min=0) ** 0.5 + np.random.default_rng(0).normal(0, 0.05, vectors.shape)


def _stress_majorisation(places: np.ndarray, hops: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Move the `free` nodes so that distances come closer to `hops`, and return all places."""
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    laplacian = np.diag(weights.sum(axis=1)) - weights
    inverse = np.linalg.pinv(laplacian[np.ix_(free, free)], rcond=1e-10, hermitian=True)
    anchor, reach = laplacian[np.ix_(free, ~free)] @ places[~free], weights * hops
    for _ in range(_ROUNDS):
        pull = reach / cdist(places, places).clip(min=1e-9)
        places[free] = inverse @ ((pull.sum(axis=1)[:, None] * places - pull @ places)[free] - anchor)
    return places
