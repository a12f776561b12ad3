"""A stage solver for long trainings. It falls back on HiGHS wherever it proves nothing."""

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.interface import StageStep
from forebay.sddp.solvers.kernel.program import BOX, SPARE_SLOTS, Links, Program
from forebay.sddp.solvers.kernel.stage import solve
from forebay.sddp.solvers.scaling import ScaledStage


class CompiledSolver:
    """Solves one node by the dual simplex of `kernel`. It breaks no ties, so simulations do not use it."""

    def __init__(self, problem: MultistageProblem, process: Process, t: int, cuts: Cuts) -> None:
        self.fallbacks = 0
        self._for_highs, self._cuts = (problem, process, t, cuts), cuts
        scaled = ScaledStage(problem.stages[t], cuts.floor)
        self._cold, self._links = _slack_basis(scaled), tuple(_links(scaled, process))
        self._states = cuts.slopes.shape[1]
        self._width = 3 + 2 * self._states + len(problem.noise_names)
        self.restart()

    def restart(self) -> None:
        """Forgets every earlier solve, so that later results depend on the cuts alone."""
        self._highs: HighsSolver | None = None
        self._start_cold()

    def step(self, state: Floats, noise: Floats) -> StageStep:
        cuts, found = self._cuts, np.empty(self._width)
        for _ in range(2):
            held = (cuts.intercepts, cuts.slopes_by_state, cuts.idle)
            if solve(self._program, self._links, *held, state, noise, found):
                return StageStep(found[0], found[1], found[2 : 2 + self._states], found[2 + self._states :])
            self._start_cold()
        self.fallbacks += 1
        self._highs = self._highs or HighsSolver(*self._for_highs)
        return self._highs.step(state, noise)

    act = step

    def _start_cold(self) -> None:
        arrays = (array.copy() for array in self._cold)
        side = len(self._cold.core_rows)
        self._program = tuple(Program(*arrays)._replace(inverse=np.zeros((side, side))))


def _links(scaled: ScaledStage, process: Process) -> Links:
    return Links(
        moving=(scaled.matrix.shape[1] + scaled.moving).astype(np.uint32),
        lower=scaled.rows[0][scaled.moving],
        upper=scaled.rows[1][scaled.moving],
        start=scaled.coupling.indptr.astype(np.uint32),
        input_of=scaled.coupling.indices.astype(np.uint32),
        entry=scaled.coupling.data.astype(float),
        keep=process.keep.astype(np.uint32),
        units=np.append(scaled.state_scale, scaled.scale.money),
        offset=np.array([scaled.stage.offset], dtype=float),
    )


def _slack_basis(scaled: ScaledStage) -> Program:
    """Returns the stage at its slack basis, with empty slots for cuts and without the basis's inverse."""
    matrix, in_cut = scaled.matrix, scaled.cut_columns
    slots, width = len(in_cut) + SPARE_SLOTS, matrix.shape[1]
    rows = matrix.shape[0] + slots
    pattern = (np.ones(slots * len(in_cut)), np.tile(in_cut, slots), np.arange(slots + 1) * len(in_cut))
    own = sparse.vstack([matrix, sparse.csr_array(pattern, (slots, width))], format="csr")
    entry_of = np.argsort(own.indices, kind="stable")
    column_start = np.searchsorted(own.indices[entry_of], np.arange(width))

    lower = np.concatenate([scaled.columns[0], scaled.rows[0], np.full(slots, -BOX)]).clip(min=-BOX)
    upper = np.concatenate([scaled.columns[1], scaled.rows[1], np.full(slots, BOX)]).clip(max=BOX)
    cost, low, high = scaled.cost, lower[:width], upper[:width]
    value = np.select([cost > 0, cost < 0], [low, high], np.clip(0, low, high))
    side = min(rows, width) + 1
    # Unsigned indices spare the compiled code a test for negative ones.
    return Program(
        row_start=own.indptr.astype(np.uint32),
        column_of=own.indices.astype(np.uint32),
        entry=own.data,
        column_start=column_start.astype(np.uint32),
        column_end=(column_start + np.bincount(matrix.indices, minlength=width)).astype(np.uint32),
        row_of=np.repeat(np.arange(rows, dtype=np.uint32), np.diff(own.indptr))[entry_of],
        entry_of=entry_of.astype(np.uint32),
        cost=cost,
        lower=lower,
        upper=upper,
        value=np.append(value, np.zeros(rows)),
        reduced=np.append(cost, np.zeros(rows)),
        basic=(np.arange(width + rows) >= width).astype(np.uint8),
        norm=np.ones(width + rows),
        position=np.full(width + rows, -1),
        core_rows=np.zeros(side, dtype=np.uint32),
        core_columns=np.zeros(side, dtype=np.uint32),
        inverse=np.zeros((0, 0)),
        sizes=np.array([0, matrix.shape[0], 0]),
        slot_cut=np.full(slots, -1),
    )
