import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from forebay.case.settings import Risk, Sddp
from forebay.sddp.combine import with_policy
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.train import train
from planning import prepare, random_case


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
