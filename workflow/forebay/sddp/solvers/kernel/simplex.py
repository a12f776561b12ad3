"""A dual simplex method for stages of up to about a thousand rows.

HiGHS spends much of a warm solve setting up for it, which this avoids. A result counts only once it has
passed the optimality conditions on the original matrix.
"""

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.solvers.kernel.basis import (
    ZERO,
    absorb,
    add_column,
    exchange,
    find_row,
    move_basic,
    renew,
    set_basic_values,
    solve_column,
)
from forebay.sddp.solvers.kernel.compiling import inner
from forebay.sddp.solvers.kernel.program import BOX, SPARE_SLOTS, Program, Work

_PRIMAL, _DUAL, _PIVOT, _RESIDUAL = 1e-7, 1e-7, 1e-8, 1e-8
# Rounding errors fill the inverse, most of all after a small pivot. It is then made anew.
_SMALL_PIVOT, _PIVOTS_PER_ROW = 1e-4, 8


@inner
def _set_reduced_costs(p: Program, w: Work) -> int:
    """From scratch; a row's is its dual. Returns how many changed bound, or -1 if the inverse is worn."""
    columns, size, moved = len(p.column_end), p.sizes[0], 0
    duals = p.reduced[columns:]
    for i in range(len(duals)):
        duals[i] = 0.0
    for c in range(size):
        w.column[c] = p.cost[p.core_columns[c]]
    for r in range(size):
        total = 0.0
        for c in range(size):
            total += w.column[c] * p.inverse[r, c]
        duals[p.core_rows[r]] = total
    for j in range(columns + p.sizes[1]):
        reduced, largest = p.cost[j] if j < columns else p.reduced[j], 1.0
        if j < columns:
            for e in range(p.column_start[j], p.column_end[j]):
                term = duals[p.row_of[e]] * p.entry[p.entry_of[e]]
                reduced, largest = reduced - term, max(largest, abs(term))
        if p.basic[j]:
            if not abs(reduced) <= _RESIDUAL * largest:
                return -1
            reduced = 0.0
        elif abs(reduced) > _DUAL + 1e-11 * largest:
            bound = p.lower[j] if reduced > 0 else p.upper[j]
            moved += bound != p.value[j]
            p.value[j] = bound
        p.reduced[j] = reduced
    return moved


@inner
def _price_row(p: Program, w: Work, leaving: int, sign: float) -> None:
    """Set `alpha`, the leaving variable's row of the tableau, from `rho`."""
    columns = len(p.column_end)
    for j in range(len(w.alpha)):
        w.alpha[j] = 0.0
    if leaving >= columns:
        for e in range(p.row_start[leaving - columns], p.row_start[leaving - columns + 1]):
            w.alpha[p.column_of[e]] = -sign * p.entry[e]
    for r in range(p.sizes[0]):
        if w.rho[r] != 0:
            i, weight = p.core_rows[r], sign * w.rho[r]
            w.alpha[columns + i] = -weight
            for e in range(p.row_start[i], p.row_start[i + 1]):
                w.alpha[p.column_of[e]] += weight * p.entry[e]


@inner
def _flip(p: Program, w: Work, j: int) -> None:
    bound = p.upper[j] if w.alpha[j] > 0 else p.lower[j]
    add_column(p, j, bound - p.value[j], w.moves)
    p.value[j] = bound


@inner
def _entering(p: Program, w: Work, excess: float) -> int:
    """The ratio test: Harris's, passing over each variable that is better moved to its other bound.

    Among ties, those that remove most of the excess go first, which saves a pivot for each of them.
    """
    alpha, listed, count = w.alpha, w.listed, np.uint64(0)
    for v in range(len(alpha)):
        listed[count] = v
        count += np.uint64(abs(alpha[v]) > _PIVOT)
    left = 0
    for n in range(np.int64(count)):
        j = listed[left] = listed[n]
        room = (p.upper[j] if alpha[j] > 0 else p.lower[j]) - p.value[j]
        left += (room * alpha[j] > 0) & (p.basic[j] == 0)
    while left:
        reach, steadiest, end = np.inf, 0.0, left
        for n in range(end):
            j = listed[n]
            reach = min(reach, (max(p.reduced[j] * np.sign(alpha[j]), 0.0) + 0.5 * _DUAL) / abs(alpha[j]))
        left, safest = 0, -1
        for n in range(end):
            j = listed[n]
            if p.reduced[j] * np.sign(alpha[j]) > reach * abs(alpha[j]) * (1 + 1e-12):
                listed[n], listed[left] = listed[left], j
                left += 1
            elif abs(alpha[j]) > steadiest:
                safest, steadiest = int(np.int64(j)), abs(alpha[j])
        while end > left:
            best, most = left, 0.0
            for n in range(left, end):
                j = listed[n]
                gives = alpha[j] * ((p.upper[j] if alpha[j] > 0 else p.lower[j]) - p.value[j])
                if gives > most:
                    best, most = n, gives
            chosen, end, excess = int(np.int64(listed[best])), end - 1, excess - most
            if excess <= _PRIMAL:
                return chosen if abs(alpha[chosen]) > 1e-3 * steadiest else safest
            _flip(p, w, chosen)
            listed[best] = listed[end]
    return -1


@inner
def _pivot(p: Program, w: Work, leaving: int) -> bool:
    """Bring a basic variable to the bound that it breaks, and out of the basis."""
    columns, rows = len(p.column_end), p.sizes[1]
    above = p.value[leaving] > p.upper[leaving]
    target = p.upper[leaving] if above else p.lower[leaving]
    norm = find_row(p, w, leaving)
    _price_row(p, w, leaving, 1.0 if above else -1.0)
    for i in range(rows):
        w.moves[i] = 0.0
    entering = _entering(p, w, abs(p.value[leaving] - target))
    if entering < 0:
        return False
    dual_step = max(float(p.reduced[entering] / w.alpha[entering]), 0.0)
    for j in range(len(w.alpha) if dual_step else 0):
        p.reduced[j] -= dual_step * w.alpha[j]
    p.reduced[entering], p.reduced[leaving] = 0.0, -dual_step if above else dual_step

    flipped = False
    for i in range(rows):
        flipped |= w.moves[i] != 0
    if flipped:
        absorb(p, w.moves, w.column)
        move_basic(p, 1.0, w.moves, w.column)
    solve_column(p, w, entering)
    pivot = w.column[p.position[leaving]] if leaving < columns else -w.moves[leaving - columns]
    if not abs(pivot) > ZERO:
        return False
    step = (p.value[leaving] - target) / pivot
    move_basic(p, step, w.moves, w.column)
    p.value[leaving], p.value[entering] = target, p.value[entering] + step
    exchange(p, w, leaving, entering, pivot, norm)
    p.sizes[2] += 1
    worn = p.sizes[2] > _PIVOTS_PER_ROW * p.sizes[1] or abs(pivot) < _SMALL_PIVOT
    return not worn or renew(p, w)


@inner
def _leaving(p: Program) -> int:
    """The variable with the steepest edge among those out of bounds, or -1."""
    best, steepest, size = -1, 0.0, p.sizes[0]
    for n in range(size + p.sizes[1]):
        j = np.uint64(p.core_columns[n] if n < size else len(p.column_end) + n - size)
        excess = max(p.lower[j] - p.value[j], p.value[j] - p.upper[j])
        if excess > _PRIMAL + 1e-11 * abs(p.value[j]) and excess * excess > steepest * p.norm[j]:
            best, steepest = int(np.int64(j)), excess * excess / p.norm[j]
    return best


@inner
def _take_cut(p: Program, w: Work, levels: Floats, slopes: Floats, units: Floats) -> bool:
    """Put the most violated cut, if any is, in the slackest slot, or in a new one if few are slack."""
    columns, stocks, own = len(p.column_end), len(units) - 1, len(w.moves) - len(p.slot_cut)
    first, money, future, heights = p.row_start[own], units[stocks], p.value[columns - 1], w.heights
    for c in range(len(levels)):
        heights[c] = levels[c]
    for s in range(stocks):
        state = p.value[p.column_of[first + s]] * units[s]
        for c in range(len(levels)):
            heights[c] += slopes[s, c] * state
    for slot in range(p.sizes[1] - own):
        heights[p.slot_cut[slot]] = -np.inf
    cut, highest = -1, (future + 1e-9 * (1 + abs(future))) * money
    for c in range(len(levels)):
        if heights[c] > highest:
            cut, highest = c, heights[c]
    if cut < 0:
        return False

    row, room, slack, steepest = -1, -np.inf, 0, money
    for i in range(own, p.sizes[1]):
        slack += p.basic[columns + i]
        if p.basic[columns + i] and p.value[columns + i] - p.lower[columns + i] > room:
            row, room = i, p.value[columns + i] - p.lower[columns + i]
    if slack < SPARE_SLOTS and p.sizes[1] < len(w.moves):
        row, p.sizes[1] = p.sizes[1], p.sizes[1] + 1
        for s in range(stocks + 1):
            p.column_end[p.column_of[first + s]] += 1
    for s in range(stocks):
        steepest = max(steepest, abs(slopes[s, cut] * units[s]))
    # Steep cuts are scaled down halfway, so that neither end of their row is extreme.
    scale, j = 1 / np.sqrt(steepest * money), columns + row
    p.slot_cut[row - own], p.lower[j], p.value[j], p.norm[j] = cut, levels[cut] * scale, 0.0, 1.0
    for s in range(stocks + 1):
        e = p.row_start[row] + s
        p.entry[e] = (money if s == stocks else -slopes[s, cut] * units[s]) * scale
        p.value[j] += p.entry[e] * p.value[p.column_of[e]]
    return True


@inner
def optimise(p: Program, w: Work, levels: Floats, slopes: Floats, units: Floats) -> bool:
    """Solve against the cuts future >= levels + stocks @ slopes. False where no optimum was proved."""
    columns, own = len(p.column_end), len(w.moves) - len(p.slot_cut)
    for i in range(own, p.sizes[1]):
        p.lower[columns + i] = levels[p.slot_cut[i - own]] * p.entry[p.row_start[i + 1] - 1] / units[-1]
    # Only the rows' bounds have moved. A row outside the basis stays on its own side.
    for r in range(p.sizes[0]):
        j = columns + p.core_rows[r]
        p.value[j] = p.lower[j] if p.lower[j] > -BOX else p.upper[j]
    set_basic_values(p, w)
    for _ in range(50 * len(w.moves) + 200):
        leaving = _leaving(p)
        if leaving >= 0:
            if not _pivot(p, w, leaving):
                return False
        elif not _take_cut(p, w, levels, slopes, units):
            moved = _set_reduced_costs(p, w)
            if moved < 0:
                if not (p.sizes[2] and renew(p, w)):
                    return False
            elif set_basic_values(p, w) <= _RESIDUAL and not moved and _leaving(p) < 0:
                largest = 0.0
                for v in range(len(p.value)):
                    largest = max(largest, abs(p.value[v]))
                return largest < 0.5 * BOX
    return False
