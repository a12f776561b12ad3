"""A sweep is a batch of iterations: trial states for every stage, and one backward pass through them all.

Whenever a later stage's value is found to be higher, the earlier stages' planes are out of date. In a sweep
all the planes of a stage are made under the same, latest knowledge of the next one, so all of them count.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forebay.sddp.approximation import Approximation
from forebay.sddp.arrays import Floats, Record
from forebay.sddp.backward import SOLVES_PER_ITERATION, BackwardPass, ExactPass, PooledPass
from forebay.sddp.cuts import Policy
from forebay.sddp.graph import ROOT
from forebay.sddp.learner import Learner
from forebay.sddp.noise import REBUILDING, TRAINING
from forebay.sddp.parallel.channel import Channel
from forebay.sddp.solvers.piecewise.solver import PiecewiseSolver
from forebay.sddp.task import TrainingTask
from forebay.sddp.trials import Trials, scattered_stocks

# The other sweeps start each stage where the last sweep's solves of the stage before ended, at no cost.
_FORWARD_EVERY = 6
# Coarse relaxations are reviewed in those, and in any sweep that is so large that this costs little.
_ALWAYS_REVIEWING = 25
# Real decisions show where the policy needs cuts; relaxed ones, which are far quicker, where the bound does.
_ON_CURVES = 3
# The latest share of its paths that a training hands on. Rebuilding along them does the work of them all.
_HANDED_ON, _MOST_NUMBERS_HANDED_ON = 0.4, 4_000_000
# The share of the paths that enter a cycle where earlier ones left it, so that any lap may be reached.
# Within these limits, it is the weight that is left at a path's end.
_RETURNING = (0.5, 0.9)
COUNTS = ("iteration", "solves", "sweeps", "rebuilt", "distinct")


@dataclass(frozen=True)
class Saved:
    """All that later sweeps depend on. `stages` is empty if only cuts are known."""

    nodes: list[Record]
    stages: list[Record]
    counts: dict[str, int]

    @classmethod
    def of_cuts(cls, task: TrainingTask, policy: Policy, **counts: int) -> "Saved":
        noises = len(task.problem.noise_names)
        nodes = [Approximation.starting_from(cuts, noises).record() for cuts in policy.cuts]
        return cls(nodes, [], dict.fromkeys(COUNTS, 0) | counts)


class Lesson(NamedTuple):
    """What a check of the gap has found in one stage."""

    stage: int
    planes: dict[int, Floats]  # by node: the one that its pool lacked most
    ends: Trials  # where the policy's own decisions led


class Sweeps:
    """Like its `learner`, it is the same on every worker."""

    def __init__(
        self, task: TrainingTask, channel: Channel | None = None, saved: Saved | None = None
    ) -> None:
        saved = saved or Saved.of_cuts(task, Policy.untrained(task.problem, task.process))
        self.task, self._graph = task, task.process.graph
        floors = task.problem.future_floors(self._graph)
        nodes = [Approximation.from_record(*pair) for pair in zip(saved.nodes, floors, strict=True)]
        self.learner = Learner(task, channel or Channel(), nodes)
        self.learner.iteration, self.learner.solves = saved.counts["iteration"], saved.counts["solves"]
        self.sweeps, self.rebuilt = saved.counts["sweeps"], saved.counts["rebuilt"]
        self._distinct = saved.counts["distinct"]  # the last backward pass's solves for each stage
        self._pass: BackwardPass = PooledPass() if task.pooled else ExactPass()
        self._root = Trials(np.array([ROOT]), task.start[None])
        none = self._root.take(slice(0))
        self._ends = [Trials(it["parent"], it["state"]) for it in saved.stages] or [none] * self._graph.stages
        room = max(_MOST_NUMBERS_HANDED_ON // (self._graph.stages * max(len(task.start), 1)), 1)
        paths = np.stack([it["paths"] for it in saved.stages], axis=1) if saved.stages else ()
        self._paths: deque[Floats] = deque(paths, room)
        self.lessons: list[Lesson] = []

    def batch(self) -> int:
        """Returns how many iterations the next sweep should have. Paths that coincide are not multiplied."""
        done = self.learner.iteration + self.rebuilt
        count = self.task.batch(done)
        return (
            count if done <= self.task.guesses or not self._distinct else min(count, -(-self._distinct // 2))
        )

    def sweep(self, count: int, on_curves: bool = True) -> float:
        """Makes `count` iterations, and returns the lower bound. Some decisions may be `on_curves`."""
        learner, done = self.learner, self.learner.iteration
        random = np.random.default_rng([self.task.options.seed, TRAINING, done])
        learner.guessing = done + self.rebuilt < self.task.guesses
        steps, cycle = self.task.steps, self._graph.cycle
        carried = self.sweeps % _FORWARD_EVERY != _FORWARD_EVERY - 1 and not (learner.guessing or cycle)
        carried &= all(len(it.parent) for it in self._ends)
        trials = [self._root.repeated(count)]
        for step, t in enumerate(steps):
            if cycle and step == cycle.start:
                trials[step] = self._with_returning(trials[step], random)
            if carried:
                trials.append(self._ends[t].repeated(count * SOLVES_PER_ITERATION))
            elif step + 1 < len(steps) or cycle:
                trials.append(self._forward(t, trials[step], random, on_curves))
        learner.reviewing = not carried or count >= _ALWAYS_REVIEWING
        learner.iteration, self.sweeps = done + count, self.sweeps + 1
        self._backward(trials[: len(steps)], count, random)
        if cycle:
            self._ends[-1] = trials[-1].take(random.permutation(count))
        return learner.bound()

    def rebuild(self, paths: Floats) -> None:
        """Makes a backward pass along the paths of another plan, over (path, stage, state)."""
        random = np.random.default_rng([self.task.options.seed, REBUILDING, self.rebuilt])
        parents = (random.choice(self._graph.parents(t), len(paths)) for t in range(self._graph.stages))
        self.learner.guessing = True
        self._backward([Trials(parent, paths[:, t]) for t, parent in enumerate(parents)], len(paths), random)
        self.rebuilt += len(paths)

    def take_lessons(self) -> None:
        """Makes cuts at the states that a check has reached, and has the next sweep solve there first."""
        learner = self.learner
        for t, planes, ends in sorted(self.lessons, key=lambda it: -it.stage):
            for node, plane in planes.items():
                learner.nodes[node].pool.add(plane[None], learner.iteration, self.task.most_planes)
            for node in (it for it in np.unique(ends.parent).tolist() if self._graph.children(it)):
                states = ends.state[ends.parent == node]
                learner.add_cuts(node, learner.outlook(node).cuts(states)[0], at=states)
            self._ends[t] = ends.then(self._ends[t])
        self.lessons = []

    def paths(self) -> Floats:
        """Returns the latest trial states, over (path, stage, state), for a later training."""
        wanted = max(self.rebuilt, int(np.ceil(_HANDED_ON * self.learner.iteration)))
        return self._stacked(list(self._paths)[-wanted:] if wanted else [])

    def saved(self) -> Saved:
        paths, learner = self._stacked(list(self._paths)), self.learner
        stages = [ends._asdict() | {"paths": paths[:, t]} for t, ends in enumerate(self._ends)]
        counts = dict(
            zip(
                COUNTS,
                (learner.iteration, learner.solves, self.sweeps, self.rebuilt, self._distinct),
                strict=True,
            )
        )
        return Saved([node.record() for node in learner.nodes], stages, counts)

    def _stacked(self, paths: list[Floats]) -> Floats:
        return np.reshape(np.array(paths, np.float32), (len(paths), self._graph.stages, len(self.task.start)))

    def _with_returning(self, trials: Trials, random: np.random.Generator) -> Trials:
        """Returns the trial states of a cycle's first lap. Some go on from where the last paths ended."""
        count = len(trials.parent)
        left = math.prod(self.task.timeline.stages[t].discount for t in self.task.steps)
        returning = random.binomial(count, np.clip(left, *_RETURNING)) if len(self._ends[-1].parent) else 0
        return trials.take(slice(count - returning)).then(self._ends[-1].repeated(returning))

    def _forward(self, t: int, trials: Trials, random: np.random.Generator, on_curves: bool) -> Trials:
        """Returns where one sampled branch from each trial state leads."""
        task, learner = self.task, self.learner
        nodes, inputs = learner.branch(t, trials, 1, random)
        size, stocks = len(task.start), task.stocks
        if learner.guessing:
            guess = scattered_stocks(task.timeline.stages[t], task.start[:stocks], len(nodes), random)
            states = np.hstack([guess, task.process.next_lags(inputs[:, stocks:size], inputs[:, size:])])
            return Trials(nodes, states)
        states = learner.decide(nodes, inputs)
        real = on_curves and (task.pooled or learner.iteration % _ON_CURVES == 1)
        for n in range(len(nodes))[:: -(-len(nodes) // _ON_CURVES)] if real and stocks else ():
            if len(task.problem.stages[nodes[n]].curves):
                solver = PiecewiseSolver(task.problem, task.process, nodes[n], learner.nodes[nodes[n]].cuts)
                states[n] = solver.act(inputs[n, :size], inputs[n, size:]).state
        return Trials(nodes, states)

    def _backward(self, trials: list[Trials], count: int, random: np.random.Generator) -> None:
        self._paths.extend(
            np.stack([it.state[:count] for it in trials[: self._graph.stages]], axis=1, dtype=np.float32)
        )
        # `Learner.bound` solves a first stage that only the root leads to.
        first = 0 if self.task.pooled or self._graph.parents(0)[1:] else 1
        before = self.learner.solves
        for t, own in reversed(list(zip(self.task.steps, trials, strict=False))[first:]):
            # If the pass gives no end states, those of a check must not serve a second time.
            ends = self._pass.step(self.learner, t, own, count, random) or own.take(slice(0))
            self._ends[t] = ends.take(np.flatnonzero(np.isfinite(ends.state).all(axis=1)))
        self._distinct = -((before - self.learner.solves) // len(trials))
        self.learner.guessing = self.learner.reviewing = False
