"""Makes the cut at a solution's end state from the dual pools of the node's children.

It is `sddp.outlook` again, within a solve. The best plane for each branch is found in single precision, and
the cut is then made from the planes' exact numbers, so it is valid whichever were chosen.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401  (the BLAS that Numba calls; loaded late, it would escape a limit on threads)
from numba import carray

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers.kernel.compiling import after, inner
from forebay.sddp.solvers.kernel.program import Basis, Program
from forebay.sddp.solvers.kernel.vectors import add, clear, combine, dot, highest


class Pools(NamedTuple):
    """Each child has `padded` planes. Its noise is offsets + gains x (autoregression @ lags)."""

    children: int
    padded: int
    noises: int
    cvar_weight: float
    cvar_tail: float
    first_branch: Ints  # by child, and one more
    first_entry: Ints  # the same, among the autoregressions' entries
    noise_of: Ints  # these three by entry
    state_of: Ints
    entry: Floats
    probability: Floats
    offsets: Floats  # these two over (branch, noise)
    gains: Floats
    planes: Floats  # over (child, padded, 1 + state + noise)
    origin: Floats  # of the state and the noise
    by_lags: Floats  # scratch, by noise
    values: Floats  # these three by branch
    weights: Floats
    best: Ints
    cut: Floats  # the intercept, then the slopes
    used: Ints  # by plane: whether it was among the best at the end of a solve
    # The rest is in single precision, and counts from `origin` to keep its numbers small.
    by_input: Floats  # over (child, state + noise, padded)
    at_origin: Floats  # these two over (child, padded)
    levels: Floats
    base: Floats
    offset: Floats  # by state
    shifts: Floats  # over (branch, noise)
    heights: Floats  # over (branch, padded)


@inner
def move_planes(p: Program, b: Basis, o: Pools, moved: bool) -> None:
    """Finds all of each plane's height in each branch that the lags fix. It may have been `moved` before."""
    for s in range(p.stocks, p.states if o.children else 0):
        o.offset[s] = b.state[s] - o.origin[s]
    for child in range(o.children):
        first, count = o.first_branch[child], o.first_branch[child + 1] - o.first_branch[child]
        if p.states == p.stocks and moved:  # without lags, once is enough
            continue
        clear(o.by_lags, o.noises)
        for e in range(o.first_entry[child], o.first_entry[child + 1]):
            o.by_lags[o.noise_of[e]] += o.entry[e] * b.state[o.state_of[e]]
        for k in range(first * o.noises, (first + count) * o.noises, max(o.noises, 1)):
            for n in range(o.noises):
                o.shifts[k + n] = o.offsets[k + n] + o.gains[k + n] * o.by_lags[n] - o.origin[p.states + n]
        start, rows = child * o.padded, after(o.by_input, child * (p.states + o.noises) * o.padded)
        lags, by_lag = after(o.offset, p.stocks), after(rows, p.stocks * o.padded)
        combine(
            after(o.levels, start), after(o.at_origin, start), lags, by_lag, p.states - p.stocks, o.padded
        )
        if o.noises:
            np.dot(
                carray(after(o.shifts, first * o.noises), (count, o.noises)),
                carray(after(rows, p.states * o.padded), (o.noises, o.padded)),
                carray(after(o.heights, first * o.padded), (count, o.padded)),
            )


@inner
def _weigh(o: Pools) -> None:
    """Sets the weights under which the mean of the branches' values is their mix of mean and CVaR."""
    count, left = o.first_branch[o.children], o.cvar_tail if o.cvar_weight else 0.0
    clear(o.weights, count)
    while left > 0:
        worst = -1
        for k in range(count):
            if o.weights[k] == 0 and o.probability[k] > 0 and (worst < 0 or o.values[k] > o.values[worst]):
                worst = k
        if worst < 0:
            break
        o.weights[worst] = min(o.probability[worst], left)
        left -= o.weights[worst]
    for k in range(count):
        o.weights[k] = (1 - o.cvar_weight) * o.probability[k] + o.cvar_weight * o.weights[k] / o.cvar_tail


@inner
def price(p: Program, b: Basis, o: Pools) -> None:
    """Sets `cut` to the highest that the planes give at the state of the basis."""
    width, own = 1 + p.states + o.noises, 1 + p.states
    for s in range(p.stocks):
        o.offset[s] = b.state[s] - o.origin[s]
    for child in range(o.children):
        start, rows = child * o.padded, after(o.by_input, child * (width - 1) * o.padded)
        combine(o.base, after(o.levels, start), o.offset, rows, p.stocks, o.padded)
        for k in range(o.first_branch[child], o.first_branch[child + 1]):
            heights = after(o.heights, k * o.padded)
            plane = highest(heights, o.base, o.padded, o.best[k] - start)
            o.best[k], o.values[k] = start + plane, np.float64(heights[plane]) + o.base[plane]
    _weigh(o)
    clear(o.cut, own)
    for child in range(o.children):
        clear(o.by_lags, o.noises)
        for k in range(o.first_branch[child], o.first_branch[child + 1]):
            exact, weight = after(o.planes, o.best[k] * width), o.weights[k]
            add(o.cut, weight, exact, own)
            o.cut[0] += weight * dot(after(exact, own), after(o.offsets, k * o.noises), o.noises)
            for n in range(o.noises if p.states > p.stocks else 0):
                o.by_lags[n] += weight * exact[own + n] * o.gains[k * o.noises + n]
        for e in range(o.first_entry[child], o.first_entry[child + 1]):
            o.cut[1 + o.state_of[e]] += o.by_lags[o.noise_of[e]] * o.entry[e]
