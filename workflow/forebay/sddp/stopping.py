"""The stopping rules. The limits on iterations and time hold under all of them, and are `train`'s."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.checks import Checks
from forebay.sddp.graph import ROOT
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.sweeps import Sweeps

_LEAST_ITERATIONS = 20
_LEAST_STALL = 50
# The first stage's values are noted each time that the iterations have grown by this factor.
_BETWEEN_NOTES = 1.15
# A value that is nearly zero need only settle to the tolerance of this share of the usual ones.
_SMALL_VALUE = 0.1


class StoppingRule(Protocol):
    def check(self) -> str | None:
        """Returns why the training may stop now, or None."""


def stopping_rule(checks: Checks, notes: list[Floats]) -> StoppingRule:
    """Returns the rule that the task's options ask for. It may keep `notes`, which checkpoints store."""
    stop = checks.task.options.stop
    if stop == "settled":
        return ValuesSettled(checks, notes)
    return (
        LimitsOnly() if stop == "limit" else BoundStalling(checks) if stop == "stall" else GapClosed(checks)
    )


class LimitsOnly:
    def check(self) -> str | None:
        return None


@dataclass(frozen=True)
class BoundStalling:
    """Stops once the bound has risen by under a quarter of the tolerance in the later half of the training.

    A window that grows with the training is not fooled by a bound that creeps. Each path of a warm start
    counts as an iteration before the first, since the bound rises only slowly after one.
    """

    checks: Checks
    least: int = _LEAST_STALL

    def check(self) -> str | None:
        history, task, before = self.checks.history, self.checks.task, self.checks.workers.sweeps.rebuilt
        if len(history) < max(self.least, before, 2 * task.guesses - before):
            return None
        return (
            "stall"
            if history.rise(0.5, before) <= task.options.gap / 4 * abs(history.lower_bound[-1])
            else None
        )


@dataclass(frozen=True)
class GapClosed:
    """Measures the gap when that is due, and stops once its upper limit is within the tolerance."""

    checks: Checks

    def check(self) -> str | None:
        task = self.checks.task
        if not self.checks.is_due():
            return None
        if self.checks.measure().upper <= task.options.gap:
            return task.options.stop
        return "stall" if task.problem.piecewise and self._at_best() else None

    def _at_best(self) -> bool:
        """Returns whether bound and gap both rest. Cuts know only relaxed curves, so a gap may stay."""
        task = self.checks.task
        if not task.problem.state_names:
            return True
        gaps = [gap for gap in self.checks.history.gap if not math.isnan(gap)]
        stalled = BoundStalling(self.checks, _LEAST_ITERATIONS if task.exact else _LEAST_STALL).check()
        return bool(stalled) and len(gaps) > 1 and gaps[-2] - gaps[-1] <= task.options.gap / 4


@dataclass(frozen=True)
class ValuesSettled:
    """Stops once no price and no value of a stock in the first stage has moved by more than the tolerance.

    That is over the later half of the training. Each note is an iteration, and then the values.
    """

    checks: Checks
    notes: list[Floats]

    def check(self) -> str | None:
        done, task, workers = len(self.checks.history), self.checks.task, self.checks.workers
        if done < (
            _BETWEEN_NOTES * self.notes[-1][0] if self.notes else max(_LEAST_ITERATIONS, task.guesses)
        ):
            return None
        prices, values = workers.run(_first_values)
        self.notes.append(np.concatenate([[done], prices, values]))
        notes = np.array(self.notes)
        if not (early := np.flatnonzero(2 * notes[:, 0] <= done)).size:
            return None
        moved = np.abs(notes[early[-1] :, 1:] - notes[-1, 1:]).max(axis=0)
        sizes = [
            np.maximum(it, _SMALL_VALUE * it.sum() / max(len(it), 1)) for it in map(np.abs, (prices, values))
        ]
        return "settled" if (moved <= task.options.gap * np.concatenate(sizes) + 1e-9).all() else None


def _first_values(sweeps: Sweeps) -> tuple[Floats, Floats]:
    """Returns the first stage's expected duals of its demands, and its expected slopes by the stocks."""
    task, learner = sweeps.task, sweeps.learner
    learner.bound(closely=True)
    branches, prices, values = task.process.branches(ROOT), [], []
    for node in np.unique(branches.node).tolist():
        solver, outcomes = (
            HighsSolver(task.problem, task.process, node, learner.nodes[node].cuts),
            task.process.stages[node],
        )
        here, duals, slopes = branches.node == node, [], []
        for outcome in branches.outcome[here]:
            noise = outcomes.noise(outcome, task.process.initial_lags)
            found = solver.operate(task.start, noise)
            duals.append(solver.unscaled(found)[1][solver.stage.nudge != 0])
            slopes.append(solver.support(found, task.start, noise)[1][: task.stocks])
        prices.append(branches.probability[here] @ np.array(duals))
        values.append(branches.probability[here] @ np.array(slopes))
    return np.concatenate(prices), np.sum(values, axis=0)
