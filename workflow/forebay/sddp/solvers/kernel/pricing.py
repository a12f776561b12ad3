"""Prices every outcome of a node from stored planes, and weighs the outcomes."""

import numpy as np
import scipy.linalg  # noqa: F401  (the BLAS that Numba calls; loaded late, it would escape a limit on threads)

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers.kernel.compiling import compiled, in_order


@in_order
def weighted_sum(probability: Floats, values: Floats, weights: Floats) -> float:
    """Copies `probability` to `weights`, and returns the mean of `values` under it."""
    total = 0.0
    for k in range(len(values)):
        weights[k] = probability[k]
        total += weights[k] * values[k]
    return total


@compiled
def weigh(
    cvar_weight: float, cvar_tail: float, probability: Floats, values: Floats, weights: Floats
) -> float:
    """Returns the mix of mean and CVaR of `values`, and fills `weights` with probabilities that give it."""
    count, left = len(values), cvar_tail
    for k in range(count):
        weights[k] = 0.0
    while left > 0:
        worst = -1
        for k in range(count):
            if weights[k] == 0 and probability[k] > 0 and (worst < 0 or values[k] > values[worst]):
                worst = k
        if worst < 0:
            break
        weights[worst] = min(probability[worst], left)
        left -= weights[worst]
    for k in range(count):
        weights[k] = (1 - cvar_weight) * probability[k] + cvar_weight * weights[k] / cvar_tail
    return weighted_sum(weights, values, weights)


@compiled
def price(
    by_state: Floats,
    by_noise: Floats,
    last_used: Ints,
    clock: int,
    offsets: Floats,
    gains: Floats,
    autoregression: Floats,
    state: Floats,
    values: Floats,
    best: Floats,
) -> None:
    """Fills `values` and `best` with the height and the number of each outcome's highest plane.

    The planes are over (plane, 1 + state) and (plane, noise); `offsets` and `gains` over (noise, outcome).
    """
    (noises, count), states, lags = offsets.shape, len(state), autoregression.shape[1]
    noise = np.empty((noises, count))
    for n in range(noises):
        expected = 0.0
        for m in range(lags):
            expected += autoregression[n, m] * state[states - lags + m]
        for k in range(count):
            noise[n, k] = offsets[n, k] + gains[n, k] * expected
    heights = np.dot(by_noise, noise)
    for k in range(count):
        values[k], best[k] = -np.inf, 0.0
    for p in range(len(by_noise)):
        base, row = by_state[p, 0], heights[p]
        for i in range(states):
            base += by_state[p, 1 + i] * state[i]
        # Without a branch, and all in floats, so that it is done for many outcomes at once.
        for k in range(count):
            height, highest = base + row[k], values[k]
            best[k], values[k] = max(best[k], float(p) * (height > highest)), max(height, highest)
    for k in range(count):
        last_used[int(best[k])] = clock


@compiled
def add_slope(
    by_state: Floats,
    by_noise: Floats,
    gains: Floats,
    autoregression: Floats,
    weights: Floats,
    best: Floats,
    slope: Floats,
) -> None:
    """Adds the weighted slopes of the `best` planes to `slope`. The lags act through the noise as well."""
    (noises, count), states, lags = gains.shape, len(slope), autoregression.shape[1]
    for k in range(count):
        for i in range(states):
            slope[i] += weights[k] * by_state[int(best[k]), 1 + i]
    for n in range(noises if lags else 0):
        mean = 0.0
        for k in range(count):
            mean += weights[k] * by_noise[int(best[k]), n] * gains[n, k]
        for m in range(lags):
            slope[states - lags + m] += mean * autoregression[n, m]
