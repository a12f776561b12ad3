"""Finds a decision that lies on the curves, by a sequence of linear programs."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem, Stage
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.solvers.highs_solver import HighsSolver, Solution
from forebay.sddp.solvers.piecewise.curves import Curves
from forebay.sddp.solvers.scaling import Scaling, scale_stage

_SPAN = 16.0  # a curve's width and height, scaled
_STEP_COST = 1e-6  # scaled: above the dual tolerance, so that flows which are free to wander stay put
_LEAST_SLOPE = 1e-4  # of height over width
_MOST_STEPS, _FREE_STEPS, _TIDYING_STEPS = 60, 12, 8
_IN_USE = 1e-6  # scaled
_SAME_COST = 1e-8  # relative
_DEARER, _DEAREST = 8.0, 8.0**5  # factors on the price of missing a tangent


class LocalSolver(HighsSolver):
    """In place of its hull, each curve has one tangent that may be missed at a price, and a limited step.

    tangent:  y - slope x + over - under = level        step:  x - up + down = where the tangent touches
    """

    _tie_tolerance = 10 * _STEP_COST  # or the cost of a step would hold a flow that circles

    def __init__(self, problem: MultistageProblem, process: Process, t: int, cuts: Cuts) -> None:
        self.curves = Curves(problem.stages[t])
        stage, scale = _with_tangents(problem.stages[t], self.curves)
        stages = (*problem.stages[:t], stage, *problem.stages[t + 1 :])
        super().__init__(replace(problem, stages=stages), process, t, cuts, scale)
        count, width = len(self.curves), problem.stages[t].matrix.shape[1]
        self._added_rows = np.arange(self._rows - 2 * count, self._rows, dtype=np.int32)
        self._added = np.arange(width, width + 4 * count, dtype=np.int32)
        self._misses = self._added[: 2 * count]
        self._miss_price = self._scaled.cost[self._misses]
        self._ways = _opposed_columns(problem.stages[t])
        self._open = self._scaled.columns[1][self._ways]

    def point(self, solution: Solution) -> tuple[Floats, Floats]:
        values = solution.columns[:-1] * self._scale.column
        return values[self.curves.x], values[self.curves.y]

    def search(self, state: Floats, noise: Floats, at: Floats, share: float) -> Solution | None:
        """A decision on the curves near `at`, or None. Steps are at most `share` of each width.

        Going both ways at once would get round a curve. Where that pays, the lesser way is closed.
        """
        closed = np.zeros(self._ways.shape, dtype=bool)
        self._close(closed)
        found = self._newton(state, noise, at, share)
        while found is not None:
            used = found.columns[self._ways]
            both = (used > _IN_USE).all(axis=1) & ~closed.any(axis=1)
            if not both.any():
                break
            closed[both, used[both].argmin(axis=1)] = True
            self._close(closed)
            try:
                found = self._newton(state, noise, self.point(found)[0], 2.0)
            except StageFailure:  # a surplus that has no other way out
                break
        return found

    def _close(self, closed: np.ndarray) -> None:
        most = self._scaled.columns[1][self._ways] = np.where(closed, 0.0, self._open)
        self._highs.changeColsBounds(most.size, self._ways.ravel(), np.zeros(most.size), most.ravel())

    def _newton(self, state: Floats, noise: Floats, at: Floats, share: float) -> Solution | None:
        """A step that turns back is shortened, and in the end all are. Misses that last get dearer."""
        curves, last, dear = self.curves, np.zeros(len(at)), 1.0
        least = curves.width * (curves.tolerance if curves.segments else curves.tolerance**0.5) / 2
        reach = np.maximum(share * curves.width, least)
        for number in range(_MOST_STEPS):
            self._linearise(at, reach, dear)
            found = self.solve(state, noise)
            x, y = self.point(found)
            if not curves.missed(x, y).any():
                return self._finished(state, noise, found, reach, dear)
            step = x - at
            stuck = (np.abs(step) < least / 100).all()
            if (stuck or number >= _FREE_STEPS) and dear < _DEAREST and found.columns[self._misses].any():
                dear *= _DEARER
            elif stuck:
                break
            reach = np.where(step * last < 0, np.clip(np.abs(step) / 2, reach / 4, reach / 2), reach)
            reach, at, last = np.maximum(reach * (1.0 if number < _FREE_STEPS else 0.7), least), x, step
        return None

    def priced(self, state: Floats, noise: Floats, solution: Solution) -> Solution:
        """With the duals of the linear program that keeps each curve's segment, or tangent, and its way."""
        used = solution.columns[self._ways] > _IN_USE
        self._close(~used & used[:, ::-1])
        self._linearise(self.point(solution)[0], np.full(len(self.curves), np.inf))
        return replace(solution, duals=self._settled_duals(self.solve(state, noise)))

    def _finished(
        self, state: Floats, noise: Floats, found: Solution, reach: Floats, dear: float
    ) -> Solution:
        """The least wasteful decision as cheap as `found`. If that is off the curves, it is led back."""
        value, latest = self._own_value(found), found
        for _ in range(_TIDYING_STEPS):
            tidy = self._least_wasteful(latest)
            if not self.curves.missed(*self.point(tidy)).any():
                return replace(tidy, value=self._own_value(latest))
            self._linearise(self.point(tidy)[0], reach, dear)
            latest = self.solve(state, noise)
            if self._own_value(latest) > value + _SAME_COST * (abs(value) + self._scale.money):
                break
        return replace(found, value=value)

    def _own_value(self, found: Solution) -> float:
        """Without what steps and misses cost."""
        extra = self._scaled.cost[self._added] @ found.columns[self._added] * self._scale.money
        return float(found.value - extra)

    def _linearise(self, at: Floats, reach: Floats, dear: float = 1.0) -> None:
        curves, model, rows, scale = self.curves, self._highs, self._added_rows, self._scale
        self._drop_slack_cuts()  # while HiGHS still has its factors
        value, slope = curves.tangents(at)
        slope = np.maximum(slope, _LEAST_SLOPE * curves.height / curves.width)
        entries = -slope * scale.row[rows[: len(at)]] * scale.column[curves.x]
        for change in zip(rows.tolist(), curves.x.tolist(), entries.tolist(), strict=False):
            model.changeCoeff(*change)
        levels = np.append(value - slope * at, at) * scale.row[rows]
        self._scaled.rows[0][rows] = self._scaled.rows[1][rows] = levels
        model.changeRowsBounds(len(rows), rows, levels, levels)
        steps = self._added[2 * len(at) :]
        most = self._scaled.columns[1][steps] = np.tile(reach, 2) / scale.column[steps]
        model.changeColsBounds(len(steps), steps, np.zeros(len(steps)), most)
        price = self._scaled.cost[self._misses] = dear * self._miss_price
        model.changeColsCost(len(price), self._misses, price)


def _opposed_columns(stage: Stage) -> Ints:
    """The pairs in `waste` of the kind whose difference a curve's x is: a column for each way."""
    rows = stage.matrix[:, stage.curves[:, 0]].nonzero()[0]
    kinds = stage.column_names[stage.matrix[rows].nonzero()[1]]
    pairs = stage.waste[stage.waste[:, 0] != stage.waste[:, 1]]
    return pairs[np.isin(stage.column_names[pairs[:, 0]], kinds)].astype(np.int32)


def _with_tangents(stage: Stage, curves: Curves) -> tuple[Stage, Scaling]:
    """The narrowed bounds go too: they hold only for this demand, and would distort its price."""
    count, (height, width) = len(curves), stage.matrix.shape
    kept, scale = np.setdiff1d(np.arange(height), stage.hull_rows), scale_stage(stage)
    lower, upper = stage.lower.copy(), stage.upper.copy()
    lower[curves.x], upper[curves.x] = stage.curve_limits.T
    lower[curves.y], upper[curves.y] = -np.inf, np.inf
    by_row = ("matrix", "coupling", "row_lower", "row_upper", "nudge", "row_names")
    stage = replace(stage, lower=lower, upper=upper, **{name: getattr(stage, name)[kept] for name in by_row})

    tall, wide = (2 ** np.round(np.log2(size / _SPAN)) for size in (curves.height, curves.width))
    dearest = np.abs(stage.cost * scale.column / scale.money).max(initial=1.0)
    miss = 10 * dearest * np.maximum(wide / scale.column[curves.x], tall / scale.column[curves.y]).clip(min=1)
    column = np.concatenate([tall, tall, wide, wide])
    cost = np.concatenate([miss, miss, np.full(2 * count, _STEP_COST)]) * scale.money / column
    names = stage.column_names[curves.y]
    stage = stage.with_columns(cost, np.zeros(4 * count), np.tile(names, 4))
    pick, one = sparse.eye_array(width, format="csr"), sparse.eye_array(count)
    rows = [[pick[curves.y] - pick[curves.x], one, -one, None, None], [pick[curves.x], None, None, -one, one]]
    stage = stage.with_rows(
        sparse.block_array(rows), np.zeros(2 * count), np.zeros(2 * count), np.tile(names, 2)
    )
    row = np.concatenate([scale.row[kept], 1 / tall, 1 / wide])
    return stage, Scaling(row, np.append(scale.column, column), scale.money)
