"""Sets of paths through a process: samples, the whole tree, or paths from outside."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.graph import ROOT
from forebay.sddp.noise import Process


def _along_a_line(step: int, choices: Ints) -> Ints:
    return np.full(len(choices), step)


@dataclass(frozen=True)
class Paths:
    """Scenarios to follow. Paths whose `choices`, over (path, step), have agreed so far share decisions.

    For each of some choices at a step, `noise(step, choices, lags)` gives a row of noise, and
    `node(step, choices)` the node of the policy graph.
    """

    choices: Ints
    probability: Floats
    noise: Callable[[int, Ints, Floats], Floats]
    sampling: str = "sampled"
    labels: dict[str, Ints] = field(default_factory=dict)
    node: Callable[[int, Ints], Ints] = _along_a_line


def draw(probability: Floats, uniform: float | Floats) -> Ints:
    """Returns the outcomes that numbers from [0, 1) select."""
    return np.searchsorted(np.cumsum(probability)[:-1], uniform, side="right")


def sample_paths(
    process: Process, count: int, random: np.random.Generator, steps: int | None = None
) -> Paths:
    """Returns independent paths, by default once through the stages. More paths begin with the same ones."""
    uniform = random.random((count, steps or process.graph.stages))
    choices, nodes = np.empty(uniform.shape, dtype=np.intp), np.full(count, ROOT)
    for step in range(uniform.shape[1]):
        parents = nodes.copy()
        for parent in np.unique(parents):
            here, branches = parents == parent, process.branches(parent)
            taken = draw(branches.probability, uniform[here, step])
            choices[here, step], nodes[here] = branches.choice[taken], branches.node[taken]
    return _in_sample(process, choices, np.full(count, 1 / count), "sampled")


def all_paths(process: Process, stages: int | None = None) -> Paths:
    """Returns the whole tree, or its first stages, in the order of the choices."""
    choices, probability, parents = np.zeros((1, 0), dtype=np.intp), np.ones(1), np.array([ROOT])
    for t in range(process.graph.stages)[:stages]:
        node = process.choices(t)[0]
        distinct, row = np.unique(parents, return_inverse=True)
        chance = np.full((len(distinct), len(node)), np.nan)
        for own, branches in zip(chance, map(process.branches, distinct), strict=True):
            own[branches.choice] = branches.probability
        path, choice = np.nonzero(~np.isnan(chance)[row])
        choices, parents = np.column_stack([choices[path], choice]), node[choice]
        probability = probability[path] * chance[row[path], choice]
    return _in_sample(process, choices, probability, "tree")


def given_paths(noise: Callable[[int], Floats], nodes: Ints, probability: Floats) -> Paths:
    """Returns paths from outside the process, through `nodes` (path, step). `noise(step)` has a row each."""

    def distinct(step: int) -> tuple[Floats, Ints]:
        return np.unique(np.column_stack([nodes[:, step], noise(step)]), axis=0, return_inverse=True)

    return Paths(
        np.column_stack([distinct(step)[1] for step in range(nodes.shape[1])]),
        probability,
        lambda step, chosen, _: distinct(step)[0][chosen, 1:],
        node=lambda step, chosen: distinct(step)[0][chosen, 0].astype(np.intp),
    )


def nodes_along(paths: Paths) -> Ints:
    """Returns the node of the policy graph over (path, step)."""
    return np.column_stack([paths.node(step, choices) for step, choices in enumerate(paths.choices.T)])


def in_each_node(nodes: Ints, results: Callable[[int, Ints], dict[str, Floats]]) -> dict[str, Floats]:
    """Returns arrays with a row for each path, given the node that each is in at some step.

    `results(node, paths)` gives the rows of the paths that are in one node.
    """
    found: dict[str, Floats] = {}
    for node in np.unique(nodes).tolist():
        here = np.flatnonzero(nodes == node)
        for name, rows in results(node, here).items():
            found.setdefault(name, np.empty((len(nodes), *rows.shape[1:])))[here] = rows
    return found


def noise_along(process: Process, paths: Paths) -> Floats:
    """Returns the noise over (path, step, noise)."""
    lags, steps = np.tile(process.initial_lags, (len(paths.choices), 1)), []
    for step, choices in enumerate(paths.choices.T):
        steps.append(paths.noise(step, choices, lags))
        lags = process.next_lags(lags, steps[-1])
    return np.stack(steps, axis=1)


def _in_sample(process: Process, choices: Ints, probability: Floats, sampling: str) -> Paths:
    def decoded(step: int, chosen: Ints) -> tuple[Ints, Ints]:
        node, outcome = process.choices(process.graph.stage_at(step))
        return node[chosen], outcome[chosen]

    def noise(step: int, chosen: Ints, lags: Floats) -> Floats:
        nodes, outcomes = decoded(step, chosen)
        rows = np.empty((len(chosen), process.stages[0].offsets.shape[1]))
        for node in np.unique(nodes):
            here = nodes == node
            rows[here] = process.stages[node].noise(outcomes[here], lags[here])
        return rows

    return Paths(choices, probability, noise, sampling, node=lambda step, chosen: decoded(step, chosen)[0])
