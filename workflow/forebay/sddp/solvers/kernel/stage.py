"""One solve of a stage, from its state and noise to the plane that it gives."""

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers.kernel.compiling import compiled
from forebay.sddp.solvers.kernel.program import BOX, Links, Program, Work
from forebay.sddp.solvers.kernel.simplex import optimise


@compiled
def solve(
    program: tuple,
    links: tuple,
    intercepts: Floats,
    slopes: Floats,
    idle: Ints,
    state: Floats,
    noise: Floats,
    found: Floats,
) -> bool:
    """Fills `found` with the value, the future cost, the next state and a plane under the value.

    The first two are a `Program` and `Links`, as the plain tuples that Numba takes in quickest.
    """
    p, k = Program(*program), Links(*links)
    rows, columns, stocks, states = len(p.row_start) - 1, len(p.column_end), len(k.units) - 1, len(state)
    own, money, size = rows - len(p.slot_cut), k.units[stocks], len(p.value)
    by_row, levels, duals = np.empty((4, rows + 1)), intercepts.copy(), p.reduced[columns:]
    by_variable = np.empty(size), np.empty(size + 1, np.uint32)
    w = Work(*by_variable, by_row[0, :rows], by_row[1], by_row[2], by_row[3], np.empty(len(levels)))
    following, plane = found[2 : 2 + states], found[2 + states :]
    for i in range(len(k.moving)):
        shift = 0.0
        for e in range(k.start[i], k.start[i + 1]):
            u = np.int64(k.input_of[e])
            shift += k.entry[e] * (state[u] if u < stocks else noise[u - stocks])
        p.lower[k.moving[i]] = max(k.lower[i] + shift, -BOX)
        p.upper[k.moving[i]] = min(k.upper[i] + shift, BOX)
    for m in range(len(k.keep)):
        u = np.int64(k.keep[m])
        following[stocks + m] = kept = noise[u] if u < len(noise) else state[stocks + u - len(noise)]
        for c in range(len(levels)):
            levels[c] += slopes[stocks + m, c] * kept
    if not optimise(p, w, levels, slopes, k.units):
        return False

    cost = 0.0
    for j in range(columns):
        cost += p.cost[j] * p.value[j]
    found[0], found[1] = cost * money + k.offset[0], p.value[columns - 1] * money
    for s in range(stocks):
        following[s] = p.value[p.column_of[p.row_start[own] + s]] * k.units[s]
    for i in range(len(plane)):
        plane[i] = 0.0
    for i in range(len(k.moving)):
        for e in range(k.start[i], k.start[i + 1]):
            u = np.int64(k.input_of[e])
            dual = p.reduced[k.moving[i]]
            plane[1 + (u if u < stocks else states + u - stocks)] += k.entry[e] * dual * money
    for row in range(own, p.sizes[1]):
        if not p.basic[columns + row]:
            cut, weight = p.slot_cut[row - own], duals[row] * p.entry[p.row_start[row + 1] - 1]
            idle[cut] = 0
            for m in range(len(k.keep)):
                u = np.int64(k.keep[m])
                at = states + u if u < len(noise) else stocks + u - len(noise)
                plane[1 + at] += weight * slopes[stocks + m, cut]
    plane[0] = found[0]
    for i in range(len(plane) - 1):
        plane[0] -= plane[1 + i] * (state[i] if i < states else noise[i - states])
    return True
