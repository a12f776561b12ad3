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
from forebay.sddp.cuts import Policy
from forebay.sddp.history import TrainingHistory
from forebay.sddp.noise import Branches, Process
from forebay.sddp.outlook import Outlook
from forebay.sddp.parallel.channel import Channel
from forebay.sddp.parallel.worker_pool import WorkerPool
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.dual_pool import DualPool
from forebay.sddp.stopping import stopping_rule
from forebay.sddp.task import TrainingTask
from forebay.sddp.warm_start import VisitedStates

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_BETWEEN_CHECKPOINTS = 2.0
_ROUND = 10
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
) -> Training:
    """Returns a policy trained until a rule or a limit stops it. Progress is logged at `level`.

    It begins by making cuts along the paths of an `earlier` training, if there is one.

    The solvers are restarted at fixed iterations and checkpoints are taken only there, so a resumed
    training gives the very cuts that an unbroken one does.
    """
    task = TrainingTask(problem, process, risk, options)
    progress = checkpoint.load(task) if checkpoint else None
    if progress is not None:
        log.log(level, "resuming from the checkpoint at iteration %d", len(progress.history))
    history = progress.history if progress else TrainingHistory()
    # With more threads, a matrix product would round differently.
    with threadpool_limits(1):
        # This compiles what has not been yet: once for all workers, and as no part of the training's time.
        _compile(task)
        with launch(len(task.stage_ranges)) as channel:
            workers = WorkerPool(task, channel, progress.ranges if progress else None)
            loop = _Loop(workers, history, checkpoint, level)
            if earlier and not progress:
                loop.start_from(earlier)
            stopped_by = loop.run()
            policy, visits = workers.policy(), workers.visits(len(history))
    log.log(level, "%s; stopped by %s", _status(history), stopped_by.replace("_", " "))
    return Training(policy, history, stopped_by, visits, workers.first_range.rebuilt)


def _compile(task: TrainingTask) -> None:
    """Calls each compiled function once, on a solver of its own."""
    outcomes = task.process.stages[0]
    solver = task.solver(task.problem, task.process, 0, Policy.untrained(task.problem, task.process).cuts[0])
    pool, nodes = DualPool(outcomes, len(task.start)), np.zeros(task.process.sizes[0], dtype=np.intp)
    pool.add(solver.step(task.start, outcomes.noise(0, task.process.initial_lags)).plane)
    branches = Branches(nodes, nodes, nodes, outcomes.probability.astype(float))
    outlook = Outlook(branches, {0: pool}, task.risk_measure)
    outlook.price(task.start)
    outlook.slope(task.start)


class _Loop:
    def __init__(
        self, workers: WorkerPool, history: TrainingHistory, checkpoint: Checkpoint | None, level: int
    ) -> None:
        self.workers, self.history, self.checkpoint, self.level = workers, history, checkpoint, level
        self.options, self.rule = workers.task.options, stopping_rule(workers, self.out_of_time)
        self.began = time.perf_counter() - (history.seconds[-1] if history else 0.0)
        size = 1 + sum(stage.matrix.nnz for stage in workers.task.problem.stages)
        self.epoch = _ROUND * int(np.clip(5e5 / size, 1, 5))
        self.next_line, self.next_checkpoint = 0.0, self.seconds() + _SECONDS_BETWEEN_CHECKPOINTS
        self.pace = math.inf  # seconds for an iteration, lately

    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def start_from(self, earlier: VisitedStates) -> None:
        task = self.workers.task
        paths = earlier.carried_to(task.timeline, task.state_names, task.start)[
            -self.options.max_iterations :
        ]
        log.log(self.level, "rebuilding cuts along up to %d paths of the previous plan", len(paths))
        timed, rest = np.split(paths, [_TIMED_PATHS])
        self.workers.rebuild(timed)
        affordable = int(_TIME_TO_REBUILD * self.options.time_limit_s * len(timed) / self.seconds())
        self.workers.rebuild(rest[max(len(paths) - affordable, 0) :])

    def run(self) -> str:
        history = self.history
        while not (stopped_by := self.advance()):
            if self.seconds() >= self.next_line:
                log.log(self.level, "%s", _status(history))
                self.next_line = self.seconds() + _SECONDS_BETWEEN_LINES
            if len(history) % self.epoch == 0:
                self.restart()
        history.lower_bound[-1] = max(self.workers.lower_bound(), history.lower_bound[-1])
        history.seconds[-1] = self.seconds()
        return stopped_by

    def advance(self) -> str | None:
        """Iterates towards the next look at the stopping rule. Returns what stops the training, if anything.

        Workers wait for each other at a look, so looks grow rare. They fall on fixed iterations, while
        the clock may end a round sooner, which changes nothing.
        """
        history, options, done, before = self.history, self.options, len(self.history), self.seconds()
        every = 1 if self.workers.task.exact else _ROUND if done < 2 * self.epoch else self.epoch
        look = min((done // every + 1) * every, options.max_iterations)
        # Iterations on curves are far slower than the others, so a few quick ones do not set the pace.
        pace = max(self.pace, before / max(done, 1))
        affordable = min((options.time_limit_s - before) / 2, 3 * _SECONDS_BETWEEN_LINES) / pace
        end = min(look, done + max(min(int(affordable), done), 1))
        for clock, bound in self.workers.iterate(range(done, end)):
            history.append(clock - self.began, bound, self.workers.solves)
        self.pace = (self.seconds() - before) / (end - done)
        if end == look and (reason := self.rule.check(history)):
            return reason
        if end == options.max_iterations:
            return "iteration_limit"
        return "time_limit" if self.seconds() + self.pace >= options.time_limit_s else None

    def out_of_time(self) -> bool:
        return self.seconds() >= self.options.time_limit_s

    def restart(self) -> None:
        self.workers.restart(len(self.history), self.epoch)
        if self.checkpoint and (now := self.seconds()) >= self.next_checkpoint:
            self.checkpoint.save(self.workers.task, Progress(self.workers.record(), self.history))
            wait = max(_SECONDS_BETWEEN_CHECKPOINTS, 50 * (self.seconds() - now))
            self.next_checkpoint = self.seconds() + wait


def _status(history: TrainingHistory) -> str:
    check = history.last_check()
    gap = "" if check is None else f", gap {history.gap[check]:.2%}"
    return f"iteration {len(history)}, bound {history.lower_bound[-1]:,.0f}{gap}, {history.seconds[-1]:.1f} s"
