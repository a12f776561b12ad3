"""A convex program that is loaded once, and solved again and again with new bounds and costs."""

from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

from forebay.errors import SolveError
from forebay.sddp.arrays import Floats
from forebay.sddp.solvers import highs

# The active set method works with dense matrices, and beyond this size tangents are quicker.
_SMALL = 600
_TANGENT_ROUNDS = 60
_TANGENTS_KEPT = 4  # for each square, before the idle ones are dropped
_ROUNDING = 1e-6


@dataclass(frozen=True)
class ProgramData:
    """The bounds and costs of one solve. `lower` and `upper` may be missed, as far as the `hard_` bounds."""

    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    hard_lower: Floats
    hard_upper: Floats
    cost: Floats

    def with_zeros(self, columns: np.ndarray) -> "ProgramData":
        """Return a copy in which these columns are fixed at zero."""
        lower, upper, hard_upper = self.lower.copy(), self.upper.copy(), self.hard_upper.copy()
        lower[columns] = upper[columns] = hard_upper[columns] = 0.0
        return replace(self, lower=lower, upper=upper, hard_upper=hard_upper)


class ConvexProgram:
    """Minimise weight (z - centre)^2 + cost z, with bounds on z and on `matrix` z. All arrive scaled.

    Where the bounds cannot all hold, they are first widened by the least sum of misses, each weighed
    by its `firmness`. That needs no penalty, whose size would depend on the units of the cost.
    """

    def __init__(self, matrix: sparse.csr_array, weight: Floats, centre: Floats, firmness: Floats) -> None:
        self._matrix, self._weight, self._centre = matrix, weight, centre
        self._squared, self._soft = np.flatnonzero(weight), np.flatnonzero(firmness)
        self._simplex = _load(matrix)
        if count := len(self._squared):
            # One more column for each square, which its tangents hold up.
            self._simplex.addCols(
                count, np.ones(count), np.zeros(count), np.full(count, np.inf), 0, [], [], []
            )
        self._active_set = _load_quadratic(matrix, weight) if count and len(weight) <= _SMALL else None
        # A miss either way is a copy of its column.
        misses = matrix[:, self._soft]
        self._elastic = _load(sparse.hstack([matrix, misses, -misses], format="csr"))
        self._miss_cost = np.r_[np.zeros(len(weight)), np.tile(firmness[self._soft], 2)]
        self.solves = self.by_tangents = 0

    def solve(self, instance: ProgramData) -> tuple[Floats, bool]:
        """Return a solution over (column,), and whether it is optimal. Either way it has the least misses."""
        self.solves += 1
        if (found := self._optimum(instance)) is not None:
            return found, True
        nearest = self._least_misses(instance)
        lower, upper = np.minimum(instance.lower, nearest), np.maximum(instance.upper, nearest)
        found = self._optimum(replace(instance, lower=lower, upper=upper))
        return (nearest, False) if found is None else (found, True)

    def _optimum(self, instance: ProgramData) -> Floats | None:
        if self._active_set is not None:
            _update(self._active_set, instance, instance.cost - 2 * self._weight * self._centre)
            if highs.solve_once(self._active_set) and self._holds(z := _values(self._active_set), instance):
                return z
        return self._by_simplex(instance)

    def _holds(self, z: Floats, instance: ProgramData) -> bool:
        rows = self._matrix @ z
        excess = (
            instance.row_lower - rows,
            rows - instance.row_upper,
            instance.lower - z,
            z - instance.upper,
        )
        return all(part.max() <= _ROUNDING for part in excess)

    def _by_simplex(self, instance: ProgramData) -> Floats | None:
        """Return the optimum, or None, by adding tangents to the squares. Earlier ones stay valid."""
        solver, width = self._simplex, len(self._weight)
        root, centre = np.sqrt(self._weight[self._squared]), self._centre[self._squared]
        _update(solver, instance, instance.cost)
        for _ in range(_TANGENT_ROUNDS):
            if root.size:
                solver.setOptionValue("primal_feasibility_tolerance", 1e-9)  # a retry resets it
            if not _run(solver):
                break
            z, estimate = np.split(_values(solver), [width])
            at = root * (z[self._squared] - centre)
            short = np.flatnonzero(at**2 - estimate > 1e-8 + 1e-10 * (at @ at))
            if not (count := len(short)):
                if root.size:
                    self.by_tangents += 1
                    self._drop_idle_tangents()
                return z
            slope = 2 * (at * root)[short]
            solver.addRows(
                count,
                -(at[short] ** 2) - slope * centre[short],
                np.full(count, np.inf),
                2 * count,
                2 * np.arange(count),
                np.column_stack([self._squared[short], width + short]).ravel(),
                np.column_stack([-slope, np.ones(count)]).ravel(),
            )
        return None

    def _drop_idle_tangents(self) -> None:
        height = self._matrix.shape[0]
        if self._simplex.getNumRow() > height + _TANGENTS_KEPT * len(self._squared):
            idle = height + np.flatnonzero(np.array(self._simplex.getSolution().row_dual[height:]) == 0)
            self._simplex.deleteRows(len(idle), idle)

    def _least_misses(self, instance: ProgramData) -> Floats:
        """Return a solution with the least weighted sum of missed bounds."""
        soft, width = self._soft, len(self._weight)
        over, under = (
            np.subtract(far[soft], near[soft], out=np.zeros(len(soft)), where=np.isfinite(near[soft]))
            for far, near in ((instance.hard_upper, instance.upper), (instance.hard_lower, instance.lower))
        )
        lower, upper = np.r_[instance.lower, np.zeros(2 * len(soft))], np.r_[instance.upper, over, -under]
        _update(self._elastic, replace(instance, lower=lower, upper=upper), self._miss_cost)
        if not highs.run(self._elastic):
            raise SolveError(f"The solver ended as {self._elastic.getModelStatus().name}.")
        z, above, below = np.split(_values(self._elastic), [width, width + len(soft)])
        z[soft] += above - below
        return z


def _load(matrix: sparse.csr_array) -> highspy.Highs:
    rows, columns = (np.zeros(size) for size in matrix.shape)
    return highs.load(matrix, (rows, rows), (columns, columns), columns)


def _load_quadratic(matrix: sparse.csr_array, weight: Floats) -> highspy.Highs:
    solver, hessian = _load(matrix), sparse.csc_array(sparse.diags_array(2 * weight))
    triangular = int(highspy.HessianFormat.kTriangular)
    solver.passHessian(len(weight), hessian.nnz, triangular, hessian.indptr, hessian.indices, hessian.data)
    # The active set method can cycle.
    highs.configure(solver, {"solver": "choose", "qp_iteration_limit": 10 * len(weight)})
    return solver


def _update(solver: highspy.Highs, instance: ProgramData, cost: Floats) -> None:
    rows, columns = (np.arange(len(it), dtype=np.int32) for it in (instance.row_lower, cost))
    solver.changeRowsBounds(len(rows), rows, instance.row_lower, instance.row_upper)  # type: ignore[attr-defined]
    solver.changeColsBounds(len(columns), columns, instance.lower, instance.upper)
    solver.changeColsCost(len(columns), columns, cost)


def _run(solver: highspy.Highs) -> bool:
    """Solve, and return whether there is an optimum. Infeasibility is an answer here, and is not retried."""
    if highs.solve_once(solver):
        return True
    return solver.getModelStatus() != highspy.HighsModelStatus.kInfeasible and highs.run(solver)


def _values(solver: highspy.Highs) -> Floats:
    return np.array(solver.getSolution().col_value)
