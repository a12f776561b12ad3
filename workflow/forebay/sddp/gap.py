"""How far a policy's value lies above the lower bound: exactly on small trees, else by sampling."""

from dataclasses import dataclass
from functools import partial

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
from forebay.sddp.trials import Trials

_REPAIRS_PER_STAGE = 100
# A bound nearer to zero than this counts as this large, so that rounding is not an endless gap.
LEAST_BOUND = 1.0
PATHS_IN_A_GROUP = 10
# The strata of a group's paths, by the share of the probability that is dearer: from 0.1% up to 27%.
_EDGES = np.linspace(0, 1, PATHS_IN_A_GROUP + 1) ** 3
# A cycle is followed until so little weight is left, or for so many laps. Later laps count like the last.
_WEIGHT_LEFT, _MOST_LAPS = 0.1, 3


@dataclass(frozen=True)
class Gap:
    """Relative to the bound. `upper` is the one-sided 95% limit of the estimate."""

    estimate: float
    upper: float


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
    found = sweeps.learner.share([partial(_follow_group, sweeps.learner, number) for number in groups])
    sweeps.lessons += [lesson for _, lessons in found for lesson in lessons]
    return [value for value, _ in found]


def solves_of_a_group(learner: Learner) -> int:
    process = learner.task.process
    return sum(len(process.choices(t)[0]) + PATHS_IN_A_GROUP for t in _steps(learner))


def _steps(learner: Learner) -> list[int]:
    graph, lap = learner.task.process.graph, learner.task.discount_of_a_lap
    laps = next((n for n in range(1, _MOST_LAPS) if lap ** (n + 1) < _WEIGHT_LEFT), _MOST_LAPS)
    return [*range(graph.stages), *list(graph.recurring) * laps]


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
    weight, terms, lessons = 1.0, [], []
    for t in _steps(learner):
        probed = learner.every_choice(t, paths.state[[random.choice(len(mass), p=mass / mass.sum())]])
        probe = learner.follow_cuts(*probed)
        nodes, inputs, chance, predicted = _candidates(learner, paths, mass, probed[0], probe.planes)
        term = chance @ predicted - mass @ expected
        taken, mass = _stratified(chance, predicted, random)
        nodes, inputs = nodes[taken], inputs[taken]
        value, expected, state = learner.operate(nodes, inputs)
        terms.append(weight * (term + mass @ (value - predicted[taken])))
        paths = Trials(nodes, state)
        lessons.append(Lesson(t, _most_lacking(learner, *probed, probe.planes), paths))
        weight *= task.timeline.stages[t].discount
    if recurring := task.process.graph.recurring:
        return sum(terms) + sum(terms[-len(recurring) :]) * task.discount_of_a_lap / (
            1 - task.discount_of_a_lap
        ), lessons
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


def _stratified(chance: Floats, values: Floats, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Returns which candidates go on, and the probability that each stands for. A few all go on."""
    order = np.argsort(-values, kind="stable")
    order = order[chance[order] > 0]
    if len(order) <= PATHS_IN_A_GROUP:
        return order, chance[order]
    drawn = _EDGES[:-1] + np.diff(_EDGES) * random.random(PATHS_IN_A_GROUP)
    taken, same = np.unique(
        np.searchsorted(chance[order].cumsum()[:-1], drawn, side="right"), return_inverse=True
    )
    return order[taken], np.bincount(same, np.diff(_EDGES))


def _most_lacking(learner: Learner, nodes: Ints, inputs: Floats, planes: Floats) -> dict[int, Floats]:
    """Returns for each node the plane, of those found at `inputs`, that lies highest above its pool."""
    points, lessons = np.column_stack([np.ones(len(inputs)), inputs]), {}
    for node in np.unique(nodes).tolist():
        own, found = points[nodes == node], planes[nodes == node]
        known = (own @ learner.nodes[node].pool.rows.T).max(axis=1, initial=-np.inf)
        if (lack := (own * found).sum(axis=1) - known).max() > 0:
            lessons[node] = found[lack.argmax()]
    return lessons
