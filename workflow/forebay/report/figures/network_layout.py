"""Places a network's nodes so that distances on the page follow the number of links between them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

_ROUNDS = 200


def lay_out(links: np.ndarray, given: np.ndarray) -> np.ndarray:
    """`links` has rows of two node numbers. `given` has each node's x and y, which stay, or NaN.

    Classical scaling gives a start, and stress majorisation improves it.
    """
    fixed = ~np.isnan(given).any(axis=1)
    if len(np.unique(given[fixed], axis=0)) < 2:
        fixed[:] = False
    if fixed.all():
        return given
    hops = _hops(links, len(given))
    places = _classical(hops)
    if not fixed.any():
        places = _majorised(places, hops, ~fixed)
        # The longest extent runs across the page.
        places -= places.mean(axis=0)
        return places @ _axes(places.T @ places)[1]
    apart, centre = cdist(given[fixed], given[fixed]), given[fixed].mean(axis=0)
    length = np.median(apart[apart > 0] / hops[np.ix_(fixed, fixed)][apart > 0])
    places[fixed] = (given[fixed] - centre) / length
    return np.where(fixed[:, None], given, _majorised(places, hops, ~fixed) * length + centre)


def _hops(links: np.ndarray, count: int) -> np.ndarray:
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    hops = shortest_path(graph, directed=False, unweighted=True)
    # Islands lie about as far apart as the largest is wide.
    return np.where(np.isinf(hops), 0.7 * hops[np.isfinite(hops)].max() + 1, hops)


def _axes(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two largest eigenvalues and their vectors, each signed so that it starts at or below zero."""
    values, vectors = np.linalg.eigh(matrix)
    vectors = vectors[:, :-3:-1]
    return values[:-3:-1], vectors * np.where(vectors[0] > 0, -1, 1)


def _classical(hops: np.ndarray) -> np.ndarray:
    squared = hops**2
    means = squared.mean(axis=0)
    values, vectors = _axes((means + means[:, None] - squared - means.mean()) / 2)
    # Leaves of one node would otherwise start, and stay, on top of each other.
    return vectors * values.clip(min=0) ** 0.5 + np.random.default_rng(0).normal(0, 0.05, vectors.shape)


def _majorised(places: np.ndarray, hops: np.ndarray, free: np.ndarray) -> np.ndarray:
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    laplacian = np.diag(weights.sum(axis=1)) - weights
    inverse = np.linalg.pinv(laplacian[np.ix_(free, free)], rcond=1e-10, hermitian=True)
    anchor, reach = laplacian[np.ix_(free, ~free)] @ places[~free], weights * hops
    for _ in range(_ROUNDS):
        pull = reach / cdist(places, places).clip(min=1e-9)
        places[free] = inverse @ ((pull.sum(axis=1)[:, None] * places - pull @ places)[free] - anchor)
    return places
