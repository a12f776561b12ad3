"""The gap that training reports, against the whole tree and the extensive form."""

from functools import cache

import numpy as np
import pytest

from forebay.case.settings import Risk, Sddp
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.gap import exact_gap, sampled_values
from forebay.sddp.noise import Outcomes, Process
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
    gaps = np.array(sampled_values(sweeps, range(20))) / bound - 1
    error = 3 * gaps.std() / 20**0.5 + 1e-6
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
