"""The training loop."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from forebay.case.settings import Risk, Sddp
from forebay.sddp.checkpoint import Checkpoint, Progress
from forebay.sddp.checks import Checks
from forebay.sddp.cuts import Policy
from forebay.sddp.history import TrainingHistory
from forebay.sddp.noise import Process
from forebay.sddp.parallel.channel import Channel
from forebay.sddp.parallel.worker_pool import WorkerPool
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.stopping import stopping_rule
from forebay.sddp.sweeps import Sweeps
from forebay.sddp.task import TrainingTask
from forebay.sddp.warm_start import VisitedStates

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_BETWEEN_CHECKPOINTS = 2.0
# The least and the most of the time limit that is kept for the last check of the gap.
_SHARE_TO_CHECK = (0.04, 0.15)
# A warm start times a few paths, and then takes as many as fit in this share of the time limit.
_TIMED_PATHS, _TIME_TO_REBUILD = 2, 0.5

# From the most workers that a training could use to the channel of those that it gets.
Launcher = Callable[[int], AbstractContextManager[Channel]]


@dataclass(frozen=True)
class Training:
    policy: Policy
    history: TrainingHistory
    stopped_by: str
    visits: VisitedStates | None = None
    rebuilt: int = 0  # paths of an earlier training
    gap_kind: str = "exact"

    @property
    def lower_bound(self) -> float:
        return self.history.lower_bound[-1]

    def facts(self) -> dict[str, float | int | str]:
        history, check = self.history, self.history.last_check()
        return {
            "lower_bound": self.lower_bound,
            "iterations": len(history),
            "seconds": history.seconds[-1],
            "solves": history.solves[-1],
            "stopped_by": self.stopped_by,
            "warm_start_paths": self.rebuilt,
            "gap": math.nan if check is None else history.gap[check],
            "gap_upper": math.nan if check is None else history.gap_upper[check],
            "gap_kind": self.gap_kind,
        }

    def to_dataset(self, money: str) -> xr.Dataset:
        policy = self.policy.to_dataset(money)
        return (policy.merge(self.visits.to_dataset()) if self.visits else policy).assign_attrs(self.facts())

    def convergence(self) -> pd.DataFrame:
        iteration = pd.RangeIndex(1, len(self.history) + 1, name="iteration")
        return pd.DataFrame(vars(self.history), index=iteration).drop(columns="solves")


def train(
    problem: MultistageProblem,
    process: Process,
    risk: Risk,
    options: Sddp,
    checkpoint: Checkpoint | None = None,
    level: int = logging.INFO,
    launch: Launcher = lambda _: nullcontext(Channel()),
    earlier: VisitedStates | None = None,
    measures_gap: bool = True,
) -> Training:
    """Returns a policy trained until a rule or a limit stops it. Progress is logged at `level`.

    It begins by making cuts along the paths of an `earlier` training, if there is one, and ends with a check
    of the gap. Checkpoints are taken between sweeps, so a resumed training gives the cuts of an unbroken one.
    """
    task = TrainingTask(problem, process, risk, options)
    progress = checkpoint.load(task) if checkpoint else None
    if progress is not None:
        log.log(level, "resuming from the checkpoint at iteration %d", len(progress.history))
    _compile(task)
    # With more threads, a matrix product would round differently.
    with threadpool_limits(1), launch(task.most_workers) as channel:
        workers = WorkerPool(task, channel, progress.saved if progress else None)
        loop = _Loop(workers, progress, checkpoint, level)
        if earlier and not progress:
            loop.start_from(earlier)
        stopped_by = loop.run()
        if measures_gap:
            loop.conclude()
    log.log(level, "%s; stopped by %s", _status(loop.history), stopped_by.replace("_", " "))
    sweeps = workers.sweeps
    visits = VisitedStates(sweeps.paths(), task.timeline.stage_names, task.state_names)
    kind = "exact" if task.exact else "risk_weighted" if risk.averse else "sampled"
    return Training(sweeps.learner.policy(), loop.history, stopped_by, visits, sweeps.rebuilt, kind)


def _compile(task: TrainingTask) -> None:
    """Compiles the solver if need be, by one solve: once for all workers, and before the clock starts."""
    process, cuts = task.process, Policy.untrained(task.problem, task.process).cuts[0]
    inputs = np.append(task.start, process.stages[0].noise(0, process.initial_lags))
    task.solver(task.problem, process, 0).solve(inputs[None], cuts, None, 0.0)


class _Loop:
    def __init__(
        self, workers: WorkerPool, progress: Progress | None, checkpoint: Checkpoint | None, level: int
    ) -> None:
        self.workers, self.task, self.checkpoint, self.level = workers, workers.task, checkpoint, level
        self.history, self.notes = (progress.history, progress.notes) if progress else (TrainingHistory(), [])
        self.options, self.checks = self.task.options, Checks(workers, self.history, self.out_of_time)
        self.rule = stopping_rule(self.checks, self.notes)
        self.began = time.perf_counter() - (self.history.seconds[-1] if self.history else 0.0)
        self.next_line, self.next_checkpoint = 0.0, self.seconds() + _SECONDS_BETWEEN_CHECKPOINTS
        self.pace = self.seconds() / max(len(self.history), 1)  # seconds for an iteration, lately

    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def out_of_time(self) -> bool:
        return self.seconds() >= self.options.time_limit_s

    def start_from(self, earlier: VisitedStates) -> None:
        task = self.task
        paths = earlier.carried_to(task.timeline, task.state_names, task.start)
        paths = paths[-min(self.options.max_iterations, task.most_rebuilt) :]
        log.log(self.level, "rebuilding cuts along up to %d paths of the previous plan", len(paths))
        timed, rest = np.split(paths, [_TIMED_PATHS])
        self.workers.run(Sweeps.rebuild, timed)
        affordable = int(_TIME_TO_REBUILD * self.options.time_limit_s * len(timed) / self.seconds())
        if len(rest := rest[max(len(paths) - affordable, 0) :]):
            self.workers.run(Sweeps.rebuild, rest)

    def run(self) -> str:
        while not (stopped_by := self.advance()):
            if self.seconds() >= self.next_line:
                log.log(self.level, "%s", _status(self.history))
                self.next_line = self.seconds() + _SECONDS_BETWEEN_LINES
            if self.checkpoint and (now := self.seconds()) >= self.next_checkpoint:
                self.checkpoint.save(
                    self.task, Progress(self.workers.sweeps.saved(), self.history, self.notes)
                )
                wait = max(_SECONDS_BETWEEN_CHECKPOINTS, 50 * (self.seconds() - now))
                self.next_checkpoint = self.seconds() + wait
        return stopped_by

    def advance(self) -> str | None:
        """Makes one sweep, and returns what stops the training, if anything. The clock may shorten it."""
        history, options = self.history, self.options
        count = self.workers.sweeps.batch()
        if (count := min(count, options.max_iterations - len(history))) <= 0:
            return "iteration_limit"
        if history and (affordable := int(self.time_left() / self.pace)) < 1:
            return "time_limit"
        last = bool(history) and affordable < count
        count = affordable if last else count
        history.add_sweep(count, *self.sweep(count))
        return self.rule.check() or ("time_limit" if last else None)

    def sweep(self, count: int) -> tuple[float, float, int]:
        """Returns the seconds, the bound and the solves so far, after `count` more iterations."""
        before, bound = self.seconds(), self.workers.run(Sweeps.sweep, count)
        self.pace = (self.seconds() - before) / count
        return self.seconds(), bound, self.workers.sweeps.learner.solves

    def time_left(self) -> float:
        """Returns the seconds for further sweeps, which leave some for the last check."""
        limit, now = self.options.time_limit_s, self.seconds()
        check = 2 * self.checks.least_solves * now / max(self.history.solves[-1], 1)
        return limit - now - min(max(check, _SHARE_TO_CHECK[0] * limit), _SHARE_TO_CHECK[1] * limit)

    def conclude(self) -> None:
        """Measures the gap, unless the latest iteration has one."""
        if self.history.last_check() != len(self.history) - 1:
            self.checks.measure(last=True)
        self.history.seconds[-1] = self.seconds()


def _status(history: TrainingHistory) -> str:
    check = history.last_check()
    gap = "" if check is None else f", gap {history.gap[check]:.2%}"
    return f"iteration {len(history)}, bound {history.lower_bound[-1]:,.0f}{gap}, {history.seconds[-1]:.1f} s"
