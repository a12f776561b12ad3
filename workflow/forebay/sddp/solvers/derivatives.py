"""One-sided derivatives of a linear program's optimum, which no single dual solution gives at a kink.

Near an optimum only the limits that it touches matter. They leave a cone of feasible moves, and the cheapest
move that takes up a change is the derivative in its direction. Mostly the optimal basis can take it up, and
then the duals have the answer. Otherwise the dual simplex method finds it in a few pivots.
"""

import highspy
import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.highs_solver import SolvedProgram

_TOUCHING = 1e-7  # in scaled quantity: the primal tolerance
_ROUNDING = 1e-9  # relative
_NO_GAIN = 1e-7  # in scaled cost: the dual tolerance


class FeasibleMoves:
    """The cone of moves from a solution. It takes over the program's model."""

    def __init__(self, program: SolvedProgram) -> None:
        self._program, model = program, program.model
        lp, found = model.getLp(), model.getSolution()
        self._duals = np.array(found.row_dual)
        columns = _cone(found.col_value, lp.col_lower_, lp.col_upper_)
        self._rows = rows = _cone(found.row_value, lp.row_lower_, lp.row_upper_)
        model.changeColsBounds(lp.num_col_, np.arange(lp.num_col_, dtype=np.int32), *columns)
        model.changeRowsBounds(lp.num_row_, np.arange(lp.num_row_, dtype=np.int32), *rows)
        model.changeObjectiveOffset(0.0)

    def derivatives(self, shifts: sparse.csr_array) -> Floats:
        """Returns the rise in cost as row bounds move along each row of `shifts`; inf where they cannot."""
        model, (lower, upper) = self._program.model, self._rows
        shifts, size = self._scaled(shifts)
        plain = self._refresh()
        found = shifts @ plain
        for n in np.flatnonzero(~self._basis_takes(shifts)):
            own = slice(*shifts.indptr[n : n + 2])
            rows, step = shifts.indices[own].astype(np.int32), shifts.data[own]
            model.changeRowsBounds(len(rows), rows, lower[rows] + step, upper[rows] + step)
            found[n] = self._least_cost(otherwise=found[n])
            model.changeRowsBounds(len(rows), rows, lower[rows], upper[rows])
        return np.asarray(found * size * self._program.scale.money)

    def gains(self, columns: sparse.csr_array, cost: Floats, group: Ints, groups: int) -> Floats:
        """Returns what each group of new variables would save, if each of its own could rise by a little.

        `columns` has a row for each variable, with its entries in the stage's rows. Savings are for one unit.
        """
        model, money = self._program.model, self._program.scale.money
        columns, size = self._scaled(columns)
        cost, largest = cost / money / size, np.zeros(groups)
        np.maximum.at(largest, group, size)
        reach = size / largest[group]
        profit = columns @ self._refresh() - cost
        used = reach * (profit > _NO_GAIN + _ROUNDING * np.abs(cost))
        # No dual solution understates a gain, so a group without one needs no more thought.
        found = np.bincount(group, used * profit, groups)
        members = sparse.csr_array((used, (group, np.arange(len(group)))), shape=(groups, len(group)))
        gaining = np.flatnonzero(found)
        doubtful = gaining[~self._basis_takes(sparse.csr_array(-members[gaining] @ columns))]
        new, first = np.flatnonzero(np.isin(group, doubtful)), model.getNumCol()
        added, closed = columns[new], np.zeros(len(new))
        model.addCols(
            len(new), cost[new], closed, closed, added.nnz, added.indptr[:-1], added.indices, added.data
        )
        for n in doubtful:
            own = np.flatnonzero(group[new] == n)
            places = (first + own).astype(np.int32)
            model.changeColsBounds(len(own), places, closed[own], reach[new[own]])
            gain = -self._least_cost(otherwise=-found[n])
            found[n] = gain if gain > 1e-6 * found[n] else 0.0
            model.changeColsBounds(len(own), places, closed[own], closed[own])
        return np.asarray(found * largest * money)

    def _scaled(self, vectors: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
        """Returns vectors over the stage's rows, scaled to a largest entry of 1, and their sizes."""
        own = self._program.own_rows
        scaled = sparse.csr_array(vectors[:, own] * self._program.scale.row[: len(own)])
        scaled.resize((scaled.shape[0], len(self._duals)))
        size = abs(scaled).max(axis=1).toarray() if scaled.nnz else np.zeros(scaled.shape[0])
        size[size == 0] = 1.0
        return sparse.csr_array(scaled * (1 / size)[:, None]), size

    def _refresh(self) -> Floats:
        """Returns the duals of a basis that is optimal without any change, and leaves the model on it."""
        model = self._program.model
        self._factored = highs.run(model)
        return np.array(model.getSolution().row_dual) if self._factored else self._duals

    def _basis_takes(self, shifts: sparse.csr_array) -> np.ndarray:
        """Returns for each shift whether it moves no basic variable beyond a limit that it touches."""
        model, takes = self._program.model, np.diff(shifts.indptr) == 0
        # HiGHS makes no factors for a matrix without entries.
        if not self._factored or not model.getNumNz():
            return takes
        status, basic = model.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return takes
        # HiGHS numbers row i as -1 - i, and its variable is minus the row's value.
        lp, (lower, upper) = model.getLp(), self._rows
        least = np.concatenate([lp.col_lower_, -upper[::-1]])[basic]
        most = np.concatenate([lp.col_upper_, -lower[::-1]])[basic]
        held = np.flatnonzero(np.isfinite(least) | np.isfinite(most))
        if len(held) < shifts.shape[0]:
            moves = (shifts @ model.getBasisInverseRow(n)[1] for n in held.tolist())
            takes[:] = True
            for move, low, high in zip(moves, least[held], most[held], strict=True):
                takes &= (move >= low - _ROUNDING) & (move <= high + _ROUNDING)
            return takes
        for n in np.flatnonzero(~takes):
            own, step = slice(*shifts.indptr[n : n + 2]), np.zeros(len(lower))
            step[shifts.indices[own]] = shifts.data[own]
            move = model.getBasisSolve(step)[1]
            takes[n] = np.maximum(least - move, move - most).max() <= _ROUNDING
        return takes

    def _least_cost(self, otherwise: float) -> float:
        model = self._program.model
        if not highs.solve_once(model):
            if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                return np.inf
            if not highs.run(model):
                return otherwise
        return float(model.getObjectiveValue())


def _cone(values: list[float], lower: list[float], upper: list[float]) -> tuple[Floats, Floats]:
    """Returns the bounds on moves from `values`: zero at a limit that is touched, and otherwise none."""
    at, low, high = np.array(values), np.array(lower), np.array(upper)
    near, fixed = _TOUCHING + 1e-12 * np.abs(at), low == high
    return np.where(fixed | (at - low <= near), 0.0, -np.inf), np.where(
        fixed | (high - at <= near), 0.0, np.inf
    )
