"""How far a policy's value lies above the lower bound: exactly on small trees, else by sampling."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.backward import cut_exactly
from forebay.sddp.graph import ROOT
from forebay.sddp.learner import Learner
from forebay.sddp.noise import CHECKING
from forebay.sddp.outlook import Outlook
from forebay.sddp.paths import all_paths
from forebay.sddp.risk import measure
from forebay.sddp.simulate import simulate_paths
from forebay.sddp.sweeps import Lesson, Sweeps
from forebay.sddp.task import TrainingTask
from forebay.sddp.trials import Trials

_REPAIRS_PER_STAGE, _ROUNDING = 100, 1e-9
# A bound nearer to zero than this counts as this large, so that rounding is not an endless gap.
LEAST_BOUND = 1.0
PATHS_IN_A_GROUP = 10
# The strata of a group's paths, by the share of the probability that is dearer: from 0.1% up to 27%.
_EDGES = np.linspace(0, 1, PATHS_IN_A_GROUP + 1) ** 3
# The dearest is split by tenths, down to the chance of the rarest branch so many times in a row.
_RARE_IN_A_ROW, _LEAST_STRATUM = 3, 1e-12
# A store may take many laps of a cycle to reach the levels where the policy errs. So paths go on until so
# little weight is left, or for so many steps: at least to the first pair, and to the second while they drift.
_LEAST_WAY, _LONGEST_WAY = (0.4, 150), (0.001, 1500)
_PROBED_LAPS = 3  # those in which every outcome is solved


@dataclass(frozen=True)
class Gap:
    """Relative to the bound. `upper` is the one-sided 95% limit of the estimate."""

    estimate: float
    upper: float


class _Solved(NamedTuple):
    """The planes that a check has found in one stage, and where."""

    nodes: Ints
    inputs: Floats
    planes: Floats

    def and_at(self, learner: Learner, nodes: Ints, inputs: Floats) -> "_Solved":
        more = nodes, inputs, learner.follow_cuts(nodes, inputs).planes
        return _Solved(*map(np.concatenate, zip(self, more, strict=True)))


def exact_gap(learner: Learner, bound: float, tolerance: float) -> Gap:
    """Returns the gap of the policy over the whole tree, under its risk measure, as a simulation runs it.

    Where the gap exceeds `tolerance`, cuts are added at the nodes that contribute most. This reaches
    the unlikely nodes, and those that ties between decisions hide from the forward pass.
    """
    problem, process, risk = learner.task.problem, learner.task.process, learner.task.risk_measure
    paths = all_paths(process)
    levels = list(simulate_paths(problem, process, learner.policy(), paths))
    discounts = np.array([stage.discount for stage in problem.stages])
    later = np.zeros(len(levels[-1].cost))
    shortfalls: list[Floats] = []
    for t, level in reversed(list(enumerate(levels))):
        shortfalls.append((later - level.future) * np.bincount(level.node_of_path, paths.probability))
        values = level.cost + discounts[level.graph_node] * later
        parents = levels[t - 1].graph_node if t else np.array([ROOT])
        later = np.empty(len(parents))
        for parent in np.unique(parents):
            here, probability = parents == parent, process.branches(parent).probability
            later[here] = measure(risk, probability, values[here[level.parent]].reshape(-1, len(probability)))
    gap = float(later[0] - bound) / max(abs(bound), LEAST_BOUND)
    if gap > tolerance:
        for t, shortfall in zip(range(len(levels) - 1, 0, -1), shortfalls[1:], strict=True):
            worst = np.argsort(-shortfall, kind="stable")[:_REPAIRS_PER_STAGE]
            if (short := worst[shortfall[worst] > 0]).size:
                cut_exactly(learner, t, np.unique(levels[t - 1].state[short], axis=0))
    return Gap(max(gap, 0.0), max(gap, 0.0))


def sampled_values(sweeps: Sweeps, groups: range) -> list[float]:
    """Returns independent estimates of the policy's value, each from a group of fresh paths."""
    distinct = groups if sweeps.task.process.rarest < 1 else groups[:1]  # without chance, all are alike
    found = sweeps.learner.share([partial(_follow_group, sweeps.learner, number) for number in distinct])
    sweeps.lessons += [lesson for _, lessons in found for lesson in lessons]
    return [value for value, _ in found] * (len(groups) // len(distinct))


def solves_of_a_group(learner: Learner) -> int:
    """Returns how many a group takes, unless it drifts on a cycle."""
    task = learner.task
    steps = _steps(task, _laps(task, *_LEAST_WAY))
    probes = sum(len(task.process.choices(t)[0]) for t, probes in steps if probes)
    return probes + (len(_strata(task)) - 1) * len(steps)


def _laps(task: TrainingTask, weight_left: float, steps: int) -> int:
    """Returns how often a path goes round a cycle again, after its first way through."""
    if not (recurring := task.process.graph.recurring):
        return 0
    most = max(steps // len(recurring), _PROBED_LAPS)
    return next((n for n in range(1, most) if task.discount_of_a_lap ** (n + 1) < weight_left), most)


def _steps(task: TrainingTask, laps: int) -> list[tuple[int, bool]]:
    """Returns the stage of each step of a path, and whether every outcome is solved there."""
    graph = task.process.graph
    again = [(t, lap < _PROBED_LAPS) for lap in range(laps) for t in graph.recurring]
    return [(t, True) for t in range(graph.stages)] + again


def _strata(task: TrainingTask) -> Floats:
    """Returns the edges of the strata, by the share of the probability that is dearer."""
    least = max(task.process.rarest**_RARE_IN_A_ROW, _LEAST_STRATUM)
    tenths = np.arange(math.floor(math.log10(_EDGES[1] / least)), 0, -1)
    return np.insert(_EDGES, 1, _EDGES[1] * 0.1**tenths)


def _follow_group(learner: Learner, number: int) -> tuple[float, list[Lesson]]:
    """Returns one estimate of the policy's value, and what training may learn from its paths.

    Along any path, the cost is the first stage's value plus the sum, over the later stages, of the value
    found less the value that the cuts expected. The pools predict each value for every branch, so only the
    error of that prediction is sampled, and it varies about as much as the gap itself.

    Branches are weighed by the risk measure. They are drawn in strata of their predicted cost, which are
    narrow at the dear end. Every outcome is solved at one state, so a rare one is priced at all.
    """
    task = learner.task
    random = np.random.default_rng([task.options.seed, CHECKING, learner.iteration, number])
    paths, mass, expected = Trials(np.array([ROOT]), task.start[None]), np.ones(1), np.zeros(1)
    weight, terms, lessons, edges = 1.0, [], [], _strata(task)
    width = len(task.start) + len(task.problem.noise_names)
    graph, least_laps, left = task.process.graph, _laps(task, *_LEAST_WAY), []
    for t, probes in _steps(task, _laps(task, *_LONGEST_WAY)):
        probed = _Solved(np.zeros(0, dtype=np.intp), np.zeros((0, width)), np.zeros((0, 1 + width)))
        if probes:
            state = paths.state[[random.choice(len(mass), p=mass / mass.sum())]]
            probed = probed.and_at(learner, *learner.every_choice(t, state))
        nodes, inputs, chance, predicted = _candidates(learner, paths, mass, probed.nodes, probed.planes)
        term = chance @ predicted - mass @ expected
        taken, mass = _stratified(chance, predicted, edges, random)
        nodes, inputs = nodes[taken], inputs[taken]
        value, expected, state = learner.operate(nodes, inputs)
        missed = mass * (value - predicted[taken])
        terms.append(weight * (term + missed.sum()))
        if (len(edges) > len(_EDGES) or not probes) and missed.max() > _ROUNDING * abs(mass @ value):
            # Training would seldom come by itself to such rare or late branches.
            probed = probed.and_at(learner, nodes[[missed.argmax()]], inputs[[missed.argmax()]])
        paths = Trials(nodes, state)
        lessons.append(Lesson(t, _most_lacking(learner, *probed), paths))
        weight *= task.timeline.stages[t].discount
        if graph.cycle and t == graph.stages - 1:
            left.append(mass @ expected)
            drift = weight * abs(left[-1] - left[(len(left) - 1) // 2])
            if len(left) > least_laps and drift <= task.options.gap * max(abs(terms[0]), LEAST_BOUND) / 2:
                break
    if graph.cycle:  # All that follows repeats the last quarter of the laps.
        laps = math.ceil((len(left) - 1) / 4)
        discount = task.discount_of_a_lap**laps
        terms.append(sum(terms[-laps * len(graph.recurring) :]) * discount / (1 - discount))
    return sum(terms), lessons


def _candidates(
    learner: Learner, paths: Trials, mass: Floats, solved: Ints, planes: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """Returns the node, the inputs, the weight and the predicted value of every branch of every path.

    `planes` of the `solved` nodes count beside the pools.
    """
    parts = []
    for parent in np.unique(paths.parent).tolist():
        here, own = paths.parent == parent, learner.outlook(parent)
        children = [
            it._replace(planes=np.vstack([it.planes, planes[solved == it.node]])) for it in own.children
        ]
        outlook, states = Outlook(own.branches, children, own.risk), paths.state[here]
        noise = outlook.noise(states)
        values = outlook.price(states, noise)[0]
        inputs = np.hstack([states.repeat(values.shape[1], axis=0), np.concatenate(noise)])
        chance = mass[here, None] * outlook.weights(values)
        parts.append((np.tile(own.branches.node, len(states)), inputs, chance.ravel(), values.ravel()))
    nodes, inputs, chance, values = map(np.concatenate, zip(*parts, strict=True))
    return nodes, inputs, chance, values


def _stratified(
    chance: Floats, values: Floats, edges: Floats, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Returns which candidates go on, and the probability that each stands for. A few all go on."""
    order = np.argsort(-values, kind="stable")
    order = order[chance[order] > 0]
    if len(order) < len(edges):
        return order, chance[order]
    drawn = edges[:-1] + np.diff(edges) * random.random(len(edges) - 1)
    taken, same = np.unique(
        np.searchsorted(chance[order].cumsum()[:-1], drawn, side="right"), return_inverse=True
    )
    return order[taken], np.bincount(same, np.diff(edges))


def _most_lacking(learner: Learner, nodes: Ints, inputs: Floats, planes: Floats) -> dict[int, Floats]:
    """Returns for each node the plane, of those found at `inputs`, that lies highest above its pool."""
    points, lessons = np.column_stack([np.ones(len(inputs)), inputs]), {}
    for node in np.unique(nodes).tolist():
        own, found = points[nodes == node], planes[nodes == node]
        known = (own @ learner.nodes[node].pool.rows.T).max(axis=1, initial=-np.inf)
        if (lack := (own * found).sum(axis=1) - known).max() > 0:
            lessons[node] = found[lack.argmax()]
    return lessons
