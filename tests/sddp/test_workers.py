import multiprocessing
import os
import signal
from dataclasses import replace

import numpy as np
import pytest

from forebay.case.settings import Risk, Sddp
from forebay.errors import SolveError
from forebay.sddp.checkpoint import Checkpoint
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.parallel.processes import local_workers
from forebay.sddp.solvers.failure import StageFailure
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import train

AVERSE = Risk(cvar_weight=0.4, cvar_tail=0.3)


@pytest.mark.parametrize(("risk", "stop"), [(Risk(), "statistical"), (AVERSE, "limit")])
def test_any_number_of_workers_gives_the_same_cuts(bushy, risk, stop):
    options = Sddp(stop=stop, gap=1e-5, max_iterations=130, lanes=4)
    alone = train(*bushy, risk, options)
    for count in (2, 3, 5):
        team = train(*bushy, risk, options, launch=lambda _, count=count: local_workers(count))
        assert team.policy.to_dataset().equals(alone.policy.to_dataset())
        assert team.convergence().drop(columns="seconds").equals(alone.convergence().drop(columns="seconds"))
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("risk", [Risk(), AVERSE])
def test_lanes_and_dropped_cuts_still_reach_the_optimum(mixed, risk, monkeypatch):
    monkeypatch.setattr("forebay.sddp.task.SMALL_TREE_NODES", 0)
    monkeypatch.setattr("forebay.sddp.stage_range._LEAST_IDLE", 10)
    training = train(*mixed, risk, Sddp(stop="limit", max_iterations=300, lanes=4))
    assert training.lower_bound == pytest.approx(solve_extensive(*mixed, risk), rel=1e-7)


def test_a_killed_worker_ends_the_training_and_it_resumes(bushy, tmp_path, monkeypatch):
    monkeypatch.setattr("forebay.sddp.train._SECONDS_BETWEEN_CHECKPOINTS", 0)
    options, save = Sddp(stop="limit", max_iterations=90, lanes=4), Checkpoint.save
    checkpoint = Checkpoint(tmp_path / "checkpoint.nc")

    def save_and_kill(self, task, progress):
        save(self, task, progress)
        os.kill(multiprocessing.active_children()[0].pid, signal.SIGKILL)

    with monkeypatch.context() as patch, pytest.raises(SolveError, match="resume from the checkpoint"):
        patch.setattr(Checkpoint, "save", save_and_kill)
        train(*bushy, Risk(), options, checkpoint, launch=lambda _: local_workers(3))
    assert not multiprocessing.active_children()
    assert len(checkpoint.load(TrainingTask(*bushy, Risk(), options)).history) == 50
    resumed = train(*bushy, Risk(), options, checkpoint, launch=lambda _: local_workers(2))
    assert resumed.policy.to_dataset().equals(train(*bushy, Risk(), options).policy.to_dataset())


def test_a_resumed_training_counts_the_solves_of_the_last_check(bushy, tmp_path, monkeypatch):
    """On a small tree, that count decides when the next check is due."""
    monkeypatch.setattr("forebay.sddp.train._SECONDS_BETWEEN_CHECKPOINTS", 0)
    monkeypatch.setattr("forebay.sddp.stopping._LEAST_ITERATIONS", 50)
    monkeypatch.setattr("forebay.sddp.stopping.sampled_gap", lambda *_: None)
    options, checkpoint = Sddp(max_iterations=51), Checkpoint(tmp_path / "checkpoint.nc")
    whole, resumed = (train(*bushy, Risk(), options, checkpoint) for _ in range(2))
    assert resumed.history.seconds[:50] == whole.history.seconds[:50]
    assert resumed.history.solves == whole.history.solves


def test_a_stage_that_fails_in_a_worker_is_raised_by_the_leader(bushy):
    problem, process = bushy
    last = problem.stages[3]
    broken = replace(last, row_lower=last.row_lower + 1e7, row_upper=last.row_upper + 1e7)
    problem = replace(problem, stages=(*problem.stages[:3], broken))
    with pytest.raises(StageFailure) as raised:
        train(problem, process, Risk(), Sddp(lanes=2), launch=local_workers)
    assert raised.value.t == 3


def test_workers_who_both_send_much_do_not_wait_for_each_other(monkeypatch):
    large = np.arange(1e6)

    def echo(channel):
        channel.send(0, "large", large)
        channel.send(0, "sum", channel.receive("large").sum())
        channel.receive("nothing")

    monkeypatch.setattr("forebay.sddp.parallel.processes.serve", echo)
    with local_workers(2) as channel:
        channel.send(1, "large", large)
        assert channel.receive("sum") == channel.receive("large").sum() == large.sum()
