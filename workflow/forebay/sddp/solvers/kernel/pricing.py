"""Prices every outcome of a stage from stored planes, under the risk measure."""

import numpy as np
import scipy.linalg  # noqa: F401  (the BLAS that Numba calls; loaded late, it would escape a limit on threads)

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers.kernel.compiling import compiled


@compiled
def weigh(cvar_weight: float, cvar_tail: float, probability: Floats, values: Floats, weights: Floats) -> None:
    """Set the probabilities under which the mean of `values` is their risk measure.

    For any other values that mean is at most their risk measure, which keeps cuts valid when the
    values are only lower estimates.
    """
    count, left = len(values), cvar_tail if cvar_weight > 0 else 0.0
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


@compiled
def price(
    by_state: Floats,
    by_noise: Floats,
    last_used: Ints,
    clock: int,
    probability: Floats,
    offsets: Floats,
    gains: Floats,
    autoregression: Floats,
    cvar_weight: float,
    cvar_tail: float,
    state: Floats,
    values: Floats,
    weights: Floats,
    slope: Floats,
) -> float:
    (noises, count), states, lags = offsets.shape, len(state), autoregression.shape[1]
    noise = np.empty((noises, count))
    for n in range(noises):
        expected = 0.0
        for m in range(lags):
            expected += autoregression[n, m] * state[states - lags + m]
        for k in range(count):
            noise[n, k] = offsets[n, k] + gains[n, k] * expected
    heights, best = np.dot(by_noise, noise), np.zeros(count)
    for k in range(count):
        values[k] = -np.inf
    for p in range(len(by_noise)):
        base, row = by_state[p, 0], heights[p]
        for i in range(states):
            base += by_state[p, 1 + i] * state[i]
        # Without a branch, and all in floats, so that it is done for many outcomes at once.
        for k in range(count):
            height, highest = base + row[k], values[k]
            best[k], values[k] = max(best[k], float(p) * (height > highest)), max(height, highest)

    weigh(cvar_weight, cvar_tail, probability, values, weights)
    height = 0.0
    for i in range(states):
        slope[i] = 0.0
    for k in range(count):
        last_used[int(best[k])] = clock
        height += weights[k] * values[k]
        for i in range(states):
            slope[i] += weights[k] * by_state[int(best[k]), 1 + i]
    for n in range(noises if lags else 0):
        mean = 0.0
        for k in range(count):
            mean += weights[k] * by_noise[int(best[k]), n] * gains[n, k]
        for m in range(lags):
            slope[states - lags + m] += mean * autoregression[n, m]
    return height
