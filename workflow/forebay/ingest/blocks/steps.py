"""Cuts a load-duration curve into steps. Durations are shares of the stage, and sum to 1."""

import numpy as np


def fitted_shares(levels: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Return the durations, from the highest step down, of the `count` steps with the least squared error."""
    distinct, codes = np.unique(-levels, return_inverse=True)
    lengths = np.bincount(codes, weights) / weights.sum()
    if len(distinct) > count:
        return np.add.reduceat(lengths, _best_starts(distinct - lengths @ distinct, lengths, count))
    # Every level has a step of its own, and the steps left over halve the longest.
    shares = lengths.tolist()
    while len(shares) < count:
        longest = int(np.argmax(shares))
        shares[longest : longest + 1] = [shares[longest] / 2] * 2
    return np.array(shares)


def block_weights(levels: np.ndarray, weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return (block, interval): each interval's weight in each block's mean, the highest levels first."""
    order = np.argsort(-levels, kind="stable")
    reached = np.append(0, np.cumsum(weights[order])) / weights.sum()
    cuts = np.append(0, np.cumsum(shares))
    inside = np.diff(np.clip(reached, cuts[:-1, None], cuts[1:, None]), axis=1)
    # A block too short for rounding to leave it any length takes the interval in which it lies.
    for block in np.flatnonzero(inside.sum(axis=1) == 0):
        inside[block, np.searchsorted(reached[1:-1], cuts[block])] = 1
    result = np.empty_like(inside)
    result[:, order] = inside / inside.sum(axis=1, keepdims=True)
    return result


def duration_curve(levels: np.ndarray, weights: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the level that is reached or exceeded for each of the shares `points` of the time."""
    order = np.argsort(-levels, kind="stable")
    return np.asarray(levels[order][step_at(weights[order] / weights.sum(), points)])


def step_at(shares: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the step in which each of `points` lies."""
    return np.searchsorted(np.cumsum(shares)[:-1], points)


def _best_starts(levels: np.ndarray, lengths: np.ndarray, count: int) -> list[int]:
    """Return where each step begins among sorted levels, by dynamic programming over the number of steps.

    The squared error is a constant less the sum over the steps of energy^2 / duration, the `gain`.
    """
    time, energy = np.append(0, np.cumsum(lengths)), np.append(0, np.cumsum(lengths * levels))
    gain = np.append(-np.inf, energy[1:] ** 2 / time[1:])
    choices = []
    for steps in range(2, count + 1):
        gain, start = _one_step_more(gain, time, energy, steps)
        choices.append(start)
    starts = [len(levels)]
    for start in reversed(choices):
        starts.append(int(start[starts[-1]]))
    return [0, *starts[:0:-1]]


def _one_step_more(
    before: np.ndarray, time: np.ndarray, energy: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return for every end the best gain with `steps` steps, and where the last of them begins.

    That beginning never falls as the end rises. So the ends are taken at ever finer strides, each searched
    only between the beginnings of its two neighbours, which costs n log n in all.
    """
    last, base = len(time) - 1, steps - 1
    gain, start = np.full(last + 1, -np.inf), np.full(last + 2, base)
    start[-1] = last
    stride = 1 << ((last - base).bit_length() - 1)
    while stride:
        ends = np.arange(base + stride, last + 1, 2 * stride)
        low = start[ends - stride]
        sizes = np.minimum(start[np.minimum(ends + stride, last + 1)], ends - 1) - low + 1
        firsts = np.cumsum(sizes) - sizes
        end, begin = np.repeat(ends, sizes), np.arange(sizes.sum()) + np.repeat(low - firsts, sizes)
        tried = before[begin] + (energy[end] - energy[begin]) ** 2 / (time[end] - time[begin])
        gain[ends] = np.maximum.reduceat(tried, firsts)
        start[ends] = np.minimum.reduceat(np.where(tried == gain[end], begin, last), firsts)
        stride //= 2
    return gain, start
