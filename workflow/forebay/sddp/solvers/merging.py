"""Merges a stage's parallel columns into variables with piecewise linear costs, for the compiled solver.

The plants at one bus differ only in cost and capacity, so together they are one variable whose cost is their
merit order. A row's own slack is parallel to every column that stands in that row alone, and takes them in.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers.kernel.program import BOX, SPARE_SLOTS, Program
from forebay.sddp.solvers.scaling import ScaledStage


@dataclass(frozen=True)
class Merged:
    """`program`, and how its variables are shared out again: each segment is a piece of one column."""

    program: Program
    tie_slope: Floats  # beside the program's slopes
    variable: Ints
    # A piece is `anchor` + (its variable - `point`), within its `limits`.
    anchor: Floats
    point: Floats
    limits: tuple[Floats, Floats]
    to_columns: sparse.csr_array

    def columns(self, values: Floats) -> Floats:
        """Returns the scaled stage's columns, from the `values` of the variables, a row for each solution."""
        pieces = (self.anchor + (values[:, self.variable] - self.point)).clip(*self.limits)
        return np.asarray(pieces @ self.to_columns)


def merge(scaled: ScaledStage, states: int) -> Merged:
    """Returns the stage as the compiled solver takes it. `states` counts the stocks and the lags."""
    tie_cost = np.append(scaled.stage.tie_cost * scaled.scale.column, 0.0)
    tie_cost /= np.abs(tie_cost[tie_cost != 0]).min(initial=np.inf)
    height, width = scaled.matrix.shape
    by_column, slots = scaled.matrix.tocsc(), len(scaled.cut_columns) + SPARE_SLOTS
    variable, factor, kept = _parallel(by_column, scaled.cut_columns)
    own = len(kept) + np.arange(height + slots)
    variable, factor, none = (
        np.append(variable, own),
        np.append(factor, np.ones(len(own))),
        np.zeros(len(own)),
    )
    lower = np.concatenate([scaled.columns[0], scaled.rows[0], np.zeros(slots)]) * factor
    upper = np.concatenate([scaled.columns[1], scaled.rows[1], np.full(slots, np.inf)]) * factor
    lower, upper = np.minimum(lower, upper).clip(min=-BOX), np.maximum(lower, upper).clip(max=BOX)
    # A column without bounds becomes two pieces, so that it has a breakpoint to stand at.
    free = np.flatnonzero((lower == -BOX) & (upper == BOX))
    source, lower, upper = (
        np.append(np.arange(len(lower)), free),
        np.append(lower, 0 * free),
        np.append(upper, upper[free]),
    )
    upper[free] = 0
    slope, tie = ((np.append(it, none) / factor)[source] for it in (scaled.cost, tie_cost))
    order = np.lexsort((lower > -BOX, upper == BOX, tie, slope, variable[source]))
    source, lower, upper, slope, tie = (it[order] for it in (source, lower, upper, slope, tie))

    group = variable[source]
    counts = np.bincount(group)
    first = np.cumsum(counts) - counts
    rank, place = np.arange(len(group)) - first[group], np.arange(len(group)) + 2 * group + 1

    def at_breakpoints(before: Floats, after: Floats) -> Floats:
        """Sums `before` over the pieces left of each breakpoint, and `after` over those right of it."""
        sums = np.zeros((2, len(counts), counts.max() + 2))
        sums[0, group, rank + 2], sums[1, group, rank + 1] = before, after
        total = sums[0].cumsum(axis=1) + sums[1, :, ::-1].cumsum(axis=1)[:, ::-1]
        return np.append(total[np.arange(total.shape[1]) < counts[:, None] + 2], 0.0)

    point, cost = at_breakpoints(upper, lower), at_breakpoints(slope * upper, slope * lower)
    slopes, ties = np.full(len(point), np.inf), np.zeros(len(point))
    slopes[place[first] - 1], slopes[place], ties[place] = -np.inf, slope, tie
    # A row starts in the basis, in the segment of its slack, and a column at its cheapest finite breakpoint.
    start = place[first] + np.bincount(group, (slope < 0) | (slope == 0) & (lower == -BOX)).astype(int)
    start[group[source >= width]] = place[source >= width]
    columns = by_column[:, kept]
    rows = columns.tocsr()
    program = Program(
        columns=len(kept),
        rows=height,
        stocks=len(scaled.cut_columns) - 1,
        states=states,
        slots=slots,
        row_start=rows.indptr.astype(np.int32),
        column_of=rows.indices.astype(np.int32),
        row_entry=rows.data,
        column_start=columns.indptr.astype(np.int32),
        row_of=columns.indices.astype(np.int32),
        column_entry=columns.data,
        point=point,
        cost=cost,
        slope=slopes,
        start=start.astype(np.int32),
        units=np.append(scaled.state_scale, scaled.scale.money),
    )
    real = source < width
    from_right = (np.abs(upper) < np.abs(lower))[real]
    pieces = np.arange(real.sum())
    return Merged(
        program,
        ties,
        group[real],
        np.where(from_right, upper[real], lower[real]),
        point[place[real] + from_right],
        (lower[real], upper[real]),
        sparse.csr_array((1 / factor[source[real]], (pieces, source[real])), shape=(len(pieces), width)),
    )


def _parallel(matrix: sparse.csc_array, in_cuts: Ints) -> tuple[Ints, Floats, Ints]:
    """Returns each column's variable and what a unit of it adds to that, and the columns that are kept.

    Those `in_cuts` come first, each alone. A row's variable is minus all that stands in that row alone.
    """
    counts, width = np.diff(matrix.indptr), matrix.shape[1]
    owner = np.repeat(np.arange(width), counts)
    lead, top = (
        np.append(matrix.data, 1.0)[matrix.indptr[:-1]],
        np.append(matrix.indices, 0)[matrix.indptr[:-1]],
    )
    lead[counts == 0] = 1.0
    alone = (counts == 1) & ~np.isin(np.arange(width), in_cuts)
    shared = np.setdiff1d(np.flatnonzero(~alone), in_cuts)
    # Columns are compared by two random sums of their entries, which agree only where all entries do.
    weights = np.random.default_rng(0).random((2, matrix.shape[0]))[:, matrix.indices]
    digits, exponent = np.frexp(matrix.data / lead[owner])
    shape = np.ldexp(digits.round(12), exponent)
    sums = [np.bincount(owner, it * shape, width)[shared] for it in weights]
    _, firsts, alike = np.unique(sums[0] + 1j * sums[1], return_index=True, return_inverse=True)
    by_place = np.argsort(firsts)
    kept = np.concatenate([in_cuts, shared[firsts[by_place]]])
    variable, factor = len(kept) + top, -lead
    variable[in_cuts], factor[in_cuts] = np.arange(len(in_cuts)), 1.0
    variable[shared], factor[shared] = (
        len(in_cuts) + np.argsort(by_place)[alike],
        lead[shared] / lead[shared[firsts[alike]]],
    )
    return variable, factor, kept
