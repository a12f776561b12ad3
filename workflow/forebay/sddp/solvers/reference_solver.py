"""The stage solver that is HiGHS alone: for small trees, for large stages, and as the reference."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.outlook import Outlook
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.interface import Solutions

_MOST_NEW_CUTS = 20  # for one solve
_ROWS_FOR_AN_ANCHOR = 500


class ReferenceSolver:
    def __init__(self, problem: MultistageProblem, process: Process, node: int) -> None:
        self._node = problem, process, node
        self._highs: HighsSolver | None = None
        self._states = len(problem.state_names) + len(process.keep)

    @cached_property
    def anchor(self) -> HighsSolver | None:
        """For a large stage, a solver whose basis spares the others a cold start. It depends on no cut."""
        problem, process, node = self._node
        if len(problem.stages[node].row_lower) < _ROWS_FOR_AN_ANCHOR:
            return None
        solver, lags = HighsSolver(*self._node, Cuts.empty(0.0, self._states)), process.initial_lags
        with suppress(StageFailure):
            solver.solve(np.append(problem.initial_state, lags), process.stages[node].noise(0, lags))
        return solver

    def solve(self, inputs: Floats, cuts: Cuts, outlook: Outlook | None, tolerance: float) -> Solutions:
        if self._highs is None:
            self._highs = HighsSolver(*self._node, cuts)
        solver, own = self._highs, Cuts.of_rows(cuts.floor, cuts.rows)
        solver.restart(own)
        if self.anchor:
            solver.start_from(self.anchor)
        steps, binding, used = [], set(), set()
        for state, noise in zip(inputs[:, : self._states], inputs[:, self._states :], strict=True):
            found = solver.solve(state, noise)
            most = len(own) + _MOST_NEW_CUTS
            while outlook and len(own) < most:
                (cut,), best = outlook.cuts(found.state[None])
                used.update(best.ravel().tolist())
                if cut @ np.append(1.0, found.state) <= found.future + tolerance * abs(found.future) + 1e-9:
                    break
                own.add(cut)
                found = solver.solve(state, noise)
            binding.update(found.cuts[found.duals[len(found.duals) - len(found.cuts) :] != 0].tolist())
            steps.append(solver.as_step(found, state, noise))
        made = own.rows[sorted(cut for cut in binding if cut >= len(cuts))]
        value, future, ends, planes = map(np.array, zip(*steps, strict=True))
        return Solutions(value, future, ends, planes, made, np.array(sorted(used), dtype=np.intp))
