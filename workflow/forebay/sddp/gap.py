"""How far a policy's value lies above the lower bound: exactly on small trees, else by sampling."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from forebay.sddp.arrays import Floats
from forebay.sddp.graph import ROOT
from forebay.sddp.parallel.worker_pool import WorkerPool
from forebay.sddp.paths import all_paths
from forebay.sddp.simulate import simulate_paths

# Paths sampled so far at each look; a check ends at the first look that fails.
_LOOKS = (10, 30, 120)
_PATHS_AT_ONCE = 10
_REPAIRS_PER_STAGE = 100
# A bound nearer to zero than this counts as this large, so that rounding is not an endless gap.
_LEAST_BOUND = 1.0


@dataclass(frozen=True)
class Gap:
    """Relative to the bound. `upper` is the one-sided 95% limit of the estimate."""

    estimate: float
    upper: float


def exact_gap(workers: WorkerPool, bound: float, tolerance: float) -> Gap:
    """Returns the gap of the policy over the whole tree, under its risk measure, as a simulation runs it.

    Where the gap exceeds `tolerance`, cuts are added at the nodes that contribute most. This reaches
    the unlikely nodes, and those that ties between decisions hide from the forward pass.
    """
    problem, process, risk = workers.task.problem, workers.task.process, workers.task.risk_measure
    paths = all_paths(process)
    levels = list(simulate_paths(problem, process, workers.policy(), paths))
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
            later[here] = risk.of_rows(probability, values[here[level.parent]].reshape(-1, len(probability)))
    scale = max(abs(bound), _LEAST_BOUND)
    gap = float(later[0] - bound) / scale
    if gap > tolerance:
        for t, shortfall in zip(range(len(levels) - 1, 0, -1), shortfalls[1:], strict=True):
            worst = np.argsort(-shortfall, kind="stable")[:_REPAIRS_PER_STAGE]
            for node in worst[shortfall[worst] > 0]:
                workers.first_range.cut(t, levels[t - 1].state[node])
    return Gap(max(gap, 0.0), max(gap, 0.0))


def sampled_gap(
    workers: WorkerPool, bound: float, tolerance: float, iteration: int, out_of_time: Callable[[], bool]
) -> Gap | None:
    """Returns a risk-neutral policy's gap as estimated on fresh paths, or None if time ran out first."""
    excess: list[float] = []
    scale = max(abs(bound), _LEAST_BOUND)
    for count in _LOOKS:
        while len(excess) < count:
            if out_of_time():
                return None
            excess += workers.sample(iteration, range(len(excess), len(excess) + _PATHS_AT_ONCE))
        mean, error = float(np.mean(excess)) / scale, float(np.std(excess, ddof=1)) / scale / count**0.5
        if mean > tolerance:
            break
    return Gap(mean, mean + float(stdtrit(len(excess) - 1, 0.95)) * error)
