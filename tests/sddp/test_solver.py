import itertools
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from forebay.case.settings import Risk, Sddp
from forebay.errors import SolveError
from forebay.sddp.combine import with_policy
from forebay.sddp.cuts import Policy
from forebay.sddp.solvers import compiled_solver, highs
from forebay.sddp.solvers.compiled_solver import CompiledSolver
from forebay.sddp.solvers.failure import explaining_failures
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.train import train


@pytest.mark.parametrize("kind", [HighsSolver, CompiledSolver])
def test_warm_solves_on_few_cuts_equal_cold_solves_on_all(bushy, kind):
    problem, process = bushy
    policy = train(problem, process, Risk(), Sddp(stop="limit", max_iterations=150)).policy
    solver, whole = kind(problem, process, 1, policy.cuts[1]), with_policy(problem, policy).stages[1]
    solver._capacity = 6  # so that rows are deleted often
    random, before, inputs, steps = np.random.default_rng(0), problem.stages[0], [], []
    for _ in range(60):
        state = random.uniform(before.lower[before.state_columns], before.upper[before.state_columns])
        noise = process.stages[1].offsets[random.integers(14)]
        shift = whole.coupling @ np.concatenate([state, noise])
        rows = LinearConstraint(whole.matrix, whole.row_lower + shift, whole.row_upper + shift)
        cold = milp(whole.cost, constraints=rows, bounds=Bounds(whole.lower, whole.upper))
        warm = solver.step(state, noise)
        assert warm.value == pytest.approx(cold.fun + whole.offset, rel=1e-8)
        inputs.append(np.hstack([1, state, noise]))
        steps.append(warm)
    heights = np.array([step.plane for step in steps]) @ np.transpose(inputs)
    assert heights.max(axis=0) == pytest.approx([step.value for step in steps], rel=1e-8)
    assert not getattr(solver, "fallbacks", 0)


def test_what_the_compiled_solver_cannot_prove_goes_to_highs(mixed, monkeypatch):
    expected = train(*mixed, Risk(), Sddp(stop="gap", gap=1e-8)).lower_bound
    monkeypatch.setattr("forebay.sddp.task.SMALL_TREE_NODES", 0)
    solve, calls = compiled_solver.solve, itertools.count()
    monkeypatch.setattr(compiled_solver, "solve", lambda *args: solve(*args) and next(calls) % 5 > 2)
    assert train(*mixed, Risk(), Sddp(stop="gap", gap=1e-8)).lower_bound == pytest.approx(expected, rel=1e-8)
    assert next(calls) > 100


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
