"""A stage solver for long trainings and simulations. It falls back on HiGHS wherever it proves nothing."""

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.outlook import Outlook
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.decisions import Taken
from forebay.sddp.solvers.highs_solver import NUDGE
from forebay.sddp.solvers.interface import Solutions
from forebay.sddp.solvers.kernel.cut_rows import EXACT, CutTable
from forebay.sddp.solvers.kernel.pricing import Pools
from forebay.sddp.solvers.kernel.program import Basis
from forebay.sddp.solvers.kernel.stage import Batch, Links, solve
from forebay.sddp.solvers.kernel.vectors import RUN
from forebay.sddp.solvers.merging import merge
from forebay.sddp.solvers.reference_solver import ReferenceSolver
from forebay.sddp.solvers.scaling import ScaledStage


class CompiledSolver:
    """Solves one node by the dual simplex method of `kernel`."""

    def __init__(self, problem: MultistageProblem, process: Process, node: int) -> None:
        self.fallbacks, self._reference = 0, ReferenceSolver(problem, process, node)
        self._stage, self._lags, self._noises = problem.stages[node], process.keep, len(problem.noise_names)
        self._floor = np.nan

    def solve(self, inputs: Floats, cuts: Cuts, outlook: Outlook | None, tolerance: float) -> Solutions:
        batch, pools = self._run(inputs, cuts, outlook, tolerance, operates=False)
        planes = np.column_stack([batch.value - (batch.slopes * inputs).sum(axis=1), batch.slopes])
        used = np.flatnonzero(pools.used[_places(outlook, pools.padded)]) if outlook else np.zeros(0, int)
        found = Solutions(batch.value, batch.future, batch.state, planes, batch.cuts[: batch.made[0]], used)
        if not (failed := np.isnan(batch.value)).any():
            return found
        self.fallbacks += int(failed.sum())
        again = self._reference.solve(inputs[failed], cuts, outlook, tolerance)
        for field, rows in zip(found[:4], again, strict=False):
            field[failed] = rows
        return found._replace(cuts=np.vstack([found.cuts, again.cuts]))

    def operate(self, inputs: Floats, cuts: Cuts) -> Taken:
        batch, scale = self._run(inputs, cuts, None, EXACT, operates=True)[0], self._scale
        columns = self._merged.columns(batch.variables)[:, :-1] * scale.column
        return Taken(batch.value, batch.future, batch.state, columns, batch.duals * scale.row * scale.money)

    def _run(
        self, inputs: Floats, cuts: Cuts, outlook: Outlook | None, tolerance: float, operates: bool
    ) -> tuple[Batch, Pools]:
        if cuts.floor != self._floor:
            self._prepare(cuts.floor)
        p, (count, width) = self._merged.program, inputs.shape
        # Cuts and planes are searched around a state like those that the solves will end in.
        middle = inputs[count // 2]
        origin = np.concatenate([middle[: p.stocks], middle[self._links.lag_of]])
        batch = Batch(
            solves=count,
            width=width,
            tolerance=max(tolerance, EXACT),
            operates=operates,
            inputs=np.ascontiguousarray(inputs, float),
            value=np.zeros(count),
            future=np.zeros(count),
            state=np.zeros((count, p.states)),
            slopes=np.zeros((count, width)),
            variables=np.zeros((count * operates, p.columns + p.rows)),
            duals=np.zeros((count * operates, p.rows)),
            cuts=np.empty((count * (p.stocks + 1) if outlook else 0, 1 + p.states)),
            made=np.zeros(1, np.int64),
        )
        pools, table = _pools(outlook, origin, self._noises), CutTable.of(cuts.rows, origin)
        ties = p._replace(slope=p.slope.copy()) if operates else p
        solve(p, ties, Basis.sized_for(p), self._links, table, pools, batch)
        batch.value[:] += self._stage.offset
        return batch, pools

    def _prepare(self, floor: float) -> None:
        scaled, stocks, keep = ScaledStage(self._stage, floor), len(self._stage.state_columns), self._lags
        self._floor, self._scale, self._merged = floor, scaled.scale, merge(scaled, stocks + len(keep))
        coupling, states = scaled.coupling.tocoo(), stocks + len(keep)
        self._links = Links(
            entries=coupling.nnz,
            row=scaled.moving[coupling.row],
            input_of=np.where(coupling.col < stocks, coupling.col, coupling.col + len(keep)).astype(np.int32),
            entry=coupling.data.astype(float),
            lag_of=np.where(keep < self._noises, states + keep, stocks + keep - self._noises).astype(
                np.int32
            ),
            nudge=NUDGE * self._stage.nudge.astype(float),
            tie_slope=self._merged.tie_slope,
        )


def _places(outlook: Outlook, padded: int) -> Floats:
    """Returns where each of the outlook's planes lies among the padded ones."""
    return np.concatenate([n * padded + np.arange(len(it.planes)) for n, it in enumerate(outlook.children)])


def _pools(outlook: Outlook | None, state: Floats, noises: int) -> Pools:
    """Returns the outlook as the kernel takes it. A short pool is padded with copies of its last plane."""
    children, states = outlook.children if outlook else [], len(state)
    padded = -(-max((len(it.planes) for it in children), default=0) // RUN) * RUN
    planes = np.empty((len(children), padded, 1 + states + noises))
    for own, child in zip(planes, children, strict=True):
        own[: len(child.planes)], own[len(child.planes) :] = child.planes, child.planes[-1]
    outcomes = [it.outcomes for it in children]
    sizes, entries = [len(it.probability) for it in outcomes], [it.entries for it in outcomes]
    branches, lags = sum(sizes), outcomes[0].autoregression.shape[1] if outcomes else 0
    usual = outlook.noise(state[None])[0].mean(axis=0) if outlook else np.zeros(noises)
    origin, (weight, tail) = np.append(state, usual), outlook.risk.mix if outlook else (0.0, 1.0)
    heights = (planes @ np.append(1.0, origin)).ravel()

    def joined(parts: list[Floats], kind: type = float) -> Floats:
        return np.concatenate([np.zeros(0), *(np.ravel(it) for it in parts)]).astype(kind)

    return Pools(
        children=len(children),
        padded=padded,
        noises=noises,
        cvar_weight=float(weight),
        cvar_tail=float(tail),
        first_branch=np.cumsum([0, *sizes], dtype=np.int32),
        first_entry=np.cumsum([0, *(len(it[2]) for it in entries)], dtype=np.int32),
        noise_of=joined([it[0] for it in entries], np.int32),
        state_of=joined([it[1] + states - lags for it in entries], np.int32),
        entry=joined([it[2] for it in entries]),
        probability=joined([outlook.branches.probability] if outlook else []),
        offsets=joined([it.offsets for it in outcomes]),
        gains=joined([it.gains for it in outcomes]),
        planes=planes.ravel(),
        origin=origin,
        by_lags=np.zeros(noises),
        values=np.zeros(branches),
        weights=np.zeros(branches),
        best=np.repeat(padded * np.arange(len(sizes)), sizes).astype(np.int32),
        cut=np.zeros(1 + states),
        used=np.zeros(len(children) * padded, np.uint8),
        by_input=np.array(planes[..., 1:].transpose(0, 2, 1), np.float32, order="C").ravel(),
        at_origin=(heights - heights.max(initial=-np.inf)).astype(np.float32),
        levels=np.zeros(len(children) * padded, np.float32),
        base=np.zeros(padded, np.float32),
        offset=np.zeros(states, np.float32),
        shifts=np.zeros(branches * noises, np.float32),
        heights=np.zeros(branches * padded, np.float32),
    )
