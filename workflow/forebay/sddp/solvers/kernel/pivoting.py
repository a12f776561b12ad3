"""One step of the dual simplex method, with piecewise linear costs and a long step in the ratio test."""

import numpy as np

from forebay.sddp.solvers.kernel.basis import (
    ZERO,
    absorb,
    add_column,
    exchange,
    find_row,
    move_basic,
    solve_column,
)
from forebay.sddp.solvers.kernel.compiling import after, inner
from forebay.sddp.solvers.kernel.program import BOX, OPEN, PIVOTS, WEAR, Basis, Program
from forebay.sddp.solvers.kernel.vectors import RUN, add, clear

PRIMAL, DUAL, _PIVOT, _STEADY, _TIED = 1e-7, 1e-7, 1e-9, 1e-4, 1e-9
# Rounding errors fill the inverse, most of all after a small pivot. With this much wear it is renewed.
MOST_WEAR, _SMALL_PIVOT = 4000, 1e-5


@inner
def place(p: Program, b: Basis, j: int) -> None:
    """Gives a variable the limits of its segment or, outside the basis, the value of its breakpoint."""
    low, high = p.point[b.at[j]], p.point[b.at[j] + b.basic[j]]
    b.low[j], b.high[j] = low if low > -0.25 * BOX else -np.inf, high if high < 0.25 * BOX else np.inf
    if not b.basic[j]:
        b.value[j] = low


@inner
def choose_leaving(p: Program, b: Basis) -> int:
    """Returns the variable that lies furthest outside its segment, or -1.

    On stages of hydro plants this rule of Dantzig's takes fewer pivots than the steepest edge.
    """
    best, most = -1, PRIMAL
    for first in range(0, p.columns + p.rows + b.sizes[OPEN], RUN):
        further = False
        for j in range(first, first + RUN):
            further |= (b.low[j] - b.value[j] > most) | (b.value[j] - b.high[j] > most)
        for j in range(first, first + RUN * further):
            excess = max(b.low[j] - b.value[j], b.value[j] - b.high[j])
            if excess > most and excess > 1e-11 * abs(b.value[j]):
                best, most = j, excess
    return best


@inner
def _price_row(p: Program, b: Basis, leaving: int, count: int, sign: float) -> int:
    """Sets `alpha`: how each price moves with the leaving variable's. Returns how many are `touched`."""
    dense, wide = p.stocks + 1, 4 * count > p.rows
    touched = p.columns if wide else dense
    for s in range(touched):
        b.touched[s], b.marked[s] = s, 1
    for n in range(count + (leaving >= p.columns)):
        i = b.core_rows[b.rho_rows[n]] if n < count else leaving - p.columns
        weight = sign * b.rho[b.rho_rows[n]] if n < count else -sign
        b.alpha[p.columns + i], b.touched[touched] = -weight, p.columns + i
        touched += 1
        if i >= p.rows:
            add(b.alpha, weight, after(b.slot_rows, (i - p.rows) * dense), dense)
            continue
        for e in range(p.row_start[i], p.row_start[i + 1]):
            j = p.column_of[e]
            b.alpha[j] += weight * p.row_entry[e]
            if not wide and not b.marked[j]:
                b.touched[touched], b.marked[j] = j, 1
                touched += 1
    return touched


@inner
def _next_break(p: Program, b: Basis, j: int) -> tuple[float, float]:
    """Returns the dual step at which variable j would move on, and the excess that this would remove."""
    alpha = b.alpha[j]
    segment, size = b.at[j] - (alpha < 0), abs(alpha)
    length = p.point[segment + 1] - p.point[segment]
    # As in Harris's test, a price may pass its slope within the tolerance, if that avoids a small pivot.
    ratio = max(
        ((p.slope[segment] - b.price[j]) + (size < _STEADY) * np.copysign(0.5 * DUAL, alpha)) / alpha, 0.0
    )
    return ratio, size * length + (length > 0.25 * BOX) * 1e300


@inner
def _ratio_test(p: Program, b: Basis, touched: int, excess: float) -> tuple[int, float, int]:
    """Passes one breakpoint after another while some excess is left.

    Returns the entering variable or -1, the dual step, and how many `listed` variables may have moved.
    """
    left, wall = 0, 1e200
    for n in range(touched):
        j = np.int64(b.touched[n])
        size, distance = abs(b.alpha[j]), abs(p.slope[b.at[j] - (b.alpha[j] < 0)] - b.price[j])
        # One test, and no division, for the many that lie too far.
        if (distance <= wall * size + DUAL) & (size > _PIVOT) & (b.basic[j] == 0):
            ratio, gives = _next_break(p, b, j)
            b.listed[left], b.ratio[left], b.gives[left] = j, ratio, gives
            left += 1
            # No step goes beyond a segment that takes up all of the excess.
            wall = min(wall, ratio + _TIED) if gives >= excess else wall
    count, left = left, 0
    for n in range(count):
        if b.ratio[n] <= wall:
            b.listed[left], b.ratio[left], b.gives[left] = b.listed[n], b.ratio[n], b.gives[n]
            left += 1
    while True:
        best, least, most = -1, 1e300, 0.0
        for n in range(left):
            if b.ratio[n] < least - _TIED or (b.ratio[n] < least + _TIED and b.gives[n] > most):
                best, least, most = n, min(least, b.ratio[n]), b.gives[n]
        if best < 0:
            return -1, 0.0, left
        moving, excess = np.int64(b.listed[best]), excess - most
        if excess <= 0.5 * PRIMAL:
            return int(moving), max(least, 0.0), left
        b.at[moving] += 1 if b.alpha[moving] > 0 else -1
        b.ratio[best], b.gives[best] = _next_break(p, b, moving)


@inner
def pivot(p: Program, b: Basis, leaving: int) -> bool:
    """Brings a basic variable to a breakpoint and out of the basis, or into another of its segments.

    Returns False if nothing can, or if the basis has become singular.
    """
    above = b.value[leaving] > b.high[leaving]
    excess = b.value[leaving] - b.high[leaving] if above else b.low[leaving] - b.value[leaving]
    count = find_row(p, b, leaving)
    touched = _price_row(p, b, leaving, count, 1.0 if above else -1.0)
    b.at[leaving], b.basic[leaving] = b.at[leaving] + above, 0
    entering, step, listed = _ratio_test(p, b, touched, excess)
    falls, b.basic[leaving] = entering >= 0 and b.alpha[entering] < 0, 1
    for n in range(touched):
        j = b.touched[n]
        b.price[j], b.alpha[j], b.marked[j] = b.price[j] + step * b.alpha[j], 0.0, 0
    if entering < 0:
        return False

    flipped = False
    for n in range(listed):
        v = np.int64(b.listed[n])
        if v != leaving and p.point[b.at[v]] != b.value[v]:
            if not flipped:
                clear(b.moves, p.rows + b.sizes[OPEN])
            add_column(p, b, v, p.point[b.at[v]] - b.value[v])
            place(p, b, v)
            flipped = True
    if flipped:
        absorb(p, b)
        move_basic(p, b, 1.0)
    b.at[entering] -= falls
    b.price[entering] = p.slope[b.at[entering]]
    b.sizes[PIVOTS] += 1
    if entering != leaving:
        solve_column(p, b, entering)
        entry = b.column[b.position[leaving]] if leaving < p.columns else -b.moves[leaving - p.columns]
        if not abs(entry) > ZERO:
            return False
        move = (b.value[leaving] - p.point[b.at[leaving]]) / entry
        move_basic(p, b, move)
        b.value[entering] += move
        exchange(p, b, leaving, entering, entry, count)
        b.sizes[WEAR] += MOST_WEAR // 8 if abs(entry) < _SMALL_PIVOT else 1
        place(p, b, leaving)
    place(p, b, entering)
    return True
