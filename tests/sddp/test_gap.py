"""The gap that training reports, against the whole tree and the extensive form."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from forebay.case.settings import Risk, Sddp
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.gap import exact_gap, sampled_values
from forebay.sddp.noise import Outcomes, Process
from forebay.sddp.paths import sample_paths
from forebay.sddp.simulate import simulate_paths
from forebay.sddp.sweeps import Saved, Sweeps
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import train
from planning import HM3_HOURS, prepare, write_case

AVERSE, WORST = Risk(cvar_weight=0.4, cvar_tail=0.15), Risk(cvar_weight=1, cvar_tail=0.3)


@pytest.fixture(autouse=True)
def no_tree_is_small(monkeypatch):
    monkeypatch.setattr("forebay.sddp.solvers.choice.SMALL_TREE_NODES", 0)


@pytest.fixture(scope="module")
def tree(bushy):
    """Eight outcomes in each of the three later stages, and its optimum under a risk."""
    problem, process = bushy
    later = (Outcomes.independent(np.full(8, 1 / 8), it.offsets[:8]) for it in process.stages[1:])
    process = Process((process.stages[0], *later))
    return problem, process, cache(lambda risk: solve_extensive(problem, process, risk))


def true_gap(problem, process, risk, policy, bound):
    task = TrainingTask(problem, process, risk, Sddp())
    return exact_gap(Sweeps(task, saved=Saved.of_cuts(task, policy)).learner, bound, np.inf).estimate


@pytest.mark.parametrize("risk", [Risk(), AVERSE, WORST])
@pytest.mark.parametrize("iterations", [2, 8, 40])
def test_the_estimate_follows_the_policys_true_gap_early_and_late(tree, risk, iterations):
    problem, process, _ = tree
    sweeps = Sweeps(TrainingTask(problem, process, risk, Sddp(max_iterations=iterations)))
    bound = [sweeps.sweep(2) for _ in range(iterations // 2)][-1]
    true = true_gap(problem, process, risk, sweeps.learner.policy(), bound)
    # Late in training the error lies on few paths, so its spread shows only in many groups.
    gaps = np.array(sampled_values(sweeps, range(20 + iterations))) / bound - 1
    error = 3 * gaps.std() / len(gaps) ** 0.5 + 1e-6
    # Weights that are not the policy's worst can only lower the estimate.
    assert true * (0.75 if risk.averse else 1) - error <= gaps.mean() <= true + error


@pytest.mark.parametrize("risk", [Risk(), AVERSE, WORST])
@pytest.mark.parametrize(("seed", "tolerance"), [(1, 0.03), (2, 0.003), (3, 0.0003)])
def test_convergence_is_announced_only_when_bound_and_policy_are_near_the_optimum(
    tree, risk, seed, tolerance
):
    problem, process, optimum = tree
    training = train(problem, process, risk, Sddp(seed=seed, gap=tolerance))
    facts, bound = training.facts(), training.lower_bound
    assert (facts["stopped_by"], facts["gap_kind"]) == (
        "statistical",
        "risk_weighted" if risk.averse else "sampled",
    )
    assert facts["gap"] <= facts["gap_upper"] <= tolerance
    assert optimum(risk) / (1 + tolerance) <= bound <= optimum(risk) * (1 + 1e-8)
    assert true_gap(problem, process, risk, training.policy, bound) <= tolerance


@pytest.mark.parametrize("stop", ["statistical", "stall", "settled", "limit"])
def test_a_training_that_is_cut_short_gives_a_gap_that_covers_its_bounds_error(tree, stop):
    problem, process, optimum = tree
    facts = train(problem, process, AVERSE, Sddp(stop=stop, max_iterations=2)).facts()
    assert 1e-3 < optimum(AVERSE) / facts["lower_bound"] - 1 < facts["gap_upper"]


def test_settled_values_are_those_of_a_converged_policy(tree):
    problem, process, _ = tree
    settled = train(problem, process, AVERSE, Sddp(stop="settled", gap=0.005))
    assert settled.stopped_by == "settled"

    def water_values(policy):
        task = TrainingTask(problem, process, AVERSE, Sddp())
        learner = Sweeps(task, saved=Saved.of_cuts(task, policy)).learner
        return learner.follow_cuts(*learner.every_choice(0, task.start[None])).planes[:, 1 : 1 + task.stocks]

    exact = water_values(train(problem, process, AVERSE, Sddp(stop="gap", gap=1e-8)).policy)
    assert water_values(settled.policy) == pytest.approx(exact, rel=0.02, abs=2e-3 * np.abs(exact).max())


def drought(folder, chance, outcomes, stage):
    """One lake, which must be kept for a drought that comes with `chance` in one stage of four.

    A drought before the last stage costs nothing at once, but leaves nothing for the dry stage after it.
    """
    rows = ["period,outcome,probability,hydro,m3s"]
    for t in range(4):
        usual = [(1 / outcomes, (20 if t > stage else 70) + 10 * k / outcomes) for k in range(outcomes)]
        own = [(p * (1 - chance), m3s) for p, m3s in usual] + [(chance, 0)] if t == stage else usual
        rows += [f"2027-0{t + 1},{k},{p},lake,{m3s}" for k, (p, m3s) in enumerate(own if t else [(1, 70)])]
    write_case(
        folder,
        4,
        hours=(HM3_HOURS,),
        buses=f"name,deficit_cost_per_mwh;town,{200 / chance}",
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,town,300,20,100,1",
        thermal="name,bus,max_mw,cost_per_mwh;coal,town,60,40",
        demand="period,bus,mw;" + ";".join(f"2027-0{t + 1},town,100" for t in range(4)),
        inflows=";".join(rows),
    )
    _, _, models, process = prepare(folder)
    return models.problem, process


@pytest.mark.parametrize(
    ("chance", "outcomes", "stage"), [(5e-3, 12, 3), (1e-4, 9, 3), (1e-3, 12, 2), (1e-5, 6, 2)]
)
def test_a_rare_and_costly_outcome_is_never_passed_over(tmp_path, chance, outcomes, stage):
    problem, process = drought(tmp_path, chance, outcomes, stage)
    for seed in range(1, 5):
        training = train(problem, process, Risk(), Sddp(seed=seed, max_iterations=1000))
        assert training.stopped_by == "statistical"
        assert true_gap(problem, process, Risk(), training.policy, training.lower_bound) <= 0.01


def lake(folder, outcomes, deficit, hm3=(300, 20), coal=60, horizon=None):
    """One lake and coal serve 100 MW. `outcomes` has each stage's pairs of a chance and an inflow."""
    months = [f"2027-0{t + 1}" for t in range(len(outcomes))]
    rows = (
        f"{month},{k},{p},lake,{m3s}"
        for month, own in zip(months, outcomes, strict=True)
        for k, (p, m3s) in enumerate(own)
    )
    write_case(
        folder,
        len(months),
        (HM3_HOURS,),
        {"horizon": horizon or {}},
        buses=f"name,deficit_cost_per_mwh;town,{deficit}",
        hydro=f"name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,town,{hm3[0]},{hm3[1]},100,1",
        thermal=f"name,bus,max_mw,cost_per_mwh;coal,town,{coal},40",
        demand="period,bus,mw;" + ";".join(f"{month},town,100" for month in months),
        inflows="period,outcome,probability,hydro,m3s;" + ";".join(rows),
    )
    _, _, models, process = prepare(folder)
    return models.problem, process


def test_a_cost_that_takes_rare_outcomes_in_a_row_is_seen(tmp_path):
    """The policy keeps 40 hm3, which lasts for one drought. Two in a row come once in a million."""
    problem, process = lake(
        tmp_path, [[(1, 70)], *[[(0.0999, 70 + k) for k in range(10)] + [(1e-3, 0)]] * 2], 1e9
    )
    keeps = Cuts(0.0, np.array([40 * 100 * HM3_HOURS]), np.array([[-100 * HM3_HOURS]]))
    policy = Policy((keeps, keeps, Cuts.empty(0.0, 1)), problem.state_names)
    task = TrainingTask(problem, process, Risk(), Sddp())
    values = sampled_values(Sweeps(task, saved=Saved.of_cuts(task, policy)), range(12))
    assert np.mean(values) == pytest.approx(1 + true_gap(problem, process, Risk(), policy, 1.0), rel=0.05)


def test_training_guards_against_rare_outcomes_in_a_row(tmp_path):
    later = [(0.999 / 6, 70 + k) for k in range(6)] + [(1e-3, 0)]
    problem, process = lake(tmp_path, [[(1, 70)], *[later] * 4], 2e9)
    for seed in range(1, 4):
        training = train(problem, process, Risk(), Sddp(seed=seed, max_iterations=1000))
        assert training.stopped_by == "statistical"
        assert true_gap(problem, process, Risk(), training.policy, training.lower_bound) <= 0.01


def draining(folder, months, rate):
    """A month that recurs and lacks 10 MW, which the lake gives for so many `months`; and its least cost."""
    horizon, discount = {"repeat": 1, "discount_rate": rate}, (1 + rate) ** (-1 / 12)
    optimum = HM3_HOURS * (50 * 40 + 10 * 1000 * discount**months) / (1 - discount)
    return *lake(folder, [[(1, 40)]], 1000, (10 * months,) * 2, 50, horizon), optimum


def test_a_cycle_is_followed_until_its_stores_have_run_dry(tmp_path):
    """Water at half the cost of a deficit is kept for deficits, which is the best policy."""
    problem, process, optimum = draining(tmp_path, 30, 1.0)
    cut = Cuts(0.0, np.array([400 * 500 * HM3_HOURS]), np.array([[-500 * HM3_HOURS]]))
    task = TrainingTask(problem, process, Risk(), Sddp())
    sweeps = Sweeps(task, saved=Saved.of_cuts(task, Policy((cut,), problem.state_names)))
    sweeps.learner.bound()
    assert sampled_values(sweeps, range(1)) == pytest.approx([optimum], rel=0.005)


@pytest.mark.long
def test_a_short_cycle_converges_only_near_its_optimum(tmp_path):
    problem, process, optimum = draining(tmp_path, 200, 0.1)
    training = train(problem, process, Risk(), Sddp())
    assert training.stopped_by == "statistical"
    assert optimum / 1.01 <= training.lower_bound <= optimum * (1 + 1e-8)


def test_the_exact_pass_makes_new_paths_again_after_a_failed_check(bushy):
    sweeps = Sweeps(TrainingTask(*bushy, Risk(), Sddp(backward_pass="exact")))

    def solves_of_a_sweep():
        before = sweeps.learner.solves
        sweeps.sweep(1)
        return sweeps.learner.solves - before

    along_one_path = solves_of_a_sweep()
    sampled_values(sweeps, range(1))
    sweeps.take_lessons()
    assert solves_of_a_sweep() != along_one_path == solves_of_a_sweep()


def test_a_policy_that_highs_trained_is_simulated_by_highs(bushy, monkeypatch):
    policy = train(*bushy, Risk(), Sddp(solver="highs", max_iterations=1), measures_gap=False).to_dataset("$")
    paths = sample_paths(bushy[1], 2, np.random.default_rng(0))
    monkeypatch.setattr("forebay.sddp.simulate.compiled_solver", None)
    stored = Policy.from_dataset(policy).over(bushy[0].state_names)
    assert len(list(simulate_paths(*bushy, stored, paths))) == 4
    with pytest.raises(TypeError):
        list(simulate_paths(*bushy, replace(stored, solver="auto"), paths))
