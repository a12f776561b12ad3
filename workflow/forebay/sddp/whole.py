"""All stages as one problem, for a path whose noise is known from the start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem, Stage
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.piecewise.solver import decision_solver

_NO_STATE, _NO_NOISE = np.zeros(0), Process(())


class WholeSolver:
    """Built once. From path to path only row bounds and costs change, and the last basis is kept."""

    def __init__(self, problem: MultistageProblem) -> None:
        self._problem, self._whole = problem, stacked(problem)
        self._solver = decision_solver(self._whole, _NO_NOISE, 0, _no_future())

    def solve(self, noise: Floats, costs: Sequence[Floats] | None = None) -> list[Floats]:
        """Returns each stage's (variables, inputs, duals) in its money. `noise` is over (stage, noise)."""
        problem, state = self._problem, self._problem.initial_state
        if costs is not None:
            self._solver.reprice(_weighted(problem, costs))
        columns, found = self._solver.unscaled(self._solver.operate(_NO_STATE, np.append(state, noise)))
        duals = own_duals(self._whole.stages[0], found)
        rows, starts = _starts(problem, 0), _starts(problem, 1)
        solutions = []
        for t, stage in enumerate(problem.stages):
            own, prices = columns[starts[t] : starts[t + 1]], duals[rows[t] : rows[t + 1]]
            solutions.append(np.concatenate([own, state, noise[t], prices / problem.weights[t]]))
            state = own[stage.state_columns]
        return solutions


def whole_bound(problem: MultistageProblem, noise: Floats) -> float:
    """Returns the optimum or, where there are curves, that of their relaxation."""
    solver = HighsSolver(stacked(problem), _NO_NOISE, 0, _no_future())
    return solver.solve(_NO_STATE, np.append(problem.initial_state, noise)).value


def own_duals(stage: Stage, found: Floats) -> Floats:
    """Returns a dual for each row, from those of a real decision, which has no hulls."""
    duals = np.zeros(stage.matrix.shape[0])
    kept = np.delete(np.arange(len(duals)), stage.hull_rows)
    duals[kept] = found[: len(kept)]
    return duals


def stacked(problem: MultistageProblem) -> MultistageProblem:
    """Returns a line as one stage, in present values, whose noise is the initial state and then all noise."""
    stages, size = problem.stages, len(problem.state_names)
    rows, columns = _starts(problem, 0), _starts(problem, 1)

    def joined(name: str) -> Any:
        return np.concatenate([getattr(stage, name) for stage in stages])

    def moved(name: str, starts: Ints) -> Ints:
        return np.concatenate([getattr(stage, name) + starts[t] for t, stage in enumerate(stages)])

    # A stage's state is the initial one, or else columns of the stage before.
    by_state = sparse.block_diag([stage.coupling[:, :size] for stage in stages], format="csr")
    by_noise = sparse.block_diag([stage.coupling[:, size:] for stage in stages], format="csr")
    ends = moved("state_columns", columns)[: size * (len(stages) - 1)]
    links = by_state[:, size:] @ sparse.eye_array(columns[-1], format="csr")[ends]
    whole = replace(
        stages[0],
        matrix=sparse.csr_array(sparse.block_diag([stage.matrix for stage in stages]) - links),
        coupling=sparse.hstack([by_state[:, :size], by_noise], format="csr"),
        cost=_weighted(problem, [stage.cost for stage in stages]),
        offset=float(problem.weights @ [stage.offset for stage in stages]),
        state_columns=np.zeros(0, dtype=np.intp),
        discount=1.0,
        # What must be wasted is wasted as late as can be, as it is stage by stage.
        tie_cost=joined("tie_cost") * np.repeat(np.linspace(2, 1, len(stages)), np.diff(columns)),
        waste=moved("waste", columns),
        curves=moved("curves", columns),
        hull_rows=moved("hull_rows", rows),
        **{name: joined(name) for name in _JOINED},
    )
    periods = problem.stage_names
    noise = tuple(f"{name} in {period}" for period in periods for name in problem.noise_names)
    span = f"{periods[0]} to {periods[-1]}"
    return MultistageProblem((whole,), _NO_STATE, (span,), (), problem.state_names + noise, problem.names)


_JOINED = (
    "row_lower",
    "row_upper",
    "lower",
    "upper",
    "nudge",
    "column_names",
    "row_names",
    "curve_factor",
    "curve_limits",
)


def _starts(problem: MultistageProblem, axis: int) -> Ints:
    return np.cumsum([0, *(stage.matrix.shape[axis] for stage in problem.stages)])


def _weighted(problem: MultistageProblem, costs: Sequence[Floats]) -> Floats:
    return np.concatenate([weight * cost for weight, cost in zip(problem.weights, costs, strict=True)])


def _no_future() -> Cuts:
    return Cuts.empty(0.0, 0)
