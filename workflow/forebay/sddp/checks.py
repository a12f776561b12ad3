"""When and how closely a training measures its gap."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from forebay.sddp.gap import LEAST_BOUND, Gap, exact_gap, sampled_values, solves_of_a_group
from forebay.sddp.history import TrainingHistory
from forebay.sddp.parallel.worker_pool import WorkerPool
from forebay.sddp.sweeps import Sweeps

# The groups of paths so far at each look. Only a check that gets to the last may find convergence.
_LOOKS = (2, 4, 8, 12)
# A last check goes on to the next look while it takes under this share of the training's solves.
_SHARE_FOR_THE_LAST = 0.05
# Under risk aversion, the gap is taken to be at least the bound's rise in this last share of the training.
_LAST_SHARE = 1 / 3
_RESTING = 50  # iterations


class Checks:
    def __init__(
        self, workers: WorkerPool, history: TrainingHistory, out_of_time: Callable[[], bool]
    ) -> None:
        self.workers, self.history, self.out_of_time = workers, history, out_of_time
        self.task, self._learner = workers.task, workers.sweeps.learner

    @property
    def least_solves(self) -> float:
        """The solves of the shortest check."""
        return (
            self.task.process.tree_nodes if self.task.exact else _LOOKS[0] * solves_of_a_group(self._learner)
        )

    def is_due(self) -> bool:
        """Returns whether enough has been done since the last check. They grow rarer, which limits luck."""
        task, history, last = self.task, self.history, self.history.last_check()
        work = history.solves[-1] - (0 if last is None else history.solves[last])
        if task.exact and not task.problem.piecewise:
            bounds = history.lower_bound[0 if last is None else last :][-_RESTING:]
            resting = len(bounds) == _RESTING and bounds[-1] - bounds[0] <= 1e-6 * abs(bounds[-1])
            return work >= self.least_solves or resting
        if len(history) < (10 if last is None else max(last + 11, 1.5 * (last + 1))):
            return False
        # While the bound still climbs by more than the tolerance, a check would fail.
        climbs = self._rise() > task.options.gap or len(history) + self.workers.sweeps.rebuilt <= task.guesses
        return task.exact or (work >= self.least_solves and not climbs)

    def measure(self, last: bool = False) -> Gap:
        """Returns the gap, and writes it into the history. The `last` check of a training changes no cut."""
        history, tolerance = self.history, self.task.options.gap
        bound = history.lower_bound[-1] = max(self.workers.run(_bound), history.lower_bound[-1])
        if self.task.exact:
            gap = self.workers.run(_exact, bound, math.inf if last else tolerance)
        else:
            gap = self._sampled(bound, last)
            if not (last or gap.upper <= tolerance):
                self.workers.run(Sweeps.take_lessons)
        history.gap[-1], history.gap_upper[-1] = gap.estimate, gap.upper
        return gap

    def _sampled(self, bound: float, last: bool) -> Gap:
        values: list[float] = []
        tolerance, scale = self.task.options.gap, max(abs(bound), LEAST_BOUND)
        affordable = last * _SHARE_FOR_THE_LAST * self._learner.solves / solves_of_a_group(self._learner)
        for count, following in zip(_LOOKS, (*_LOOKS[1:], 0), strict=True):
            values += self.workers.run(sampled_values, range(len(values), count))
            mean, error = (np.mean(values) - bound) / scale, np.std(values, ddof=1) / scale / count**0.5
            # No policy is worth less than the bound, so a limit below it is wrong by at least that much.
            upper = max(abs(mean + stdtrit(count - 1, 0.95) * error), self._rise() * self.task.risk.averse)
            hopeless = max(mean, self._rise() * self.task.risk.averse) > tolerance
            if (hopeless and following > affordable) or (following and self.out_of_time()):
                # Too few paths may have missed a rare cost, so they never show convergence.
                upper = upper if upper > tolerance else math.nan
                break
        return Gap(max(float(mean), 0.0), max(float(upper), 0.0) if math.isfinite(upper) else math.nan)

    def _rise(self) -> float:
        rise = self.history.rise(_LAST_SHARE, self.workers.sweeps.rebuilt)
        return rise / max(abs(self.history.lower_bound[-1]), LEAST_BOUND)


def _bound(sweeps: Sweeps) -> float:
    return sweeps.learner.bound(closely=True)


def _exact(sweeps: Sweeps, bound: float, tolerance: float) -> Gap:
    return exact_gap(sweeps.learner, bound, tolerance)
