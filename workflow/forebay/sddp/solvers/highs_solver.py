"""One stage on a persistent, warm-started HiGHS model that holds only the cuts it needs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.solvers.interface import StageStep
from forebay.sddp.solvers.scaling import ScaledStage, Scaling

_CUT_TOLERANCE = 1e-10  # relative; a cut that is violated by less stays out of the model
_TIE_STEP = 1e-4  # in scaled cost: well above the dual tolerance, well below real costs
_CUTS_AT_ONCE = 10
_WASTE_TOLERANCE = 1e-6
_BOUND_TOLERANCE = 1e-7  # the primal tolerance
NUDGE = 1e-5  # in scaled quantity: well above the primal tolerance


@dataclass(slots=True)
class Solution:
    """`columns` and `duals` are scaled; `HighsSolver.unscaled` gives them in the problem's units."""

    value: float  # the stage's own cost plus the discounted future
    future: float
    state: Floats  # what the next stage starts from, lags included
    columns: Floats
    duals: Floats
    cuts: Ints  # the cuts that the model held, in the order of their rows
    cut_scale: Floats


@dataclass(frozen=True)
class SolvedProgram:
    """A stage's scaled model at an optimum, for one use. First come the stage's columns and `own_rows`."""

    model: Any
    scale: Scaling
    own_rows: Ints  # all but the hulls of curves, where tangents have taken their place
    # Adds the cuts that the model lacks and that its solution touches or breaks, and says if there were any.
    add_cuts: Callable[[], bool]


class HighsSolver:
    """Solves one node's problem, holding only some of its cuts.

    A cut enters the model when a solution violates it, and leaves when it has long been slack. Every solution
    is therefore optimal against all cuts.
    """

    _tie_tolerance = 1e-7  # in scaled cost: a smaller price is rounding

    def __init__(
        self, problem: MultistageProblem, process: Process, t: int, cuts: Cuts, scale: Scaling | None = None
    ) -> None:
        self.stage = stage = problem.stages[t]
        self._problem, self._process, self._t, self._cuts = problem, process, t, cuts
        self._scaled = scaled = ScaledStage(stage, cuts.floor, scale)
        self._scale = scale = scaled.scale
        self._rows, self._states, self._solves = stage.matrix.shape[0], len(stage.state_columns), 0
        self._capacity = 24 + 4 * self._states

        small = scaled.coupling.shape[0] * scaled.coupling.shape[1] < 20_000
        self._coupling = scaled.coupling.toarray() if small else scaled.coupling
        self._coupling_t = self._coupling.T
        self._row_lower, self._row_upper = (bound[scaled.moving] for bound in scaled.rows)

        self._tie_columns = np.flatnonzero(stage.tie_cost).astype(np.int32)
        tie = (stage.tie_cost * scale.column)[self._tie_columns]
        self._tie_cost = _TIE_STEP * tie / np.abs(tie).min(initial=np.inf)
        self.restart()

    def restart(self, cuts: Cuts | None = None) -> None:
        """Forgets every earlier solve. Other `cuts` with the same floor may take the place of its own."""
        scaled, self._cuts, self._solves = self._scaled, self._cuts if cuts is None else cuts, 0
        # Its type stubs leave out the methods that work on many rows at once.
        self._highs: Any = highs.load(scaled.matrix, scaled.rows, scaled.columns, scaled.cost)
        self._nudged = np.flatnonzero(self.stage.nudge).astype(np.int32)
        self._held = np.zeros(0, dtype=np.intp)
        self._held_scale = np.zeros(0)
        self._last_binding = np.zeros(0, dtype=np.int64)

    def configure(self, options: highs.Options) -> None:
        """Sets other options than those for many small solves, until a restart or a failed solve."""
        highs.configure(self._highs, options)

    def start_from(self, other: "HighsSolver") -> None:
        """Takes the basis of another stage as the first to try, if its rows and columns are as many."""
        basis = other._highs.getBasis()
        if basis.valid and other.stage.matrix.shape == self.stage.matrix.shape:
            # Without the other's cuts it has too many basic variables, which HiGHS mends in an alien basis.
            basis.row_status, basis.alien = basis.row_status[: self._rows], True
            self._highs.setBasis(basis)

    def reprice(self, cost: Floats) -> None:
        """Sets other costs for the stage's own columns, from now on."""
        own = np.arange(len(cost), dtype=np.int32)
        self._scaled.cost[own] = cost * self._scale.column[own] / self._scale.money
        self._highs.changeColsCost(len(own), own, self._scaled.cost[own])

    def solve(self, state: Floats, noise: Floats) -> Solution:
        return self._solve_with_highs(self._take_inputs(state, noise))

    def act(self, state: Floats, noise: Floats) -> StageStep:
        """Returns a step with the decision that a simulation would take."""
        return self.as_step(self._least_wasteful(self.solve(state, noise)), state, noise)

    def operate(self, state: Floats, noise: Floats) -> Solution:
        """Returns the decision of `act`, with the duals that prices are read from."""
        best = self.solve(state, noise)
        duals = self._settled_duals(best)
        return replace(self._least_wasteful(best), duals=duals)

    def solved_program(self, state: Floats, noise: Floats) -> SolvedProgram:
        """Returns a copy of the model at an optimum for these inputs, with every cut that touches it."""
        self.solve(state, noise)
        model, levels, money = highs.copy(self._highs), self._levels, self._scale.money
        lacking = np.setdiff1d(np.arange(len(levels)), self._held)

        def add_cuts() -> bool:
            nonlocal lacking
            *state, future = _array(model.getSolution().col_value)[self._scaled.cut_columns]
            heights = levels + self._cuts.slopes[:, : self._states] @ (state * self._scaled.state_scale)
            excess = heights[lacking] / money - future + _CUT_TOLERANCE * (abs(future) + 1)
            highest = np.argsort(-excess)[: min(np.count_nonzero(excess > 0), _CUTS_AT_ONCE)]
            for cut in lacking[highest]:
                self._add_cut(model, cut, levels)
            lacking = np.delete(lacking, highest)
            return len(highest) > 0

        while (solved := highs.run(model)) and add_cuts():
            pass
        if not solved:
            raise StageFailure(self._problem, self._t, self._inputs, model.getModelStatus().name)
        return SolvedProgram(model, self._scale, np.arange(self._rows), add_cuts)

    def _least_wasteful(self, best: Solution) -> Solution:
        """Returns the decision of least tie cost among those as cheap as `best`, with its value and duals."""
        if not (best.columns[self.stage.waste].min(axis=1) > _WASTE_TOLERANCE).any():
            return best
        with self._among_the_optima(best):
            try:
                tidy = self._optimise()
            except StageFailure:  # rounding can leave no room at all among the optima
                return best
        return replace(best, future=tidy.future, state=tidy.state, columns=tidy.columns)

    @contextmanager
    def _among_the_optima(self, best: Solution) -> Iterator[None]:
        """Pins each column and row that has a price, so that tie costs decide among what can still move."""
        model, found, (lower, upper) = self._highs, self._found, self._scaled.columns
        columns = np.flatnonzero(np.abs(_array(found.col_dual)) > self._tie_tolerance).astype(np.int32)
        low, high = self._row_bounds()
        rows = np.flatnonzero((np.abs(best.duals) > self._tie_tolerance) & (low < high)).astype(np.int32)
        binding = _array(found.row_value)[rows]
        tied, cost = self._tie_columns, self._scaled.cost[self._tie_columns]
        model.changeColsBounds(len(columns), columns, best.columns[columns], best.columns[columns])
        model.changeRowsBounds(len(rows), rows, binding, binding)
        model.changeColsCost(len(tied), tied, cost + self._tie_cost)
        yield
        model.changeColsCost(len(tied), tied, cost)
        model.changeRowsBounds(len(rows), rows, low[rows], high[rows])
        model.changeColsBounds(len(columns), columns, lower[columns], upper[columns])

    def _row_bounds(self) -> tuple[Floats, Floats]:
        """Returns the model's row bounds at the latest inputs, with those of its cuts."""
        lower = np.concatenate([self._scaled.rows[0], self._levels[self._held] * self._held_scale])
        upper = np.concatenate([self._scaled.rows[1], np.full(len(self._held), np.inf)])
        lower[self._scaled.moving] += self._shift
        upper[self._scaled.moving] += self._shift
        return lower, upper

    def _settled_duals(self, solution: Solution) -> Floats:
        """Returns duals of the latest solution that also hold just beyond it, along the stage's nudge."""
        stage, model, (lower, upper) = self.stage, self._highs, self._row_bounds()
        if not len(self._nudged) or self._basis_holds(solution, lower, upper):
            return solution.duals
        while len(rows := self._nudged):
            step = NUDGE * stage.nudge[rows]
            model.changeRowsBounds(len(rows), rows, lower[rows] + step, upper[rows] + step)
            solved = highs.solve_once(model)
            found = np.array(model.getSolution().row_dual if solved else model.getDualRay()[2])[: self._rows]
            model.changeRowsBounds(len(rows), rows, lower[rows], upper[rows])
            if solved:
                return np.concatenate([found, solution.duals[self._rows :]])
            # No more can be had in the rows that prove it, as at a node with no supply: leave them be.
            self._nudged = rows[found[rows] == 0] if found.size and found[rows].any() else rows[:0]
        return solution.duals

    def _basis_holds(self, solution: Solution, lower: Floats, upper: Floats) -> bool:
        """Returns whether the nudge leaves every basic variable within its bounds, without a solve."""
        step = np.zeros(len(lower))
        step[self._nudged] = NUDGE * self.stage.nudge[self._nudged]
        (status, basic), (solved, move) = self._highs.getBasicVariables(), self._highs.getBasisSolve(step)
        if not status == solved == highspy.HighsStatus.kOk:
            return False
        # HiGHS numbers row i as -1 - i, and its variable is minus the row's value.
        value = np.concatenate([solution.columns, -_array(self._found.row_value)[::-1]])[basic] + move
        least = np.concatenate([self._scaled.columns[0], -upper[::-1]])[basic]
        most = np.concatenate([self._scaled.columns[1], -lower[::-1]])[basic]
        return bool(np.maximum(least - value, value - most).max() <= _BOUND_TOLERANCE)

    def support(self, solution: Solution, state: Floats, noise: Floats) -> tuple[float, Floats, Floats]:
        """Returns a plane under this stage's value: its intercept, and its slopes by state and by noise."""
        gradient = self._coupling_t @ solution.duals[self._scaled.moving] * self._scale.money
        by_state, by_noise = gradient[: self._states], gradient[self._states :]
        if len(state) > self._states:
            weights = solution.duals[self._rows :] * solution.cut_scale * self._scale.money
            by_kept = weights @ self._cuts.slopes[solution.cuts, self._states :]
            by_past = np.bincount(self._process.keep, by_kept, len(noise) + len(by_kept))
            by_state, by_noise = (
                np.concatenate([by_state, by_past[len(noise) :]]),
                by_noise + by_past[: len(noise)],
            )
        return solution.value - float(by_state @ state + by_noise @ noise), by_state, by_noise

    def unscaled(self, solution: Solution) -> tuple[Floats, Floats]:
        """Returns the stage's own variables and row duals, in the problem's units."""
        scale = self._scale
        return solution.columns[:-1] * scale.column, solution.duals[: self._rows] * scale.row * scale.money

    def as_step(self, solution: Solution, state: Floats, noise: Floats) -> StageStep:
        plane = np.hstack(self.support(solution, state, noise))
        return StageStep(solution.value, solution.future, solution.state, plane)

    def _take_inputs(self, state: Floats, noise: Floats) -> Floats:
        """Returns how far the moving rows shift. The next lags are known by now, so they shift the cuts."""
        self._solves += 1
        self._inputs = np.concatenate([state[: self._states], noise])
        self._levels, self._lags = self._cuts.intercepts, state[self._states :]
        if len(self._lags):
            self._lags = self._process.next_lags(self._lags, noise)
            self._levels = self._levels + self._cuts.slopes[:, self._states :] @ self._lags
        self._shift: Floats = self._coupling @ self._inputs
        return self._shift

    def _solve_with_highs(self, shift: Floats) -> Solution:
        self._drop_slack_cuts()
        self._highs.changeRowsBounds(
            len(shift), self._scaled.moving, self._row_lower + shift, self._row_upper + shift
        )
        if len(self._lags):
            held = len(self._held)
            rows = np.arange(self._rows, self._rows + held, dtype=np.int32)
            bounds = self._levels[self._held] * self._held_scale
            self._highs.changeRowsBounds(held, rows, bounds, np.full(held, np.inf))
        return self._optimise()

    def _optimise(self) -> Solution:
        money, slopes = self._scale.money, self._cuts.slopes[:, : self._states]
        while True:
            if not highs.run(self._highs):
                raise StageFailure(self._problem, self._t, self._inputs, self._highs.getModelStatus().name)
            self._found = found = self._highs.getSolution()
            columns = _array(found.col_value)
            state = columns[self.stage.state_columns] * self._scaled.state_scale
            future = float(columns[-1]) * money
            if len(self._held) == len(self._levels):
                break
            heights = self._levels + slopes @ state
            heights[self._held] = -np.inf
            highest = int(heights.argmax())
            if heights[highest] <= future + _CUT_TOLERANCE * (abs(future) + money):
                break
            self._hold(highest)
        duals = _array(found.row_dual)
        self._last_binding[duals[self._rows :] != 0] = self._solves
        value = self._highs.getObjectiveValue() * money + self.stage.offset
        return Solution(
            value, future, np.concatenate([state, self._lags]), columns, duals, self._held, self._held_scale
        )

    def _add_cut(self, model: Any, cut: int, levels: Floats | None = None) -> float:
        """Adds a cut to `model` as a row, and returns that row's scale."""
        money, slope = self._scale.money, self._cuts.slopes[cut, : self._states] * self._scaled.state_scale
        # Steep cuts are scaled down halfway, so that neither end of their row is extreme.
        scale = (np.abs(slope).max(initial=money) * money) ** -0.5
        row = np.concatenate([-slope, [money]]) * scale
        level = (self._levels if levels is None else levels)[cut]
        model.addRow(level * scale, np.inf, len(row), self._scaled.cut_columns, row)
        return float(scale)

    def _hold(self, cut: int) -> None:
        scale = self._add_cut(self._highs, cut)
        self._held = np.append(self._held, cut)
        self._held_scale = np.append(self._held_scale, scale)
        self._last_binding = np.append(self._last_binding, self._solves)

    def _drop_slack_cuts(self) -> None:
        """Deletes old cuts that are in the basis, which leaves the rest of it a valid warm start."""
        if len(self._held) <= self._capacity:
            return
        basic = self._highs.getBasicVariables()[1]
        slack = -1 - basic[basic < -self._rows] - self._rows
        oldest = slack[np.argsort(self._last_binding[slack], kind="stable")]
        drop = np.sort(oldest[: len(self._held) - self._capacity * 2 // 3])
        self._highs.deleteRows(len(drop), (drop + self._rows).astype(np.int32))
        self._held = np.delete(self._held, drop)
        self._held_scale = np.delete(self._held_scale, drop)
        self._last_binding = np.delete(self._last_binding, drop)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))
