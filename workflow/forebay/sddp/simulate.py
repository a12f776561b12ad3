"""Follows a policy along a set of paths, one stage at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Policy
from forebay.sddp.noise import Paths, Process
from forebay.sddp.problem import MultistageProblem, Stage
from forebay.sddp.solvers.piecewise.solver import decision_solver

_BATCH = 256

# From a stage's number and rows of (variables, inputs, duals) to rows of whatever is to be kept.
Reader = Callable[[int, Floats], Floats]


@dataclass(frozen=True)
class SimulatedStage:
    """One stage's nodes: the distinct histories among the paths, ordered by parent and then by choice."""

    node_of_path: Ints
    parent: Ints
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
    """Each stage gets a new solver, so the same policy and paths always give the same decisions.

    `costs(stage, choice)` takes the place of the stage's own costs.
    """
    size = len(problem.state_names)
    states = np.concatenate([problem.initial_state, process.initial_lags])[None]
    node_of_path = np.zeros(len(paths.choices), dtype=np.int64)
    for t, choices in enumerate(paths.choices.T):
        width = int(choices.max()) + 1
        nodes, node_of_path = np.unique(node_of_path * width + choices, return_inverse=True)
        parent, chosen = np.divmod(nodes, width)
        starts = states[parent]
        noise = paths.noise(t, chosen, starts[:, size:])
        solver = decision_solver(problem, process, t, policy.cuts[t])
        cost, future, states = np.empty(len(nodes)), np.empty(len(nodes)), np.empty_like(starts)
        readings = np.empty((len(nodes), 0))
        order = _neighbours_together(np.hstack([starts[:, :size], noise]), solver.stage)
        for first in range(0, len(order), _BATCH):
            batch, rows = order[first : first + _BATCH], []
            for node in batch:
                if costs is not None:
                    solver.reprice(costs(t, chosen[node]))
                solution = solver.operate(starts[node], noise[node])
                future[node], states[node] = solution.future, solution.state
                cost[node] = solution.value - solver.stage.discount * solution.future
                if read is not None:
                    columns, duals = solver.unscaled(solution)
                    rows.append(np.concatenate([columns, starts[node, :size], noise[node], duals]))
            if read is not None:
                kept = read(t, np.array(rows))
                if first == 0:
                    readings = np.empty((len(nodes), kept.shape[1]))
                readings[batch] = kept
        yield SimulatedStage(node_of_path, parent, cost, future, states, readings)


def _neighbours_together(inputs: Floats, stage: Stage) -> Ints:
    """An order in which each solve starts from a similar one, by how far the row bounds shift."""
    shifts = (stage.coupling @ inputs.T).T[:, np.diff(stage.coupling.indptr) > 0]
    order = np.argsort(shifts.sum(axis=1), kind="stable")
    runs = np.split(order, range(_BATCH, len(order), _BATCH))
    return np.concatenate([run[_nearest_next(shifts[run])] for run in runs])


def _nearest_next(points: Floats) -> list[int]:
    """From the first point, always on to the nearest that is left."""
    tour, away = [0], np.zeros(len(points))
    for _ in range(len(points) - 1):
        away[tour[-1]] = np.inf
        tour.append(int((np.abs(points - points[tour[-1]]).sum(axis=1) + away).argmin()))
    return tour
