"""Solves a stage for many states and outcomes in turn, each from the basis of the one before."""

from typing import NamedTuple

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers.kernel.compiling import after, compiled, inner, pointers
from forebay.sddp.solvers.kernel.cut_rows import CutTable, move_cuts
from forebay.sddp.solvers.kernel.pivoting import DUAL
from forebay.sddp.solvers.kernel.pricing import Pools, move_planes
from forebay.sddp.solvers.kernel.program import MADE, OPEN, TOLD, Basis, Program
from forebay.sddp.solvers.kernel.simplex import make_dual_feasible, optimise, start_cold
from forebay.sddp.solvers.kernel.vectors import add, clear


class Links(NamedTuple):
    """How a stage meets its neighbours. Its inputs are the state at its start, then the noise."""

    entries: int
    row: Ints  # these three hold how far each input shifts each row
    input_of: Ints
    entry: Floats
    lag_of: Ints  # the input that each of the next lags is
    nudge: Floats  # by row
    tie_slope: Floats  # beside the program's slopes


class Batch(NamedTuple):
    """The first arrays have a row for each solve."""

    solves: int
    width: int
    tolerance: float
    operates: bool  # whether ties are broken, and `variables` and `duals` are filled
    inputs: Floats
    value: Floats  # NaN where no optimum was proved
    future: Floats
    state: Floats
    slopes: Floats  # of the value, by input
    variables: Floats
    duals: Floats  # which also hold just beyond the solution, along the nudge
    cuts: Floats  # those from the pools that bind in some solve, as many as `made` says
    made: Ints


@inner
def _take_inputs(p: Program, b: Basis, links: Links, inputs: Floats) -> None:
    clear(b.shift, p.rows)
    for e in range(links.entries):
        b.shift[links.row[e]] += links.entry[e] * inputs[links.input_of[e]]
    for m in range(p.states - p.stocks):
        b.state[p.stocks + m] = inputs[links.lag_of[m]]


@inner
def _read_value(p: Program, b: Basis, batch: Batch, n: int) -> None:
    cost = 0.0
    for j in range(p.columns + p.rows):
        at = b.at[j]
        if b.basic[j]:  # counted from the nearer end of its segment, since the other may be at infinity
            at += abs(p.point[at + 1]) < abs(p.point[at])
            cost += p.slope[b.at[j]] * (b.value[j] - p.point[at])
        cost += p.cost[at]
    batch.value[n], batch.future[n] = cost * p.units[p.stocks], b.value[p.stocks] * p.units[p.stocks]
    for s in range(p.states):
        batch.state[n * p.states + s] = b.value[s] * p.units[s] if s < p.stocks else b.state[s]
    for j in range(p.columns + p.rows if batch.operates else 0):
        batch.variables[n * (p.columns + p.rows) + j] = b.value[j]


@inner
def _read_slopes(p: Program, b: Basis, links: Links, pools: Pools, batch: Batch, n: int) -> None:
    slopes, width = after(batch.slopes, n * batch.width), 1 + p.states
    for e in range(links.entries):
        price = b.price[p.columns + links.row[e]]
        # A price within the tolerance is none. In a cut, it would make for tiny pivots.
        slopes[links.input_of[e]] -= links.entry[e] * price * p.units[p.stocks] * (abs(price) > DUAL)
    for slot in range(b.sizes[OPEN]):
        cut, j = after(b.slot_cuts, slot * width), p.columns + p.rows + slot
        weight = -b.price[j] * b.slot_columns[p.stocks * p.slots + slot]
        for m in range(0 if b.basic[j] else p.states - p.stocks):
            slopes[links.lag_of[m]] += weight * cut[1 + p.stocks + m]
        if b.slot_cut[slot] == MADE and not b.basic[j]:
            for s in range(width):
                batch.cuts[batch.made[0] * width + s] = cut[s]
            b.slot_cut[slot], batch.made[0] = TOLD, batch.made[0] + 1
    for k in range(pools.first_branch[pools.children]):
        pools.used[pools.best[k]] = 1


@inner
def _among_the_optima(p: Program, b: Basis, links: Links, tied: Floats) -> None:
    """Sets slopes that hold each variable to the segments whose slope is its price, and there break ties."""
    for e in range(p.start[p.columns + p.rows + p.slots - 1] + 2):
        tied[e] = p.slope[e]
    for j in range(p.columns + p.rows + b.sizes[OPEN]):
        first = end = np.int64(b.at[j])
        level, room = b.price[j], DUAL + 1e-11 * abs(b.price[j])
        if b.basic[j] or p.slope[first] <= level + room:
            level = p.slope[first]
        elif p.slope[first - 1] >= level - room:
            level = p.slope[first - 1]
        while p.slope[first - 1] == level:
            first -= 1
        while p.slope[end] == level:
            end += 1
        tied[first - 1], tied[end] = -np.inf, np.inf
        for e in range(first, end):
            tied[e] = links.tie_slope[e]


@compiled
def solve(
    program: Program, ties: Program, basis: Basis, stage: Links, cuts: CutTable, planes: Pools, rows: Batch
) -> None:
    """Fills the batch's results from its inputs. `ties` is the program with slopes to overwrite."""
    p, tied, b, links = pointers(program), pointers(ties), pointers(basis), pointers(stage)
    table, pools, batch, warm = pointers(cuts), pointers(planes), pointers(rows), False
    for n in range(batch.solves):
        for attempt in range(2 if warm else 1):
            if attempt or not warm:
                start_cold(p, b)
            _take_inputs(p, b, links, after(batch.inputs, n * batch.width))
            move_cuts(p, b, table)
            move_planes(p, b, pools, n > 0)
            add(b.shift, 1.0 * batch.operates, links.nudge, p.rows)
            warm = optimise(p, b, table, pools, batch.tolerance)
            if warm and batch.operates:
                for i in range(p.rows):
                    batch.duals[n * p.rows + i] = -b.price[p.columns + i]
                _take_inputs(p, b, links, after(batch.inputs, n * batch.width))
                warm = optimise(p, b, table, pools, batch.tolerance)
            if warm and batch.operates:
                _among_the_optima(p, b, links, tied.slope)
                warm = make_dual_feasible(tied, b) >= 0 and optimise(tied, b, table, pools, batch.tolerance)
            if warm:
                break
        batch.value[n] = np.nan
        if warm:
            _read_value(p, b, batch, n)
        if warm and batch.operates:
            warm = make_dual_feasible(p, b) >= 0
        elif warm:
            _read_slopes(p, b, links, pools, batch, n)
