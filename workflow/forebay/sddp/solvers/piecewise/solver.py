"""Decides a stage with curves: a local search first, and the mixed-integer model where that leaves doubt."""

from dataclasses import replace

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.solvers.highs_solver import HighsSolver, Solution, SolvedProgram
from forebay.sddp.solvers.interface import StageStep
from forebay.sddp.solvers.piecewise.local import LocalSolver
from forebay.sddp.solvers.piecewise.segments import IntegerSolver

_GAP = 2e-4  # of the stage's value, with its future
_MOST_REFINEMENTS = 4


class PiecewiseSolver:
    def __init__(self, problem: MultistageProblem, process: Process, t: int, cuts: Cuts) -> None:
        self.stage, self._problem, self._t = problem.stages[t], problem, t
        self._relaxed, self._local = (
            IntegerSolver(problem, process, t, cuts),
            LocalSolver(problem, process, t, cuts),
        )
        self._rest = self._rests = 0

    def restart(self) -> None:
        self._relaxed.restart()
        self._local.restart()
        self._rest = self._rests = 0

    def reprice(self, cost: Floats) -> None:
        self._relaxed.reprice(cost)
        self._local.reprice(cost)

    def act(self, state: Floats, noise: Floats) -> StageStep:
        """Returns a decision on the curves. The plane is the relaxation's, which alone is surely valid."""
        relaxation, best = self._decide(state, noise)
        plane = np.hstack(self._relaxed.support(relaxation, state, noise))
        return StageStep(best.value, best.future, best.state, plane)

    def operate(self, state: Floats, noise: Floats) -> Solution:
        return self._local.priced(state, noise, self._decide(state, noise)[1])

    def solved_program(self, state: Floats, noise: Floats) -> SolvedProgram:
        """Returns the linear program that priced the latest `operate`, which had the same inputs."""
        own = np.delete(np.arange(self.stage.matrix.shape[0]), self.stage.hull_rows)
        return replace(self._local.solved_program(state, noise), own_rows=own)

    def unscaled(self, solution: Solution) -> tuple[Floats, Floats]:
        """Returns variables and duals. Only the duals before those of the hulls are the stage's own."""
        columns, duals = self._local.unscaled(solution)
        return columns[: self.stage.matrix.shape[1]], duals

    def _decide(self, state: Floats, noise: Floats) -> tuple[Solution, Solution]:
        curves, relaxation = self._local.curves, self._relaxed.solve(state, noise)
        start = self._relaxed.unscaled(relaxation)[0][curves.x]
        best = self._local.search(state, noise, start, 2.0) or self._local.search(
            state, noise, 0 * start, 0.1
        )
        if best is None or best.value > relaxation.value + _GAP * abs(relaxation.value):
            # Branching is slow, and mostly only confirms the search. Each time it does, it rests for longer.
            if best is not None and self._rest:
                self._rest -= 1
            else:
                found = self._branched(state, noise, best)
                self._rest = self._rests = 2 * self._rests + 1 if found is best else 0
                best = found
        if best is None:
            inputs = np.concatenate([state[: len(self.stage.state_columns)], noise])
            raise StageFailure(self._problem, self._t, inputs, "kNoPointOnTheCurves")
        return relaxation, best

    def _branched(self, state: Floats, noise: Floats, best: Solution | None) -> Solution | None:
        """Splits each curve where the latest solution misses it, until no solution could beat `best`."""
        curves, cuts = self._local.curves, np.zeros(0, dtype=np.intp)
        points = [curves.points(i, np.array([0, 0.5, 1])) for i in range(len(curves))]
        for _ in range(_MOST_REFINEMENTS + 1):
            cutoff = np.inf
            if best is not None:
                cutoff, cuts = best.value - _GAP * abs(best.value), np.union1d(cuts, best.cuts)
                points = self._split(points, self._local.point(best)[0], np.full(len(curves), True))
            if (point := self._relaxed.branch(points, cuts, cutoff, _GAP)) is None:
                break
            missed = curves.missed(*point)
            found = self._local.search(state, noise, point[0], 0.25 if missed.any() else 0.0)
            if found is not None and found.value < cutoff:
                best = found
            # On the curves, the solution can still be wrong about a cut that the model lacked.
            if not missed.any() and (found is None or np.isin(found.cuts, cuts).all()):
                break
            points, cuts = (
                self._split(points, point[0], missed),
                cuts if found is None else np.union1d(cuts, found.cuts),
            )
        return best

    def _split(self, points: list[Floats], x: Floats, where: np.ndarray) -> list[Floats]:
        curves = self._local.curves
        apart = curves.width * curves.tolerance**0.5
        return [
            np.union1d(ends, x[i])
            if where[i] and not curves.segments and np.abs(ends - x[i]).min() > apart[i]
            else ends
            for i, ends in enumerate(points)
        ]


def decision_solver(
    problem: MultistageProblem, process: Process, t: int, cuts: Cuts
) -> HighsSolver | PiecewiseSolver:
    """Returns the solver that takes stage t's real decisions."""
    return (PiecewiseSolver if len(problem.stages[t].curves) else HighsSolver)(problem, process, t, cuts)
