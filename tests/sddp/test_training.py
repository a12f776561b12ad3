from dataclasses import replace

import numpy as np
import pytest

from forebay.case.settings import Risk, Sddp
from forebay.files import load_dataset, write_netcdf
from forebay.sddp.backward import cut_exactly
from forebay.sddp.cuts import Policy
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.noise import Process
from forebay.sddp.risk import MeanCvar
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.sweeps import Sweeps
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import train
from planning import plan, random_case
from tiers import seeds

AVERSE = Risk(cvar_weight=0.4, cvar_tail=0.3)


@seeds(8, in_ci=4)
def test_random_cases_match_the_extensive_form(tmp_path, seed, monkeypatch):
    result = plan(random_case(tmp_path, seed))
    risk = result.settings.studies["base"].risk
    optimum = solve_extensive(result.models.problem, result.process, risk)
    assert result.training.stopped_by == "gap"
    assert result.training.lower_bound == pytest.approx(optimum, rel=2e-7)
    if risk.cvar_weight == 0:
        assert result.cost == pytest.approx(optimum, rel=2e-7)
    monkeypatch.setattr("forebay.sddp.solvers.choice.SMALL_TREE_NODES", 0)
    compiled = train(result.models.problem, result.process, risk, result.settings.sddp)
    assert compiled.lower_bound == pytest.approx(optimum, rel=2e-7)
    pooled = train(result.models.problem, result.process, risk, Sddp(stop="limit", max_iterations=150))
    assert optimum - 1e-4 * abs(optimum) <= pooled.lower_bound <= optimum + 1e-8 * abs(optimum)


def test_passes_alone_reach_the_optimum_from_below(mixed):
    for risk, optimum in ((Risk(), 87363278.88), (AVERSE, 106421607.87)):
        training = train(*mixed, risk, Sddp(stop="limit", max_iterations=120))
        assert (training.stopped_by, len(training.history)) == ("iteration_limit", 120)
        assert max(training.history.lower_bound) == pytest.approx(optimum, rel=1e-8)


def test_the_time_limit_holds_under_every_rule(bushy):
    for stop in ("statistical", "stall", "limit"):
        assert train(*bushy, Risk(), Sddp(stop=stop, time_limit_s=1e-9)).stopped_by == "time_limit"


def test_seeds_repeat_and_a_resumed_training_gives_the_same_cuts(bushy, checkpoint):
    options = Sddp(stop="limit", max_iterations=70, lanes=2)
    whole = train(*bushy, Risk(), options, checkpoint)
    task = TrainingTask(*bushy, Risk(), options)
    done = len(checkpoint.load(task).history)
    assert 0 < done < 70
    resumed = train(*bushy, Risk(), options, checkpoint)
    assert resumed.history.seconds[:done] == whole.history.seconds[:done]
    assert resumed.policy.to_dataset().equals(whole.policy.to_dataset())
    assert train(*bushy, Risk(), options).history.lower_bound == whole.history.lower_bound
    assert (
        train(*bushy, Risk(), options.model_copy(update={"seed": 2})).history.lower_bound
        != whole.history.lower_bound
    )
    last = bushy[0].stages[-1]
    dearer = replace(bushy[0], stages=(*bushy[0].stages[:-1], replace(last, cost=last.cost * (1 + 1e-9))))
    for other in ({"problem": dearer}, {"risk": AVERSE}, {"options": options.model_copy(update={"seed": 2})}):
        assert checkpoint.load(replace(task, **other)) is None
    assert checkpoint.load(replace(task, options=options.model_copy(update={"time_limit_s": 99})))
    fresh = Process(tuple(replace(outcomes) for outcomes in bushy[1].stages))
    assert checkpoint.load(replace(task, process=fresh))
    checkpoint.path.write_bytes(checkpoint.path.read_bytes()[:500])
    assert checkpoint.load(task) is None


def test_a_stored_policy_keeps_its_cuts_and_bound(mixed, tmp_path):
    training = train(*mixed, Risk(), Sddp(stop="gap", gap=1e-8))
    write_netcdf(tmp_path / "policy.nc", training.policy.to_dataset())
    loaded = Policy.from_dataset(load_dataset(tmp_path / "policy.nc"))
    assert [len(cuts) for cuts in loaded.cuts] == [len(cuts) for cuts in training.policy.cuts]
    problem, process = mixed
    solver, first = HighsSolver(*mixed, 0, loaded.cuts[0]), process.stages[0]
    values = [solver.solve(problem.initial_state, noise).value for noise in first.offsets]
    assert first.probability @ values == pytest.approx(training.lower_bound, rel=1e-10)


def test_cvar_splits_the_outcome_at_the_edge_of_the_tail():
    weights = MeanCvar(0.5, 0.25).weights(np.array([0.6, 0.1, 0.3]), np.array([1.0, 9.0, 5.0]))
    # The tail holds all of the worst outcome's 0.1, and 0.15 of the next one's 0.3.
    assert weights == pytest.approx([0.3, 0.05 + 0.5 * 0.4, 0.15 + 0.5 * 0.6])


@pytest.mark.parametrize("risk", [Risk(), AVERSE])
def test_the_reference_solves_every_outcome_with_highs_and_fast_cuts_stay_below_it(bushy, risk, monkeypatch):
    fast = train(*bushy, risk, Sddp(stop="limit", max_iterations=60))
    monkeypatch.setattr("forebay.sddp.solvers.compiled_solver.solve", None)
    options = Sddp(stop="limit", max_iterations=60, lanes=2, solver="highs", backward_pass="exact")
    reference, sizes = train(*bushy, risk, options), bushy[1].sizes
    assert reference.history.solves[-1] == 60 * (sum(sizes) + len(sizes) - 1)
    assert reference.lower_bound == pytest.approx(fast.lower_bound, rel=1e-3)
    # With every outcome of the last stage solved, a cut touches the true cost.
    exact, states = Sweeps(TrainingTask(*bushy, risk, options)).learner, np.float64(fast.visits.states[:, 3])
    cut_exactly(exact, 3, states)
    for state in states:
        assert fast.policy.cuts[2].value(state) <= exact.nodes[2].cuts.value(state) * (1 + 1e-8)
