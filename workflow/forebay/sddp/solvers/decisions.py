"""The decisions that a policy takes in a simulation: on the curves, with ties broken, and with prices."""

from functools import cached_property
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.piecewise.solver import PiecewiseSolver, decision_solver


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
    """Takes one node's decisions: by the `quick` solver, if any, and by HiGHS wherever that cannot."""

    def __init__(
        self, problem: MultistageProblem, process: Process, node: int, cuts: Cuts, quick: Operator | None
    ) -> None:
        self._node, self._cuts = (problem, process, node), cuts
        self._quick = None if len(problem.stages[node].curves) else quick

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
        return decision_solver(*self._node, self._cuts)

    def _by_highs(self, start: Floats, noise: Floats, cost: Any) -> tuple[Any, ...]:
        if cost is not None:
            self._highs.reprice(cost)
        solution = self._highs.operate(start, noise)
        return solution.value, solution.future, solution.state, *self._highs.unscaled(solution)
