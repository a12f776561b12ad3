"""The stopping rules. The limits on iterations and time hold under all of them, and are `train`'s."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from forebay.sddp.gap import Gap, exact_gap, sampled_gap
from forebay.sddp.history import TrainingHistory
from forebay.sddp.parallel.worker_pool import WorkerPool

_LEAST_ITERATIONS = 20
_LEAST_STALL = 50


class StoppingRule(Protocol):
    def check(self, history: TrainingHistory) -> str | None:
        """Returns why the training may stop now, or None. A gap goes into `history`."""


def stopping_rule(workers: WorkerPool, out_of_time: Callable[[], bool]) -> StoppingRule:
    """Returns the rule that the task's options ask for."""
    task = workers.task
    if task.options.stop == "limit":
        return LimitsOnly()
    # A risk-averse bound cannot be compared with a sampled mean.
    if task.options.stop == "stall" or (task.risk.averse and not task.exact):
        return BoundStalling(workers)
    return ExactGapRule(workers, out_of_time) if task.exact else SampledGapRule(workers, out_of_time)


class LimitsOnly:
    def check(self, history: TrainingHistory) -> str | None:
        return None


@dataclass(frozen=True)
class BoundStalling:
    """Stops once the bound has risen by under a quarter of the tolerance in the later half of the training.

    A window that grows with the training is not fooled by a bound that creeps. Each path of a warm start
    counts as an iteration before the first, since the bound rises only slowly after one.
    """

    workers: WorkerPool
    least: int = _LEAST_STALL

    def check(self, history: TrainingHistory) -> str | None:
        bounds, before = history.lower_bound, self.workers.first_range.rebuilt
        if len(bounds) < max(self.least, before):
            return None
        rise = bounds[-1] - bounds[(len(bounds) - before) // 2]
        return "stall" if rise <= self.workers.task.options.gap / 4 * abs(bounds[-1]) else None


@dataclass(frozen=True)
class _GapRule(ABC):
    """Measures the gap when that is due, and stops once its upper limit is within the tolerance."""

    workers: WorkerPool
    out_of_time: Callable[[], bool]

    @abstractmethod
    def _due(self, history: TrainingHistory) -> bool: ...

    @abstractmethod
    def _measure(self, bound: float, iteration: int) -> Gap | None: ...

    def check(self, history: TrainingHistory) -> str | None:
        task = self.workers.task
        if not (self._due(history) or len(history) == task.options.max_iterations):
            return None
        bound = history.lower_bound[-1] = max(self.workers.lower_bound(), history.lower_bound[-1])
        if (gap := self._measure(bound, len(history))) is None:
            return None
        history.gap[-1], history.gap_upper[-1] = gap.estimate, gap.upper
        if gap.upper <= task.options.gap:
            return task.options.stop
        return "stall" if task.problem.piecewise and self._at_best(history) else None

    def _at_best(self, history: TrainingHistory) -> bool:
        """Returns whether bound and gap both rest. Cuts know only relaxed curves, so a gap may stay."""
        task = self.workers.task
        if not task.problem.state_names:
            return True
        gaps = [gap for gap in history.gap if not math.isnan(gap)]
        stalled = BoundStalling(self.workers, _LEAST_ITERATIONS if task.exact else _LEAST_STALL).check(
            history
        )
        return bool(stalled) and len(gaps) > 1 and gaps[-2] - gaps[-1] <= task.options.gap / 4


class ExactGapRule(_GapRule):
    """Values the policy over the whole tree."""

    def _due(self, history: TrainingHistory) -> bool:
        task, last = self.workers.task, history.last_check()
        if task.problem.piecewise:  # such a check is slow
            return len(history) >= (10 if last is None else max(last + 11, 1.5 * (last + 1)))
        # Once the passes have done as much work as a check takes, or the bound has come to rest.
        work = history.solves[-1] - (0 if last is None else history.solves[last])
        bounds = history.lower_bound[0 if last is None else last :][-_LEAST_STALL:]
        resting = len(bounds) == _LEAST_STALL and bounds[-1] - bounds[0] <= 1e-6 * abs(bounds[-1])
        return work >= task.process.tree_nodes or resting

    def _measure(self, bound: float, iteration: int) -> Gap | None:
        return exact_gap(self.workers, bound, self.workers.task.options.gap)


class SampledGapRule(_GapRule):
    """Values the policy on fresh paths. Checks grow rarer, which bounds the chance of passing by luck."""

    def _due(self, history: TrainingHistory) -> bool:
        last = history.last_check()
        return len(history) >= (_LEAST_ITERATIONS if last is None else max(last + 10, 1.25 * (last + 1)))

    def _measure(self, bound: float, iteration: int) -> Gap | None:
        return sampled_gap(self.workers, bound, self.workers.task.options.gap, iteration, self.out_of_time)
