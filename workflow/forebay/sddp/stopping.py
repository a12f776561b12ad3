"""The stopping rules, and the record of a training that they read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from forebay.sddp.gap import Gap, exact_gap, sampled_gap
from forebay.sddp.parallel.worker_pool import WorkerPool

_LEAST_ITERATIONS = 20
_LEAST_STALL = 50


@dataclass
class History:
    """One entry for each iteration; the gaps are NaN where no check was made."""

    seconds: list[float] = field(default_factory=list)
    lower_bound: list[float] = field(default_factory=list)
    gap: list[float] = field(default_factory=list)
    gap_upper: list[float] = field(default_factory=list)
    solves: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.seconds)

    def append(self, seconds: float, bound: float, solves: int) -> None:
        self.seconds.append(seconds)
        self.lower_bound.append(max([bound, *self.lower_bound[-1:]]))
        self.gap.append(math.nan)
        self.gap_upper.append(math.nan)
        self.solves.append(solves)

    def last_check(self) -> int | None:
        return next((i for i in reversed(range(len(self))) if not math.isnan(self.gap[i])), None)


def converged(workers: WorkerPool, history: History, out_of_time: Callable[[], bool]) -> str | None:
    """The name of the rule that is met after the latest iteration, if any. A check goes into `history`."""
    options, exact = workers.task.options, workers.task.exact
    if options.stop == "limit":
        return None
    # A risk-averse bound cannot be compared with a sampled mean.
    if options.stop == "stall" or (workers.task.risk.averse and not exact):
        return "stall" if _stalled(workers, history) else None
    if not (_check_due(workers, history, exact) or len(history) == options.max_iterations):
        return None
    bound = history.lower_bound[-1] = max(workers.lower_bound(), history.lower_bound[-1])
    gap: Gap | None
    if exact:
        gap = exact_gap(workers, bound, options.gap)
    else:
        gap = sampled_gap(workers, bound, options.gap, len(history), out_of_time)
    if gap is None:
        return None
    history.gap[-1], history.gap_upper[-1] = gap.estimate, gap.upper
    if gap.upper <= options.gap:
        return options.stop
    return "stall" if workers.task.problem.piecewise and _at_best(workers, history) else None


def _at_best(workers: WorkerPool, history: History) -> bool:
    """Whether bound and gap both rest. Cuts know only a relaxation of curves, so the gap need not close."""
    if not workers.task.problem.state_names:
        return True
    tolerance, gaps = workers.task.options.gap, [gap for gap in history.gap if not math.isnan(gap)]
    least = _LEAST_ITERATIONS if workers.task.exact else _LEAST_STALL
    return _stalled(workers, history, least) and len(gaps) > 1 and gaps[-2] - gaps[-1] <= tolerance / 4


def _stalled(workers: WorkerPool, history: History, least: int = _LEAST_STALL) -> bool:
    """The bound rose by under a quarter of the tolerance in the later half of the training.

    A window that grows with the training is not fooled by a bound that creeps. Each path of a warm start
    counts as an iteration before the first, since the bound rises only slowly after one.
    """
    bounds, before = history.lower_bound, workers.first_range.rebuilt
    if len(bounds) < max(least, before):
        return False
    return bounds[-1] - bounds[(len(bounds) - before) // 2] <= workers.task.options.gap / 4 * abs(bounds[-1])


def _check_due(workers: WorkerPool, history: History, exact: bool) -> bool:
    last = history.last_check()
    if exact and workers.task.problem.piecewise:
        return len(history) >= (
            10 if last is None else max(last + 11, 1.5 * (last + 1))
        )  # such a check is slow
    if exact:
        # Once the passes have done as much work as a check takes, or the bound has come to rest.
        work = history.solves[-1] - (0 if last is None else history.solves[last])
        bounds = history.lower_bound[0 if last is None else last :][-_LEAST_STALL:]
        resting = len(bounds) == _LEAST_STALL and bounds[-1] - bounds[0] <= 1e-6 * abs(bounds[-1])
        return work >= workers.task.process.tree_nodes or resting
    # Ever rarer, which bounds both their cost and the chance that one passes by luck.
    return len(history) >= (_LEAST_ITERATIONS if last is None else max(last + 10, 1.25 * (last + 1)))
