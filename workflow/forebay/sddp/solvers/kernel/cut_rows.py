"""Finds the stored cut that a solution violates most, and puts cuts in the slots.

The search runs in single precision, which is twice as quick. A slot always gets the cut's exact numbers.
"""

from typing import NamedTuple

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.solvers.kernel.compiling import after, inner
from forebay.sddp.solvers.kernel.pivoting import PRIMAL, place
from forebay.sddp.solvers.kernel.program import OPEN, SPARE_SLOTS, Basis, Program
from forebay.sddp.solvers.kernel.vectors import RUN, combine, dot, highest

EXACT = 1e-9  # the tightest tolerance, relative to the future cost


class CutTable(NamedTuple):
    """future cost >= rows @ (1, state), in the problem's units."""

    cuts: int
    padded: int
    rows: Floats  # over (cut, 1 + state)
    origin: Floats
    # The rest is in single precision, and counts the state from `origin` to keep its numbers small.
    by_state: Floats  # over (state, padded)
    offset: Floats  # the state less the origin
    at_origin: Floats
    levels: Floats  # at the present lags
    heights: Floats
    zeros: Floats

    @classmethod
    def of(cls, rows: Floats, origin: Floats) -> "CutTable":
        count, padded = len(rows), -(-len(rows) // RUN) * RUN
        by_state, by_cut = np.zeros((len(origin), padded), np.float32), np.zeros((4, padded), np.float32)
        by_state[:, :count] = rows[:, 1:].T
        by_cut[0, :count], by_cut[0, count:] = rows @ np.append(1.0, origin), -np.inf
        exact, offset = (np.ascontiguousarray(it, float) for it in (rows, origin)), np.float32(origin)
        return cls(count, padded, *exact, by_state, offset, *by_cut)  # type: ignore[call-arg]


@inner
def height(p: Program, b: Basis, cut: Floats) -> float:
    return cut[0] + dot(after(cut, 1), b.state, p.states)


@inner
def _set_level(p: Program, b: Basis, slot: int) -> None:
    cut, scale = after(b.slot_cuts, slot * (1 + p.states)), b.slot_columns[p.stocks * p.slots + slot]
    level = cut[0] + dot(after(cut, 1 + p.stocks), after(b.state, p.stocks), p.states - p.stocks)
    b.shift[p.rows + slot] = level * scale / p.units[p.stocks]


@inner
def move_cuts(p: Program, b: Basis, table: CutTable) -> None:
    """Moves every cut to the lags of the basis."""
    for s in range(p.stocks, p.states):
        table.offset[s] = b.state[s] - table.origin[s]
    lags, rows = after(table.offset, p.stocks), after(table.by_state, p.stocks * table.padded)
    combine(table.levels, table.at_origin, lags, rows, p.states - p.stocks, table.padded)
    for slot in range(b.sizes[OPEN]):
        _set_level(p, b, slot)


@inner
def most_violated(p: Program, b: Basis, table: CutTable, allowed: float, exact: bool) -> int:
    """Returns a cut outside the slots that is above `allowed` at the state of the basis, or -1."""
    if not table.cuts:
        return -1
    for s in range(p.stocks):
        table.offset[s] = b.state[s] - table.origin[s]
    combine(table.heights, table.levels, table.offset, table.by_state, p.stocks, table.padded)
    for slot in range(b.sizes[OPEN]):
        if b.slot_cut[slot] >= 0:
            table.heights[b.slot_cut[slot]] = -np.inf
    cut = highest(table.heights, table.zeros, table.padded, table.cuts - 1)
    seems = table.heights[cut] > allowed
    if seems and height(p, b, after(table.rows, cut * (1 + p.states))) > allowed:
        return cut
    # Rounding may have hidden a violation, if it has shown a false one or the tolerance is as fine as it.
    cut = -1
    for c in range(table.cuts if seems or exact else 0):
        exactly = height(p, b, after(table.rows, c * (1 + p.states)))
        if exactly > allowed and table.heights[c] > -np.inf:
            cut, allowed = c, exactly
    return cut


@inner
def take_cut(p: Program, b: Basis, cut: Floats, number: int) -> bool:
    """Puts a cut in the slackest slot, or a new one if few are slack. Returns whether it asks for a pivot."""
    first, money, slopes = p.columns + p.rows, p.units[p.stocks], after(cut, 1)
    slot, room, slack = -1, -np.inf, 0
    for n in range(b.sizes[OPEN]):
        slack += b.basic[first + n]
        if b.basic[first + n] and b.value[first + n] > room:
            slot, room = n, b.value[first + n]
    if slack < SPARE_SLOTS and b.sizes[OPEN] < p.slots:
        slot, b.sizes[OPEN] = b.sizes[OPEN], b.sizes[OPEN] + 1
    steepest, own = money, after(b.slot_cuts, slot * (1 + p.states))
    for s in range(1 + p.states):
        own[s] = cut[s]
    for s in range(p.stocks):
        steepest = max(steepest, abs(slopes[s] * p.units[s]))
    # Steep cuts are scaled down halfway, so that neither end of their row is extreme.
    scale, j, row = 1 / np.sqrt(steepest * money), first + slot, after(b.slot_rows, slot * (p.stocks + 1))
    for s in range(p.stocks + 1):
        row[s] = (money if s == p.stocks else -slopes[s] * p.units[s]) * scale
        b.slot_columns[s * p.slots + slot] = row[s]
    b.slot_cut[slot], b.basic[j], b.at[j], b.price[j] = number, 1, p.start[j], 0.0
    _set_level(p, b, slot)
    b.value[j] = dot(row, b.value, p.stocks + 1) - b.shift[p.rows + slot]
    place(p, b, j)
    return b.value[j] < -PRIMAL
