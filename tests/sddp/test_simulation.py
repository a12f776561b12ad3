import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from forebay.case.settings import Risk, Sddp
from forebay.sddp.combine import with_policy
from forebay.sddp.solvers.compiled_solver import CompiledSolver
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.train import train
from planning import prepare, random_case, with_flexibility


@pytest.mark.parametrize("seed", [1, 2])
def test_operated_decisions_are_optimal_and_prices_are_those_of_one_more_unit(tmp_path, seed):
    _, _, models, process = prepare(random_case(tmp_path, seed))
    problem, random = models.problem, np.random.default_rng(seed)
    policy = train(problem, process, Risk(), Sddp(stop="limit", max_iterations=10)).policy
    solver, whole = HighsSolver(problem, process, 1, policy.cuts[1]), with_policy(problem, policy).stages[1]
    before, stage = problem.stages[:2]

    def least_cost(shift):
        rows = LinearConstraint(whole.matrix, whole.row_lower + shift, whole.row_upper + shift)
        return milp(whole.cost, constraints=rows, bounds=Bounds(whole.lower, whole.upper)).fun

    for _ in range(25):
        # Stores that are full or empty, and floods, make for ties and for duals that are not unique.
        share = random.uniform(-1, 2, len(problem.state_names)).clip(0, 1)
        state = before.lower[before.state_columns] * (1 - share) + before.upper[before.state_columns] * share
        noise = process.stages[1].offsets[0] * random.choice([0, 1, 10])
        solution = solver.operate(state, noise)
        columns, duals = solver.unscaled(solution)
        shift = whole.coupling @ np.concatenate([state, noise])
        least = least_cost(shift)
        future = policy.cuts[1].value(solution.state)
        assert stage.cost @ columns + stage.discount * future == pytest.approx(least, rel=1e-7)
        step = 1e-3 * whole.nudge / np.pad(solver._scale.row, (0, len(policy.cuts[1])), constant_values=1)
        assert duals @ step[: len(duals)] == pytest.approx(least_cost(shift + step) - least, rel=1e-3)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_compiled_solver_operates_as_highs_does(tmp_path, seed):
    _, _, models, process = prepare(with_flexibility(random_case(tmp_path, seed), seed))
    problem, random = models.problem, np.random.default_rng(seed)
    cuts = train(problem, process, Risk(), Sddp(stop="limit", max_iterations=10)).policy.cuts[1]
    before, stage = problem.stages[:2]
    share = random.uniform(-1, 2, (25, len(problem.state_names))).clip(0, 1)
    states = before.lower[before.state_columns] * (1 - share) + before.upper[before.state_columns] * share
    noise = process.stages[1].offsets[0] * random.choice([0, 1, 10], (25, 1))
    inputs, highs = np.hstack([states, noise]), HighsSolver(problem, process, 1, cuts)
    value, future, _, columns, duals = CompiledSolver(problem, process, 1).operate(inputs, cuts)
    decided = np.flatnonzero(np.isfinite(value))
    assert len(decided) > 20
    for n in decided:
        solution = highs.operate(states[n], noise[n])
        their_columns, their_duals = highs.unscaled(solution)
        rows, room = stage.matrix @ columns[n] - stage.coupling @ inputs[n], 1e-6 * np.abs(columns[n]).max()
        assert (stage.row_lower - room <= rows).all() and (rows <= stage.row_upper + room).all()
        assert (stage.lower <= columns[n]).all() and (columns[n] <= stage.upper).all()
        own = stage.cost @ columns[n] + stage.offset + stage.discount * future[n]
        assert own == pytest.approx(value[n], rel=1e-8) and own == pytest.approx(solution.value, rel=1e-7)
        assert (
            stage.tie_cost @ columns[n]
            <= stage.tie_cost @ their_columns + room * np.abs(stage.tie_cost).sum()
        )
        step = stage.nudge / highs._scale.row
        assert duals[n] @ step == pytest.approx(their_duals @ step, rel=1e-4)
