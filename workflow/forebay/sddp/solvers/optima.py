"""The solutions of a linear program that cost the same as its optimum, and a choice among them."""

import numpy as np
from scipy import sparse

from forebay.errors import SolveError
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.highs_solver import SolvedProgram

_PRICED = 1e-7  # in scaled cost: the dual tolerance
_LEAST_SLACK = 1e-4  # in scaled cost: less would be lost in the tolerances
_AT_LIMIT = 1e-7  # in scaled quantity: the primal tolerance
# A square is followed by chords between these shares, which are closest where the square is small.
_BREAKS = np.linspace(0, 1, 33) ** 2


class EqualCosts:
    """The solutions within `slack` of the optimum, in money. It takes over the program's model."""

    def __init__(self, program: SolvedProgram, slack: float) -> None:
        self._program, self._model, self._slack = program, program.model, slack / program.scale.money
        self._cost, self._scale = np.array(self._model.getLp().col_cost_), program.scale.column
        self._found = np.array(self._model.getSolution().col_value)
        highs.configure(self._model, highs.EITHER)
        if self._slack >= _LEAST_SLACK:
            paid = np.flatnonzero(self._cost).astype(np.int32)
            self._model.addRow(
                -np.inf, self._cost @ self._found + self._slack, len(paid), paid, self._cost[paid]
            )
        else:
            self._slack = 0.0
            self._keep_optimal()

    def extremes(self, columns: Ints) -> Floats:
        """Returns the least and the most that each column can be, over (2, column)."""
        lp = self._model.getLp()
        limits = np.array([lp.col_lower_, lp.col_upper_])[:, columns]
        seen = np.tile(self._found[columns], (2, 1))
        for side, sign in enumerate((1.0, -1.0)):
            for n, column in enumerate(columns):
                if abs(seen[side, n] - limits[side, n]) > _AT_LIMIT:
                    self._minimise(sign * (np.arange(len(self._cost)) == column))
                    reached = self._found[columns]
                    seen = np.array([np.minimum(seen[0], reached), np.maximum(seen[1], reached)])
        return seen * self._scale[columns]

    def limit(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Narrows some columns' bounds from now on."""
        lp, scale = self._model.getLp(), self._scale[columns]
        own = np.array([lp.col_lower_, lp.col_upper_])[:, columns]
        low, high = (np.clip(limit / scale, *own) for limit in (lower, upper))
        self._model.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def draw_towards(
        self, columns: Ints, origin: Floats, span: Floats, together: np.ndarray, pull: float
    ) -> None:
        """Keeps the solutions with the least sum of squares of (column - origin) / span.

        Those that go `together` count from a common share instead, which is free. Where there is slack, the
        cost counts too, against `pull` x slack for each unit of the sum.
        """
        model, count, first = self._model, len(columns), self._model.getNumCol()
        pieces = 2 * (len(_BREAKS) - 1)
        reach = np.tile(np.diff(_BREAKS), 2)
        upper = np.append(np.tile(reach, count), 1.0)
        model.addVars(len(upper), np.zeros(len(upper)), upper)
        picked = sparse.csr_array(
            (self._scale[columns] / span, (np.arange(count), columns)), shape=(count, first)
        )
        chords = sparse.kron(sparse.eye_array(count), np.repeat([[-1.0, 1.0]], pieces // 2, axis=1))
        rows = sparse.hstack([picked, chords, sparse.csr_array(-1.0 * together[:, None])], format="csr")
        model.addRows(
            count, origin / span, origin / span, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )
        squares = np.append(np.tile(_BREAKS[:-1] + _BREAKS[1:], 2 * count), 0.0)
        self._minimise(np.append(self._cost * bool(self._slack), squares * (pull * self._slack or 1e3)))
        self._keep_optimal()

    def least(self, cost: Floats) -> Floats:
        """Returns the stage's columns in the solution that has the least of another cost."""
        scaled = cost * self._scale[: len(cost)]
        self._minimise(scaled / np.abs(scaled[scaled != 0]).min(initial=np.inf))
        return self._found[: len(cost)] * self._scale[: len(cost)]

    def _minimise(self, cost: Floats) -> None:
        model, width = self._model, self._model.getNumCol()
        model.changeColsCost(width, np.arange(width, dtype=np.int32), np.pad(cost, (0, width - len(cost))))
        while (solved := highs.run(model)) and self._program.add_cuts():
            pass
        if not solved:
            raise SolveError(f"A search among equal costs ended as {model.getModelStatus().name}.")
        self._found = np.array(model.getSolution().col_value)

    def _keep_optimal(self) -> None:
        """Pins each column and row that has a price."""
        model, found = self._model, self._model.getSolution()
        for change, values, prices in (
            (model.changeColsBounds, found.col_value, found.col_dual),
            (model.changeRowsBounds, found.row_value, found.row_dual),
        ):
            priced = np.flatnonzero(np.abs(prices) > _PRICED).astype(np.int32)
            at = np.array(values)[priced]
            change(len(priced), priced, at, at)
