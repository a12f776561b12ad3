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
    options = Sddp(stop=stop, gap=1e-5, max_iterations=60, lanes=4)
    alone = train(*bushy, risk, options)
    for count in (2, 3, 5):
        team = train(*bushy, risk, options, launch=lambda _, count=count: local_workers(count))
        assert team.policy.to_dataset().equals(alone.policy.to_dataset())
        assert team.convergence().drop(columns="seconds").equals(alone.convergence().drop(columns="seconds"))
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("risk", [Risk(), AVERSE])
def test_lanes_and_dropped_cuts_still_reach_the_optimum(mixed, risk, monkeypatch):
    monkeypatch.setattr("forebay.sddp.solvers.choice.SMALL_TREE_NODES", 0)
    monkeypatch.setattr("forebay.sddp.approximation._ALWAYS_KEPT", 10)
    training = train(*mixed, risk, Sddp(stop="limit", max_iterations=300, lanes=4))
    assert training.lower_bound == pytest.approx(solve_extensive(*mixed, risk), rel=1e-6)


def test_a_killed_worker_ends_the_training_and_it_resumes(bushy, checkpoint, monkeypatch):
    options, save = Sddp(stop="limit", max_iterations=70, lanes=4), Checkpoint.save

    def save_and_kill(self, task, progress):
        save(self, task, progress)
        for worker in multiprocessing.active_children()[: self.path.exists()]:
            os.kill(worker.pid, signal.SIGKILL)

    with monkeypatch.context() as patch, pytest.raises(SolveError, match="resume from the checkpoint"):
        patch.setattr(Checkpoint, "save", save_and_kill)
        train(*bushy, Risk(), options, checkpoint, launch=lambda _: local_workers(3))
    assert not multiprocessing.active_children()
    assert 30 < len(checkpoint.load(TrainingTask(*bushy, Risk(), options)).history) < 70
    resumed = train(*bushy, Risk(), options, checkpoint, launch=lambda _: local_workers(2))
    assert resumed.policy.to_dataset().equals(train(*bushy, Risk(), options).policy.to_dataset())


@pytest.mark.parametrize("stop", ["statistical", "settled"])
def test_a_resumed_training_looks_and_stops_where_an_unbroken_one_does(bushy, checkpoint, stop):
    options = Sddp(stop=stop, gap=2e-4, max_iterations=120)
    whole, resumed = (train(*bushy, Risk(), options, checkpoint) for _ in range(2))
    assert resumed.history.seconds[:30] == whole.history.seconds[:30]
    assert resumed.convergence().drop(columns="seconds").equals(whole.convergence().drop(columns="seconds"))


@pytest.mark.parametrize("count", [2, 3, 4, 7])
def test_every_worker_gathers_what_all_give_in_the_order_of_their_ranks(monkeypatch, count):
    def gather(channel):
        channel.send(0, "all", channel.gathered(10 * channel.rank))
        channel.receive("nothing")

    monkeypatch.setattr("forebay.sddp.parallel.processes.serve", gather)
    with local_workers(count) as channel:
        found = [channel.gathered(0), *(channel.receive("all") for _ in range(count - 1))]
    assert found == [list(range(0, 10 * count, 10))] * count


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
