"""A run of consecutive stages, with its solvers, cuts and dual pools, and the passes that make its cuts."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forebay.sddp.arrays import Floats, Record
from forebay.sddp.cuts import Cuts
from forebay.sddp.graph import ROOT
from forebay.sddp.outlook import Outlook
from forebay.sddp.paths import draw
from forebay.sddp.solvers.dual_pool import DualPool
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.solvers.interface import StageStep
from forebay.sddp.solvers.piecewise.solver import PiecewiseSolver
from forebay.sddp.task import TrainingTask

_WORTH_ANOTHER_SOLVE = 3e-4
# A cut goes once it has not been binding for this share of the iterations so far, and for this many.
_IDLE_SHARE, _LEAST_IDLE = 0.25, 100
# The latest share of its paths that a training hands on. Rebuilding along them does the work of them all.
_HANDED_ON, _MOST_NUMBERS_HANDED_ON = 0.4, 4_000_000
# A path goes round a cycle once more with the cycle's discount as its chance, but at most with this.
_MOST_CHANCE_OF_A_LAP = 0.8


@dataclass(frozen=True)
class Duals:
    """What a range tells the one before it: the planes that the nodes of its first stage gave at a state."""

    state: Floats
    planes: list[tuple[int, Floats]]


class CheckedPath(NamedTuple):
    """A path of a check of the gap, as far as it has come."""

    state: Floats
    node: int = ROOT
    weight: float = 1.0  # what a unit of cost in the next stage is worth in the first
    expected: float = 0.0  # what the cuts expect of the next stage
    excess: float = 0.0  # the path's cost over the bound so far


class StageRange:
    """It has copies of the dual pools of the stage that follows it, which the next range keeps filled."""

    def __init__(self, task: TrainingTask, stages: range, saved: list[Record] | None = None) -> None:
        problem, process, states = task.problem, task.process, len(task.start)
        self.task, self.stages, self.solves = task, stages, 0
        self._graph = graph = process.graph
        own = [node for t in stages for node in graph.nodes[t]]
        priced = range(stages.start, min(stages.stop + 1, graph.stages))
        self._pools = {n: DualPool(process.stages[n], states) for t in priced for n in graph.nodes[t]}
        self._parents = {t: graph.parents(t) for t in priced}
        self._outlooks = {
            parent: Outlook(process.branches(parent), self._pools, task.risk_measure)
            for parents in self._parents.values()
            for parent in parents
        }
        floors = problem.future_floors(graph)
        self.cuts = {node: Cuts.empty(floors[node], states) for node in own}
        for node, record in zip(self._pools, saved, strict=True) if saved else ():
            self._pools[node].restore(record)
            self.solves = record["solves"]
            if node in self.cuts:
                self.cuts[node] = Cuts(floors[node], record["intercepts"], record["slopes"], record["idle"])
        self._solvers = {node: task.solver(problem, process, node, self.cuts[node]) for node in own}
        self._piecewise = {
            node: PiecewiseSolver(problem, process, node, self.cuts[node])
            for node in own
            if len(problem.stages[node].curves)
        }
        self._stocks, self._reuses_duals = len(problem.state_names), task.backward_pass.reuses_duals
        self._reported = graph.nodes[stages.start] if stages.start else range(0)
        self._found: list[tuple[int, Floats]] = []
        self._trials: list[tuple[int, Floats]] = []
        room = max(_MOST_NUMBERS_HANDED_ON // (graph.stages * max(states, 1)), 1)
        self._paths: deque[Floats] = deque(saved[0]["paths"] if saved else (), room)
        self.rebuilt: int = saved[0]["rebuilt"] if saved else 0

    def paths(self, iterations: int) -> Floats:
        """Returns the states of the latest paths, over (path, stage, state), for a later training."""
        wanted = max(self.rebuilt, math.ceil(_HANDED_ON * iterations))
        latest = list(self._paths)[-wanted:] if wanted else []
        return np.reshape(latest, (len(latest), len(self.stages), len(self.task.start)))

    def forward(
        self, node: int, state: Floats, random: np.random.Generator, on_curves: bool
    ) -> tuple[int, Floats]:
        """Follows one path on from `node` and `state`, and returns the node and the state at its end.

        Its decisions are the real ones if `on_curves`, and otherwise those of the relaxation.
        """
        steps = [*self.stages, *self._laps(random), *self._cycle[:1]]
        solved = len(steps) - (self.stages.stop == self._graph.stages)
        self._trials, self._found = [], []
        for step, (t, uniform) in enumerate(zip(steps, random.random(len(steps)), strict=True)):
            self._trials.append((t, state))
            if step < solved:
                outlook = self._outlooks[node]
                branch = draw(self.task.sampling.probabilities(outlook, state), uniform)
                node, outcome = int(outlook.branches.node[branch]), int(outlook.branches.outcome[branch])
                decision = self._solve(node, state, outcome)
                if on_curves and node in self._piecewise and self._stocks:
                    decision = self._piecewise[node].act(state, self._noise(node, state, outcome))
                state = decision.state
        self._paths.append(np.array([it for _, it in self._trials[: len(self.stages)]], dtype=np.float32))
        return node, state

    def backward(self, random: np.random.Generator) -> tuple[float, Duals]:
        """Makes cuts back along the latest path. Returns a bound on the first stage, and its duals."""
        for t, state in reversed(self._trials):
            bound = self.cut(t, state, random)
        return bound, Duals(state, self._found)

    def rebuild(self, paths: Floats, random: np.random.Generator) -> list[Duals]:
        """Makes cuts along `paths`, over (path, stage, state), and returns the first stage's duals on each.

        It goes back along all together, so that each stage has the cuts of all before it is solved.
        """
        duals = []
        for t in reversed(self.stages):
            for state in paths[:, t]:
                self._found = []
                # Another plan's state may be one that this plan can neither reach nor go on from.
                with suppress(StageFailure):
                    self.cut(t, state, random)
                    if t == self.stages.start:
                        duals.append(Duals(state, self._found))
        self._paths.extend(paths[:, self.stages].astype(np.float32))
        self.rebuilt += len(paths)
        return duals

    def receive(self, duals: Duals) -> None:
        """Makes the cuts of the last stage from what the next range has found."""
        self._forget(self.stages.stop)
        for node, plane in duals.planes:
            self._pools[node].add(plane)
        self._pass_back(self.stages.stop, duals.state)

    def cut(self, t: int, state: Floats, random: np.random.Generator | None = None) -> float:
        """Solves the nodes of stage t at `state`, and gives a cut to each node that leads there.

        The backward pass chooses the outcomes with `random`; without it, all are solved. Returns the
        height at `state` of the first parent's cut, which in the first stage is the lower bound.
        """
        self._forget(t)
        sizes, choose = self.task.process.sizes, self.task.backward_pass.outcomes
        for node in self._graph.nodes[t]:
            for outcome in range(sizes[node]) if random is None else choose(node, random):
                self._solve(node, state, outcome)
        return self._pass_back(t, state)

    def excess(self, path: CheckedPath, random: np.random.Generator) -> CheckedPath:
        """Returns a path of a check, carried on through the range.

        Along any path, cost less bound is the sum over stages of (value found - value that the cuts
        expected). The pools predict each value for every branch, so the luck of the draw can be taken
        out of each term without bias. What remains varies about as much as the gap itself, where the
        plain cost of a path varies hundreds of times more.
        """
        state, node, weight, expected, excess = path
        for step, t in enumerate([*self.stages, *self._laps(random)]):
            if step >= len(self.stages) and t == self._cycle.start:
                weight /= self._chance_of_a_lap
            outlook, first = self._outlooks[node], node == ROOT
            branches = outlook.branches
            branch = draw(branches.probability, random.random())
            node, outcome = int(branches.node[branch]), int(branches.outcome[branch])
            solver = self._piecewise.get(node) or self._solvers[node]
            decision = solver.act(state, self._noise(node, state, outcome))
            outlook.price(state)
            mean = float(branches.probability @ outlook.values)
            # Of the first stage, the bound is what was expected. A decision on curves may cost more.
            luck = float(outlook.values[branch]) - mean
            excess += weight * (decision.value - luck - (mean if first else expected))
            state, expected = decision.state, decision.future
            weight *= self.task.problem.stages[node].discount
        return CheckedPath(state, node, weight, expected, excess)

    def restart(self, iterations: int, since: int) -> None:
        """Drops idle cuts and forgets all bases, so that `record` holds all that later passes depend on."""
        most_idle = max(_LEAST_IDLE, _IDLE_SHARE * (iterations + self.rebuilt / _HANDED_ON))
        for node, cuts in self.cuts.items():
            cuts.age(since, np.inf if self.task.exact else most_idle)
            self._solvers[node].restart()
        for solver in self._piecewise.values():
            solver.restart()

    def record(self) -> list[Record]:
        """Returns what a checkpoint keeps of each node that has a pool here."""
        none, first = Cuts.empty(0.0, len(self.task.start)), min(self._pools)
        counts = {"solves": self.solves, "rebuilt": self.rebuilt}  # these decide when a check is due
        paths = np.array(self._paths, dtype=np.float32)
        return [
            pool.record()
            | self.cuts.get(node, none).record()
            | counts
            | {"paths": paths if node == first else paths[:0]}
            for node, pool in self._pools.items()
        ]

    @property
    def _cycle(self) -> range:
        """The stages of this range that recur."""
        return self._graph.recurring if self.stages.stop == self._graph.stages else range(0)

    @property
    def _chance_of_a_lap(self) -> float:
        discount = math.prod(self.task.timeline.stages[t].discount for t in self._cycle)
        return min(discount, _MOST_CHANCE_OF_A_LAP)

    def _laps(self, random: np.random.Generator) -> list[int]:
        """Returns the stages that a path goes through after the last: the cycle, a random number of times."""
        return list(self._cycle) * (random.geometric(1 - self._chance_of_a_lap) - 1) if self._cycle else []

    def _noise(self, node: int, state: Floats, outcome: int) -> Floats:
        return self.task.process.stages[node].noise(outcome, state[self._stocks :])

    def _forget(self, t: int) -> None:
        """Empties the pools of stage t, where cuts are to come from fresh solves alone."""
        if not self._reuses_duals:
            for node in self._graph.nodes[t]:
                self._pools[node].clear()

    def _pass_back(self, t: int, state: Floats) -> float:
        heights = []
        for parent in self._parents[t]:
            heights.append(self._outlooks[parent].price(state))
            if parent in self.cuts:
                self._offer(parent, state, heights[-1], self.cuts[parent].value(state))
        return heights[0]

    def _offer(self, node: int, state: Floats, height: float, known: float) -> None:
        """Keeps the cut that the node's outlook has just priced, if it tells more than is `known`."""
        if height > known + 1e-11 * abs(height):
            slope = self._outlooks[node].slope(state)
            self.cuts[node].add(height - float(slope @ state), slope)

    def _solve(self, node: int, state: Floats, outcome: int) -> StageStep:
        solver, noise = self._solvers[node], self._noise(node, state, outcome)
        step, outlook = solver.step(state, noise), self._outlooks.get(node)
        self.solves += 1
        if outlook is not None and self._reuses_duals and outlook.known():
            # The children's pools may know better than the cuts what this decision leads to.
            ahead = outlook.price(step.state)
            self._offer(node, step.state, ahead, step.future)
            if ahead > step.future + _WORTH_ANOTHER_SOLVE * abs(ahead):
                step = solver.step(state, noise)
                self.solves += 1
        self._pools[node].add(step.plane)
        if node in self._reported:
            self._found.append((node, step.plane))
        return step
