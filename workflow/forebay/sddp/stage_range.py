"""A run of consecutive stages, with its solvers, cuts and pools, and the passes that improve its cuts."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from forebay.case.settings import Risk, Sddp
from forebay.sddp.arrays import Floats, Record
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import SMALL_TREE_NODES, Process, draw
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.compiled_solver import CompiledSolver
from forebay.sddp.solvers.dual_pool import DualPool
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.solvers.highs_solver import Decision, HighsSolver
from forebay.sddp.solvers.piecewise.solver import PiecewiseSolver

# More solves for each visit pay while they cost less than the pricing and the visit itself.
_SOLVED_PER_PASS, _SOLVED_IF_LARGE, _LARGE_ROWS = 8, 3, 200
_WORTH_ANOTHER_SOLVE = 3e-4
_MOST_DENSE_ROWS = 1000
# The share of forward steps that follow the weights of the risk measure.
_SEEKING = 0.9
_STAGES_PER_LANE, _MOST_LANES = 6, 8
# A cut goes once it has not been binding for this share of the iterations so far, and for this many.
_IDLE_SHARE, _LEAST_IDLE = 0.25, 100
# The latest share of its paths that a training hands on. Rebuilding along them does the work of them all.
_HANDED_ON, _MOST_NUMBERS_HANDED_ON = 0.4, 4_000_000


@dataclass(frozen=True)
class TrainingTask:
    """All that the result of a training depends on."""

    problem: MultistageProblem
    process: Process
    risk: Risk
    options: Sddp

    @cached_property
    def start(self) -> Floats:
        return np.concatenate([self.problem.initial_state, self.process.initial_lags]).astype(float)

    @property
    def state_names(self) -> tuple[str, ...]:
        return self.problem.state_names + self.process.lag_names

    @cached_property
    def exact(self) -> bool:
        """Whether checks walk the whole tree."""
        return self.options.stop == "gap" or self.process.tree_nodes <= SMALL_TREE_NODES

    @cached_property
    def lanes(self) -> list[range]:
        """By default a power of two, which usual numbers of cores divide."""
        stages = len(self.problem.stages)
        usual = min(_MOST_LANES, 2 ** int(np.log2(max(stages // _STAGES_PER_LANE, 1))))
        count = 1 if self.exact else min(self.options.lanes or usual, stages)
        return [range(a, b) for a, b in pairwise(np.arange(count + 1) * stages // count)]

    @cached_property
    def rows(self) -> int:
        """Of the largest stage, with all the cuts that can bind."""
        return max(stage.matrix.shape[0] for stage in self.problem.stages) + len(self.problem.state_names)

    @property
    def solved_per_pass(self) -> int:
        return _SOLVED_IF_LARGE if self.rows > _LARGE_ROWS else _SOLVED_PER_PASS

    @cached_property
    def solver(self) -> type[HighsSolver] | type[CompiledSolver]:
        """The compiled solver, unless the stages are too large for it or the tree too small to repay it."""
        small_tree = self.process.tree_nodes <= SMALL_TREE_NODES
        return HighsSolver if self.rows > _MOST_DENSE_ROWS or small_tree else CompiledSolver


@dataclass(frozen=True)
class Answer:
    """What a lane tells the one before it: the planes that its first stage gave at a state."""

    state: Floats
    planes: list[Floats]


class StageRange:
    """It has a copy of the pool of the stage that follows it, which answers keep filled."""

    def __init__(self, task: TrainingTask, stages: range, saved: list[Record] | None = None) -> None:
        problem, process, states = task.problem, task.process, len(task.start)
        self.task, self.stages, self.solves = task, stages, 0
        priced = range(stages.start, min(stages.stop + 1, len(problem.stages)))
        self.pools = {t: DualPool(process.stages[t], states, task.risk) for t in priced}
        floors = problem.future_floors()
        self.cuts = {t: Cuts(floors[t], np.zeros(0), np.zeros((0, states))) for t in stages}
        for t, record in zip(priced, saved, strict=True) if saved else ():
            self.pools[t].restore(record)
            self.solves = record["solves"]
            if t in stages:
                self.cuts[t] = Cuts(floors[t], record["intercepts"], record["slopes"], record["idle"])
        self._solvers = {t: task.solver(problem, process, t, self.cuts[t]) for t in stages}
        self._curved = {
            t: PiecewiseSolver(problem, process, t, self.cuts[t])
            for t in stages
            if len(problem.stages[t].curves)
        }
        self._stocks = len(problem.state_names)
        # In this order of its outcomes, each solve of a stage starts from a similar one.
        self._alike = {t: np.argsort(process.stages[t].offsets.sum(axis=1), kind="stable") for t in stages}
        self._found: list[Floats] = []
        self._visited: list[Floats] = []
        room = max(_MOST_NUMBERS_HANDED_ON // (len(problem.stages) * max(states, 1)), 1)
        self._paths: deque[Floats] = deque(saved[0]["paths"] if saved else (), room)
        self.rebuilt: int = saved[0]["rebuilt"] if saved else 0

    def paths(self, iterations: int) -> Floats:
        """The states at which the latest paths entered each stage, for a later training to start from."""
        wanted = max(self.rebuilt, math.ceil(_HANDED_ON * iterations))
        latest = list(self._paths)[-wanted:] if wanted else []
        return np.reshape(latest, (len(latest), len(self.stages), len(self.task.start)))

    def forward(self, state: Floats, random: np.random.Generator, on_curves: bool) -> Floats:
        """Follow one path from `state`, by real or relaxed decisions. Returns the state at its end."""
        self._visited, self._found = [], []
        for t, uniform in zip(self.stages, random.random(len(self.stages)), strict=True):
            self._visited.append(state)
            if t + 1 in self.pools:
                outcome = int(draw(self._exploring(t, state), uniform))
                step = self._solve(t, state, outcome)
                if on_curves and t in self._curved and self._stocks:
                    step = self._curved[t].act(state, self._noise(t, state, outcome))
                state = step.state
        self._paths.append(np.array(self._visited, dtype=np.float32))
        return state

    def backward(self, random: np.random.Generator) -> tuple[float, Answer]:
        """Go back along the latest path. Returns a bound on the lane's first stage, too.

        The pass solves a few outcomes of each stage, drawn afresh, and prices the rest from the pool.
        Every outcome is thus solved again and again, which is what convergence needs.
        """
        for t, state in zip(reversed(self.stages), reversed(self._visited), strict=True):
            bound = self.cut(t, state, self._some(t, random))
        return bound, Answer(state, self._found)

    def rebuild(self, paths: Floats, random: np.random.Generator) -> list[Answer]:
        """Go back along given paths together, so that each stage has the cuts of all before it is solved."""
        answers = []
        for t in reversed(self.stages):
            for state in paths[:, t]:
                self._found = []
                # Another plan's state may be one that this plan can neither reach nor go on from.
                with suppress(StageFailure):
                    self.cut(t, state, self._some(t, random))
                    if t == self.stages.start:
                        answers.append(Answer(state, self._found))
        self._paths.extend(paths[:, self.stages].astype(np.float32))
        self.rebuilt += len(paths)
        return answers

    def hear(self, answer: Answer) -> None:
        for plane in answer.planes:
            self.pools[self.stages.stop].add(plane)
        self.cut(self.stages.stop, answer.state, [])

    def cut(self, t: int, state: Floats, outcomes: list[int] | None = None) -> float:
        """Solve `outcomes` of stage t (by default all) at `state`, and pass the cut to the stage before.

        Returns the cut's height at `state`.
        """
        for outcome in range(self.task.process.sizes[t]) if outcomes is None else outcomes:
            self._solve(t, state, outcome)
        height = self.pools[t].price(state)
        if t - 1 in self.cuts:
            self._offer(t - 1, state, height, self.cuts[t - 1].value(state))
        return height

    def excess(
        self, path: tuple[Floats, float, float], random: np.random.Generator
    ) -> tuple[Floats, float, float]:
        """Carry on a path: its state, the value that the cuts expect of it, and its cost over the bound.

        Along any path, cost less bound is the sum over stages of (value found - value that the cuts
        expected). The pool predicts each value for every outcome, so the luck of the draw can be taken
        out of each term without bias. What remains varies about as much as the gap itself, where the
        plain cost of a path varies hundreds of times more.
        """
        state, expected, excess = path
        for t in self.stages:
            pool, probability = self.pools[t], self.task.process.stages[t].probability
            outcome = int(draw(probability, random.random()))
            step = self._curved.get(t, self._solvers[t]).act(state, self._noise(t, state, outcome))
            pool.price(state)
            mean = float(probability @ pool.values)
            # Of the first stage, the bound is what was expected. A decision on curves may cost more.
            luck, expected = pool.values[outcome] - mean, expected if t else mean
            excess += self.task.problem.weights[t] * (step.value - luck - expected)
            state, expected = step.state, step.future
        return state, expected, excess

    def restart(self, iterations: int, since: int) -> None:
        """Drop idle cuts and forget all bases, so that `record` holds all that later passes depend on."""
        most_idle = max(_LEAST_IDLE, _IDLE_SHARE * (iterations + self.rebuilt / _HANDED_ON))
        for t, cuts in self.cuts.items():
            cuts.age(since, np.inf if self.task.exact else most_idle)
            self._solvers[t].restart()
        for solver in self._curved.values():
            solver.restart()

    def record(self) -> list[Record]:
        none = Cuts(0.0, np.zeros(0), np.zeros((0, len(self.task.start))))
        counts = {"solves": self.solves, "rebuilt": self.rebuilt}  # these decide when a check is due
        paths = np.array(self._paths, dtype=np.float32)
        return [
            pool.record()
            | self.cuts.get(t, none).record()
            | counts
            | {"paths": paths if t == self.stages.start else paths[:0]}
            for t, pool in self.pools.items()
        ]

    def _some(self, t: int, random: np.random.Generator) -> list[int]:
        chosen = np.sort(random.permutation(self.task.process.sizes[t])[: self.task.solved_per_pass])
        return list(self._alike[t][chosen].tolist())

    def _noise(self, t: int, state: Floats, outcome: int) -> Floats:
        return self.task.process.stages[t].noise(outcome, state[self._stocks :])

    def _offer(self, t: int, state: Floats, height: float, known: float) -> None:
        """Keep the cut that the next stage's pool has just priced, if it tells more than is `known`."""
        if height > known + 1e-11 * abs(height):
            slope = self.pools[t + 1].slope
            self.cuts[t].add(height - float(slope @ state), slope)

    def _solve(self, t: int, state: Floats, outcome: int) -> Decision:
        solver, noise = self._solvers[t], self._noise(t, state, outcome)
        step = solver.step(state, noise)
        self.solves += 1
        if t + 1 in self.pools and self.pools[t + 1].count:
            # The next stage's pool may know better than the cuts what this decision leads to.
            ahead = self.pools[t + 1].price(step.state)
            self._offer(t, step.state, ahead, step.future)
            if ahead > step.future + _WORTH_ANOTHER_SOLVE * abs(ahead):
                step = solver.step(state, noise)
                self.solves += 1
        self.pools[t].add(step.plane)
        if t == self.stages.start > 0:
            self._found.append(step.plane)
        return step

    def _exploring(self, t: int, state: Floats) -> Floats:
        """The probabilities of a forward step. A risk-averse bound is set by bad paths, so seek them."""
        probability, pool = self.task.process.stages[t].probability, self.pools[t]
        if not self.task.risk.averse or not pool.count:
            return probability
        pool.price(state)
        return (1 - _SEEKING) * probability + _SEEKING * pool.weights
