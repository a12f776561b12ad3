"""Follows a policy along a set of paths, one stage at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Policy
from forebay.sddp.noise import Process
from forebay.sddp.paths import Paths
from forebay.sddp.problem import MultistageProblem, Stage
from forebay.sddp.solvers.choice import compiled_solver, suits_compiled_solver
from forebay.sddp.solvers.decisions import Decisions

_BATCH = 256

# From a node of the graph and rows of (variables, inputs, duals) to rows of whatever is to be kept.
Reader = Callable[[int, Floats], Floats]


@dataclass(frozen=True)
class SimulatedStage:
    """One stage's nodes of the scenario tree: the distinct histories among the paths.

    They are ordered by parent and then by choice. All arrays but the first have an entry for each.
    """

    node_of_path: Ints
    parent: Ints
    graph_node: Ints
    cost: Floats  # the stage's own, not discounted
    future: Floats  # what the cuts expect of later stages
    state: Floats  # at the stage's end
    readings: Floats


def simulate_paths(
    problem: MultistageProblem,
    process: Process,
    policy: Policy,
    paths: Paths,
    read: Reader | None = None,
    costs: Callable[[int, int], Floats] | None = None,
) -> Iterator[SimulatedStage]:
    """Yields the policy's decisions at each step of the paths.

    Each step gets new solvers, so the same policy and paths always give the same decisions.
    `costs(step, choice)` takes the place of the stage's own costs.
    """
    size = len(problem.state_names)
    compiled = policy.solver != "highs" and suits_compiled_solver(problem, process)
    states = np.concatenate([problem.initial_state, process.initial_lags])[None]
    node_of_path = np.zeros(len(paths.choices), dtype=np.int64)
    for step, choices in enumerate(paths.choices.T):
        width = int(choices.max()) + 1
        nodes, node_of_path = np.unique(node_of_path * width + choices, return_inverse=True)
        parent, chosen = np.divmod(nodes, width)
        starts, graph_node = states[parent], paths.node(step, chosen)
        noise = paths.noise(step, chosen, starts[:, size:])
        inputs = np.hstack([starts[:, :size], noise])
        cost, future, states = np.empty(len(nodes)), np.empty(len(nodes)), np.empty_like(starts)
        readings = np.empty((len(nodes), 0))
        for own in np.unique(graph_node).tolist():
            stage, here = problem.stages[own], graph_node == own
            quick = compiled_solver()(problem, process, own) if compiled and costs is None else None
            decisions = Decisions(problem, process, own, policy.cuts[own], quick)
            order = np.flatnonzero(here)[_neighbours_together(inputs[here], stage)]
            for batch in np.split(order, range(_BATCH, len(order), _BATCH)):
                prices = None if costs is None else [costs(step, choice) for choice in chosen[batch]]
                value, future[batch], states[batch], columns, duals = decisions.take(
                    starts[batch], noise[batch], prices
                )
                cost[batch] = value - stage.discount * future[batch]
                if read is not None:
                    kept = read(own, np.hstack([columns, inputs[batch], duals]))
                    if not readings.size:
                        readings = np.empty((len(nodes), kept.shape[1]))
                    readings[batch] = kept
        yield SimulatedStage(node_of_path, parent, graph_node, cost, future, states, readings)


def _neighbours_together(inputs: Floats, stage: Stage) -> Ints:
    """Returns an order in which each solve starts from a similar one, by how far the row bounds shift."""
    shifts = (stage.coupling @ inputs.T).T[:, np.diff(stage.coupling.indptr) > 0]
    order = np.argsort(shifts.sum(axis=1), kind="stable")
    runs = np.split(order, range(_BATCH, len(order), _BATCH))
    return np.concatenate([run[_nearest_next(shifts[run])] for run in runs])


def _nearest_next(points: Floats) -> list[int]:
    """Returns a tour from the first point that always goes on to the nearest that is left."""
    tour, away = [0], np.zeros(len(points))
    for _ in range(len(points) - 1):
        away[tour[-1]] = np.inf
        tour.append(int((np.abs(points - points[tour[-1]]).sum(axis=1) + away).argmin()))
    return tour
