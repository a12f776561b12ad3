"""The decisions that a policy takes in a simulation: on the curves, with ties broken, and with prices."""

from functools import cached_property
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.interface import StageSolver
from forebay.sddp.solvers.piecewise.solver import PiecewiseSolver, decision_solver
from forebay.sddp.solvers.reference_solver import ReferenceSolver


class Taken(NamedTuple):
    """Each field has a row for each decision, in the problem's units."""

    value: Floats  # the stage's own cost plus the discounted future cost
    future: Floats
    state: Floats
    columns: Floats
    duals: Floats


@runtime_checkable
class Operator(Protocol):
    def operate(self, inputs: Floats, cuts: Cuts) -> Taken:
        """Decides by the rules of `HighsSolver.operate`. The value is NaN where that must decide instead."""


class Decisions:
    """Takes one node's decisions: by training's `solver` if it can, and otherwise by HiGHS."""

    def __init__(
        self, problem: MultistageProblem, process: Process, node: int, cuts: Cuts, solver: StageSolver | None
    ) -> None:
        self._node, self._cuts = (problem, process, node), cuts
        linear = not len(problem.stages[node].curves)
        self._quick = solver if linear and isinstance(solver, Operator) else None
        self._anchor = solver.anchor if isinstance(solver, ReferenceSolver) else None

    def take(self, starts: Floats, noise: Floats, costs: list[Floats] | None = None) -> Taken:
        """Returns the decision for each row. `costs` take the place of the stage's own."""
        if self._quick is None or costs:
            rows = (self._by_highs(starts[n], noise[n], costs and costs[n]) for n in range(len(starts)))
            return Taken(*map(np.array, zip(*rows, strict=True)))
        taken = self._quick.operate(np.hstack([starts, noise]), self._cuts)
        for n in np.flatnonzero(np.isnan(taken.value)):
            for field, row in zip(taken, self._by_highs(starts[n], noise[n], None), strict=True):
                field[n] = row
        return taken

    @cached_property
    def _highs(self) -> HighsSolver | PiecewiseSolver:
        solver = decision_solver(*self._node, self._cuts)
        if self._anchor and isinstance(solver, HighsSolver):
            solver.start_from(self._anchor)
        return solver

    def _by_highs(self, start: Floats, noise: Floats, cost: Any) -> tuple[Any, ...]:
        if cost is not None:
            self._highs.reprice(cost)
        solution = self._highs.operate(start, noise)
        return solution.value, solution.future, solution.state, *self._highs.unscaled(solution)
