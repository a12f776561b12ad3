"""The arrays that the compiled solver works on.

The variables are the columns y, then one for each row, matrix y. All have finite bounds, so any basis is
made dual feasible by moving variables to their other bound. The last rows are slots for cuts, opened as
they are needed. No more cuts can bind than there are stocks, plus one.
"""

from typing import NamedTuple

from forebay.sddp.arrays import Floats, Ints

BOX = 1e9  # stands for an infinite bound
SPARE_SLOTS = 4


class Program(NamedTuple):
    """A scaled stage and its basis. A slot's row has an entry for each stock, then for the future cost."""

    row_start: Ints
    column_of: Ints
    entry: Floats
    column_start: Ints
    column_end: Ints  # before the entries of slots that are not open
    row_of: Ints
    entry_of: Ints  # where each entry, column by column, lies in `entry`
    cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    reduced: Floats
    basic: Ints  # of each variable, 1 or 0
    norm: Floats  # of each basic variable's row of the whole inverse, squared
    position: Ints  # each variable's among the core's columns or rows, or -1
    core_rows: Ints
    core_columns: Ints
    inverse: Floats  # of the core, transposed: by its rows, then by its columns
    sizes: (
        Ints  # of the core, the number of rows with the open slots, and the pivots since the inverse was new
    )
    slot_cut: Ints


class Work(NamedTuple):
    alpha: Floats  # by variable
    listed: Ints
    moves: Floats  # by row
    rho: Floats  # by row of the core
    column: Floats  # these two by column of the core
    tau: Floats
    heights: Floats  # by cut


class Links(NamedTuple):
    """How a stage meets its neighbours. Its inputs are the stocks at its start, then the noise."""

    moving: Ints  # the slack of each row that inputs move
    lower: Floats  # of those rows, at inputs of zero
    upper: Floats
    start: Ints  # these three hold how far each input moves each of them, row by row
    input_of: Ints
    entry: Floats
    keep: Ints  # the next lags are (noise, lags)[keep]
    units: Floats  # of the stocks, and last of money
    offset: Floats  # of the cost; a single number
