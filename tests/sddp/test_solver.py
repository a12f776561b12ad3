import itertools
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from forebay.case.settings import Risk, Sddp
from forebay.errors import SolveError
from forebay.sddp.combine import with_policy
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.solvers import compiled_solver, highs
from forebay.sddp.solvers.compiled_solver import CompiledSolver
from forebay.sddp.solvers.failure import explaining_failures
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.reference_solver import ReferenceSolver
from forebay.sddp.sweeps import Sweeps
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import train
from planning import prepare, random_case, with_flexibility


def random_inputs(problem, process, t, count, random):
    before, outcomes = problem.stages[t - 1], process.stages[t]
    # Stores that are full or empty make for ties.
    share = random.uniform(-0.3, 1.3, (count, len(problem.state_names))).clip(0, 1)
    states = before.lower[before.state_columns] * (1 - share) + before.upper[before.state_columns] * share
    return np.hstack([states, outcomes.offsets[random.integers(len(outcomes.offsets), size=count)]])


def least_costs(stage, inputs):
    """By SciPy, from cold, with all cuts among the stage's rows."""
    shifts = (stage.coupling @ inputs.T).T
    rows = (LinearConstraint(stage.matrix, stage.row_lower + it, stage.row_upper + it) for it in shifts)
    bounds = Bounds(stage.lower, stage.upper)
    return np.array([milp(stage.cost, constraints=it, bounds=bounds).fun + stage.offset for it in rows])


def assert_optimal_with_valid_planes(found, inputs, least):
    assert found.value == pytest.approx(least, rel=1e-7)
    heights = found.planes @ np.column_stack([np.ones(len(inputs)), inputs]).T
    assert heights.max(axis=0) == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("kind", [ReferenceSolver, CompiledSolver])
def test_warm_solves_on_few_cuts_equal_cold_solves_on_all(bushy, kind):
    problem, process = bushy
    policy = train(problem, process, Risk(), Sddp(stop="limit", max_iterations=60)).policy
    solver, inputs = kind(problem, process, 1), random_inputs(*bushy, 1, 60, np.random.default_rng(0))
    found = solver.solve(inputs, policy.cuts[1], None, 0.0)
    assert_optimal_with_valid_planes(
        found, inputs, least_costs(with_policy(problem, policy).stages[1], inputs)
    )
    assert not getattr(solver, "fallbacks", 0)


@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_solver_and_the_coarse_relaxation_on_random_cases_of_any_scale(tmp_path, seed):
    _, _, models, process = prepare(with_flexibility(random_case(tmp_path, seed), seed))
    problem, random = models.problem, np.random.default_rng(seed)
    # Rows and columns in units that differ by up to six orders of magnitude.
    stage = problem.stages[1]
    row, column = (10 ** random.uniform(-3, 3, size) for size in stage.matrix.shape)
    column[stage.state_columns] = 1
    scaled = {name: getattr(stage, name) * row for name in ("row_lower", "row_upper")}
    scaled |= {name: getattr(stage, name) / column for name in ("lower", "upper")}
    scaled |= {"matrix": (stage.matrix * row[:, None] * column).tocsr(), "cost": stage.cost * column}
    scaled |= {"coupling": (stage.coupling * row[:, None]).tocsr()}
    policy = train(problem, process, Risk(), Sddp(stop="limit", max_iterations=8), measures_gap=False).policy
    inputs = random_inputs(problem, process, 1, 25, random)
    least = least_costs(with_policy(problem, policy).stages[1], inputs)

    def solve(own):
        solver = CompiledSolver(replace(problem, stages=(own, own)), process, 1)
        return solver.solve(inputs, policy.cuts[1], None, 0.0)

    assert_optimal_with_valid_planes(solve(stage), inputs, least)
    assert_optimal_with_valid_planes(solve(replace(stage, **scaled)), inputs, least)
    assert stage.coarse().matrix.shape[0] < stage.matrix.shape[0]
    heights = solve(stage.coarse()).planes @ np.column_stack([np.ones(len(inputs)), inputs]).T
    assert (heights.max(axis=0) <= least + 1e-7 * np.abs(least)).all()


@pytest.mark.parametrize("risk", [Risk(), Risk(cvar_weight=0.7, cvar_tail=0.2)])
def test_both_solvers_make_the_same_of_the_pools_and_their_cuts_repeat_it(bushy, risk):
    sweeps = Sweeps(TrainingTask(*bushy, risk, Sddp()))
    sweeps.sweep(20)
    outlook, none = sweeps.learner.outlook(1), sweeps.learner.nodes[1].given
    inputs = random_inputs(*bushy, 1, 20, np.random.default_rng(1))
    ours, highs = (
        kind(*bushy, 1).solve(inputs, none, outlook, 1e-8) for kind in (CompiledSolver, ReferenceSolver)
    )
    assert ours.value == pytest.approx(highs.value, rel=1e-6)
    again = ReferenceSolver(*bushy, 1).solve(inputs, Cuts.of_rows(none.floor, ours.cuts), None, 0.0)
    assert again.value == pytest.approx(ours.value, rel=1e-6)


def test_what_the_compiled_solver_cannot_prove_goes_to_highs(mixed, monkeypatch):
    expected = train(*mixed, Risk(), Sddp(stop="gap", gap=1e-8)).lower_bound
    monkeypatch.setattr("forebay.sddp.solvers.choice.SMALL_TREE_NODES", 0)
    solve, calls = compiled_solver.solve, itertools.count()

    def unreliable(*arguments):
        solve(*arguments)
        arguments[-1].value[next(calls) % 3 :: 3] = np.nan

    monkeypatch.setattr(compiled_solver, "solve", unreliable)
    assert train(*mixed, Risk(), Sddp(stop="gap", gap=1e-8)).lower_bound == pytest.approx(expected, rel=1e-8)
    assert next(calls) > 20


@pytest.mark.parametrize("failures", range(1, len(highs.RETRIES) + 1))
def test_each_retry_finds_the_same_optimum_and_duals(mixed, monkeypatch, failures):
    problem, process = mixed
    cuts, inputs = (
        Policy.untrained(problem, process).cuts[0],
        (problem.initial_state, process.stages[0].offsets[0]),
    )
    expected = HighsSolver(problem, process, 0, cuts).solve(*inputs)
    solve, calls = highs.solve_once, []

    def unreliable(model):
        calls.append(model)
        return len(calls) > failures and solve(model)

    monkeypatch.setattr(highs, "solve_once", unreliable)
    solver = HighsSolver(problem, process, 0, cuts)
    solution = solver.solve(*inputs)
    assert len(calls) == failures + 1
    assert solution.value == pytest.approx(expected.value, rel=1e-7)
    assert solver.support(solution, *inputs)[1] == pytest.approx(
        solver.support(expected, *inputs)[1], abs=1e-3
    )
    assert calls[0].getOptionValue("solver")[1] == "simplex"
    assert solver.solve(*inputs).value == pytest.approx(expected.value, rel=1e-7)


def test_an_infeasible_stage_is_written_out_and_explained(mixed, tmp_path):
    problem, process = mixed
    stage = problem.stages[2]
    names = np.array(problem.names)[stage.column_names]
    lower = np.where(names == "gas_supply_dam3_per_day[block 2, wells]", 2000, stage.lower)
    upper = np.where(np.char.startswith(names, "missed_must_take"), 0, stage.upper)
    broken = replace(
        problem, stages=(*problem.stages[:2], replace(stage, lower=lower, upper=upper), problem.stages[3])
    )
    with pytest.raises(SolveError) as raised, explaining_failures(tmp_path):
        train(broken, process, Risk(), Sddp())
    for words in (
        "Stage 2028-12",
        "gas_balance[block 2, field]",
        "[block 2, trunk]",
        "[block 2, wells] is at least 2000",
    ):
        assert words in str(raised.value)
    assert "power_balance" not in str(raised.value)
    assert "storage_hm3[upper] =" in (tmp_path / "failed-stage.txt").read_text()
    again = highspy.Highs()
    again.readModel(str(tmp_path / "failed-stage.lp"))
    again.run()
    assert again.getModelStatus() == highspy.HighsModelStatus.kInfeasible


def test_a_solver_that_always_fails_gives_no_cut_and_names_the_extremes(mixed, tmp_path, monkeypatch):
    monkeypatch.setattr(highs, "solve_once", lambda model: False)
    with (
        pytest.raises(SolveError, match=r"added_water_hm3\[\w+\], with the largest cost"),
        explaining_failures(tmp_path),
    ):
        train(*mixed, Risk(), Sddp())


@pytest.mark.parametrize("option", [{"simplex_stratgy": 1}, {"simplex_strategy": 99}, {"presolve": "maybe"}])
def test_an_option_that_highs_does_not_take_is_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        highs.configure(highspy.Highs(), {"output_flag": False} | option)


def test_highs_takes_all_our_options():
    solver = highspy.Highs()
    for options in (highs._WARM, highs.INTEGER, highs.LARGE, *highs.RETRIES.values()):
        highs.configure(solver, options)
        assert {name: solver.getOptionValue(name)[1] for name in options} == options
