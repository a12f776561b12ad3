"""The plan for the expected noise, solved whole or by stages."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Policy
from forebay.sddp.noise import Outcomes, Process
from forebay.sddp.paths import all_paths, noise_along
from forebay.sddp.problem import MultistageProblem, Stage
from forebay.sddp.simulate import simulate_paths
from forebay.sddp.solvers.piecewise.solver import decision_solver
from forebay.sddp.solvers.scaling import scale_stage
from forebay.sddp.whole import WholeSolver, own_duals

_TRADE = 0.1  # in scaled quantity: small, but far above the nudge that settles prices


def expected(process: Process) -> Process:
    """Returns a line, once through the stages, with one outcome in each: the mean.

    That is exact, as the noise is linear in the lags, and a node's outcomes are independent of them.
    """
    chances, lags, stages = np.ones(1), process.initial_lags[None], []
    for nodes, transitions in zip(process.graph.nodes, process.graph.transitions, strict=True):
        joint = chances[:, None] * transitions
        chances = joint.sum(axis=0)
        lags = (joint / np.where(chances > 0, chances, 1)).T @ lags  # as expected in each node
        outcomes = process.stages[nodes.start : nodes.stop]
        means = np.array(
            [it.probability @ it.noise(slice(None), own) for it, own in zip(outcomes, lags, strict=True)]
        )
        stages.append(Outcomes.independent(np.ones(1), (chances @ means)[None]))
        lags = process.next_lags(lags, means)
    return Process(tuple(stages))


def solve_whole(problem: MultistageProblem, known: Process) -> list[Floats]:
    """Returns each stage's (variables, inputs, duals)."""
    return WholeSolver(problem).solve(noise_along(known, all_paths(known))[0])


def solve_by_stages(problem: MultistageProblem, known: Process, policy: Policy) -> list[Floats]:
    """Returns the same from cuts, with duals that together are the whole problem's.

    A stage's own duals take its start as fixed, and the optimal start mostly lies on a kink, where they
    are too high or too low. So they are read with the start for sale, at what the stage before values it.
    """
    size, solutions = len(problem.state_names), []
    worth = np.zeros(size)
    room = (np.zeros(size), np.zeros(size))
    for t, level in enumerate(simulate_paths(problem, known, policy, all_paths(known), lambda _, rows: rows)):
        stage = problem.stages[t]
        columns, state, noise, _ = np.split(
            level.readings[0], np.cumsum([len(stage.cost), size, len(problem.noise_names)])
        )
        stages = (*problem.stages[:t], _with_trade(stage, worth, room), *problem.stages[t + 1 :])
        solver = decision_solver(replace(problem, stages=stages), known, t, policy.cuts[t])
        duals = own_duals(stage, solver.unscaled(solver.operate(state, noise))[1])
        solutions.append(np.concatenate([columns, state, noise, duals]))

        ends = stage.state_columns
        worth = (stage.cost - stage.matrix.T @ duals)[ends] / stage.discount
        reach = _TRADE * scale_stage(stage).column[ends]
        room = (
            np.clip((stage.lower - columns)[ends], -reach, 0),
            np.clip((stage.upper - columns)[ends], 0, reach),
        )
    return solutions


def _with_trade(stage: Stage, price: Floats, room: tuple[Floats, Floats]) -> Stage:
    """Returns the stage with a column for each state that adds to the stage's start."""
    wider = stage.with_columns(price, room[0], stage.column_names[stage.state_columns])
    matrix = sparse.hstack([stage.matrix, -stage.coupling[:, : len(price)]], format="csr")
    return replace(wider, matrix=matrix, upper=np.append(stage.upper, room[1]))
