"""A dual simplex method for stages of up to about a thousand rows.

HiGHS spends much of a warm solve setting up for it, which this avoids. A result counts only once it has
passed the optimality conditions on the matrix itself.
"""

import numpy as np

from forebay.sddp.solvers.kernel.basis import renew, set_basic_values
from forebay.sddp.solvers.kernel.compiling import after, inner
from forebay.sddp.solvers.kernel.cut_rows import EXACT, CutTable, height, most_violated, take_cut
from forebay.sddp.solvers.kernel.pivoting import DUAL, MOST_WEAR, choose_leaving, pivot, place
from forebay.sddp.solvers.kernel.pricing import Pools, price
from forebay.sddp.solvers.kernel.program import BOX, CORE, MADE, OPEN, WEAR, Basis, Program
from forebay.sddp.solvers.kernel.vectors import dot

_RESIDUAL = 1e-10
_MOST_CORRECTIONS = 12
# A better cut may make further pivots under the present ones needless.
_PIVOTS_BETWEEN_CUTS = 16
_STEPS_UNPERTURBED = 24


@inner
def _set_prices(p: Program, b: Basis) -> bool:
    """Prices every column from the rows' duals. Corrects those and returns False if a basic price is off."""
    of_rows, right = after(b.price, p.columns), True
    for j in range(p.columns, p.columns + p.rows + b.sizes[OPEN]):
        if b.basic[j]:
            b.price[j] = p.slope[b.at[j]]
    for j in range(p.columns):
        total, scale = 0.0, 1.0
        for e in range(p.column_start[j], p.column_start[j + 1]):
            term = of_rows[p.row_of[e]] * p.column_entry[e]
            total, scale = total - term, max(scale, abs(term))
        if j <= p.stocks:
            term = dot(after(b.slot_columns, j * p.slots), after(of_rows, p.rows), b.sizes[OPEN])
            total, scale = total - term, max(scale, abs(term))
        b.price[j] = total
        if b.basic[j]:
            b.column[b.position[j]] = miss = p.slope[b.at[j]] - total
            right &= abs(miss) <= _RESIDUAL * scale
    for r in range(0 if right else b.sizes[CORE]):
        of_rows[b.core_rows[r]] -= dot(after(b.inverse, r * b.side), b.column, b.sizes[CORE])
    return right


@inner
def make_dual_feasible(p: Program, b: Basis) -> int:
    """Moves each variable outside the basis to the breakpoint that its price asks for.

    Returns how many moved, or -1 if the inverse is too worn to give prices.
    """
    tries, moved = 0, 0
    while not _set_prices(p, b):
        if (tries := tries + 1) == 3:
            return -1
    for j in range(p.columns + p.rows + b.sizes[OPEN]):
        at, own = b.at[j], b.price[j]
        room = DUAL + 1e-11 * abs(own)
        if ((own > p.slope[at] + room) | (own < p.slope[at - 1] - room)) & (b.basic[j] == 0):
            while own > p.slope[b.at[j]] + room:
                b.at[j] += 1
            while own < p.slope[b.at[j] - 1] - room:
                b.at[j] -= 1
            place(p, b, j)
            moved += 1
    return moved


@inner
def start_cold(p: Program, b: Basis) -> None:
    """Makes the rows' own variables the basis, and empties the slots."""
    b.sizes[CORE], b.sizes[OPEN], b.sizes[WEAR] = 0, 0, 0
    for j in range(p.columns + p.rows, p.columns + p.rows + p.slots):
        b.low[j], b.value[j], b.high[j] = 0.0, 0.0, 0.0
    for j in range(p.columns + p.rows):
        b.at[j], b.basic[j], b.value[j] = p.start[j], j >= p.columns, 0.0
        place(p, b, j)
    make_dual_feasible(p, b)


@inner
def _add_cut(p: Program, b: Basis, table: CutTable, pools: Pools, tolerance: float) -> bool:
    """Puts a cut that the solution violates by more than `tolerance` in a slot. False if there is none."""
    for s in range(p.stocks):
        b.state[s] = b.value[s] * p.units[s]
    future = b.value[p.stocks]
    allowed = (future + tolerance * (1 + abs(future))) * p.units[p.stocks]
    if pools.children:
        price(p, b, pools)
        if height(p, b, pools.cut) > allowed and take_cut(p, b, pools.cut, np.int64(MADE)):
            return True
    cut = most_violated(p, b, table, allowed, tolerance <= EXACT)
    return cut >= 0 and take_cut(p, b, after(table.rows, cut * (1 + p.states)), cut)


@inner
def _perturb(p: Program, b: Basis, step: int) -> None:
    """Moves each price that equals a slope away from it, each by another amount within the tolerance.

    Pivots then no longer tie, so they cannot go round in a circle. Prices are made anew before the end.
    """
    for j in range(p.columns + p.rows + b.sizes[OPEN]):
        left, right = p.slope[b.at[j] - 1], p.slope[b.at[j]]
        room = min(DUAL * (0.1 + 0.3 * ((j * 7919 + step) % 1009) / 1009), 0.5 * (right - left))
        if not b.basic[j]:
            b.price[j] = min(max(b.price[j], left + room), right - room)


@inner
def optimise(p: Program, b: Basis, table: CutTable, pools: Pools, tolerance: float) -> bool:
    """Solves from a dual feasible basis, until no cut is violated by more than `tolerance`, relatively.

    The cuts are those of the table, and all that the pools give. Returns False where no optimum was proved.
    """
    set_basic_values(p, b, 0.0)
    corrections, since, rows = 0, 0, p.rows + p.slots
    for step in range(6 * rows + 500):
        if b.sizes[WEAR] >= MOST_WEAR and not renew(p, b):
            return False
        if step % _STEPS_UNPERTURBED == _STEPS_UNPERTURBED - 1:
            _perturb(p, b, step)
        leaving = choose_leaving(p, b)
        if leaving >= 0 and since < _PIVOTS_BETWEEN_CUTS:
            if not pivot(p, b, leaving):
                return False
            since += 1
            continue
        since = 0
        if _add_cut(p, b, table, pools, tolerance) or leaving >= 0:
            continue
        moved = make_dual_feasible(p, b)
        if not set_basic_values(p, b, _RESIDUAL) and not moved:
            far = False
            for j in range(p.columns + p.rows + b.sizes[OPEN]):
                far |= abs(b.value[j]) > 0.25 * BOX
            return not far
        corrections += 1
        if corrections > _MOST_CORRECTIONS:
            return False
        if moved < 0 or corrections % 4 == 0:
            b.sizes[WEAR] = MOST_WEAR
    return False
