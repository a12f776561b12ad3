"""The arrays that the compiled solver works on. It sees each as a pointer, so a matrix is one flat row.

Its variables are the columns y, and then one for each row: matrix y less the row's shift. The first columns
are the stocks and the future cost. The last rows are slots for cuts, which are opened as they are needed.

Each variable has a convex, piecewise linear cost and finite bounds. A variable outside the basis stands at a
breakpoint, and its price lies between the slopes on either side. One in the basis has a segment, whose slope
is its price. So any basis is made dual feasible by moving the others to other breakpoints.
"""

from typing import NamedTuple

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers.kernel.vectors import RUN

BOX = 1e9  # stands for an infinite bound
# No more cuts can bind than there are stocks, plus one. So many more may stay in their slots.
SPARE_SLOTS = 6
# The places in `Basis.sizes`: the core's size, the open slots, the inverse's wear and the count of pivots.
CORE, OPEN, WEAR, PIVOTS = range(4)
# A cut from the dual pools has no place in the table. It is reported once, when it first binds.
MADE, TOLD = -1, -2


class Program(NamedTuple):
    """A scaled stage without its cuts. The matrix stands twice: row by row, and column by column."""

    columns: int
    rows: int
    stocks: int
    states: int  # the stocks and the lags
    slots: int
    row_start: Ints
    column_of: Ints
    row_entry: Floats
    column_start: Ints
    row_of: Ints
    column_entry: Floats
    # These have an entry for each breakpoint, and one before each variable's first, whose slope is -inf.
    point: Floats
    cost: Floats
    slope: Floats  # to the right of the point; inf at a variable's last
    start: Ints  # for each variable, the breakpoint that a cold start begins at
    units: Floats  # of the stocks, and last of money


class Basis(NamedTuple):
    """A basis, and the scratch space of a pivot."""

    at: Ints  # each variable's breakpoint, or in the basis the one at which its segment begins
    basic: Ints  # 1 or 0
    position: Ints  # each variable's among the core's columns or rows
    core_rows: Ints
    core_columns: Ints
    slot_cut: Ints  # its place in the table of cuts, or one of `MADE` and `TOLD`
    marked: Ints  # these three by variable
    touched: Ints
    listed: Ints
    rho_rows: Ints
    value: Floats
    price: Floats  # the duals times the variable's column; a row's is minus its dual
    low: Floats  # the ends of the segment, or the breakpoint twice
    high: Floats
    shift: Floats  # by row
    alpha: Floats  # by variable
    ratio: Floats  # these two by place in `listed`
    gives: Floats
    moves: Floats  # by row
    rho: Floats  # by row of the core
    column: Floats  # these two by column of the core
    tau: Floats
    slot_rows: Floats  # over (slot, stock), with the future cost as the last stock
    slot_columns: Floats  # the same, transposed
    slot_cuts: Floats  # over (slot, 1 + state): the intercept and the slopes, in the problem's units
    state: Floats  # the stocks of the latest solution, and the lags that go with them
    sizes: Ints
    inverse: Floats  # of the core, transposed: over (row, column), with `side` entries to a row
    side: int

    @classmethod
    def sized_for(cls, p: Program) -> "Basis":
        """Returns arrays of the right sizes. Their content means nothing before a cold start."""
        # Rows that lie a power of two apart would compete for the same places in the processor's cache.
        side = (min(p.rows + p.slots, p.columns) + 8) // 16 * 16 + 20
        length, in_slots = len(p.start) + side + RUN, np.zeros((2, p.slots * (p.stocks + 1)))
        arrays = (*np.zeros((10, length), np.int32), *np.zeros((12, length)), *in_slots)
        cuts = np.zeros(p.slots * (1 + p.states)), np.zeros(p.states)
        return cls(*arrays, *cuts, np.zeros(4, np.int64), np.empty(side * side), side)  # type: ignore[call-arg]
