"""Lets two policies, each of which values its own states, act in one problem."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.problem import MultistageProblem, Stage

FUTURE = "future cost under a second policy"


def with_policy(problem: MultistageProblem, policy: Policy) -> MultistageProblem:
    """Returns the problem with `policy` built into every stage: a last column, and a row for each cut."""
    cuts = policy.over(problem.state_names).cuts
    stages = (
        with_cuts(stage, own, len(problem.names)) for stage, own in zip(problem.stages, cuts, strict=True)
    )
    return replace(problem, stages=tuple(stages), names=(*problem.names, FUTURE))


def with_cuts(stage: Stage, cuts: Cuts, name: int, weight: float = 1.0) -> Stage:
    """Returns the stage with a last column that pays `weight` x the discounted value of the cuts.

    Their slopes are on the states at the stage's end and then, if there are more, on its noise.
    """
    count, width, states = len(cuts), stage.matrix.shape[1], len(stage.state_columns)
    pick = sparse.csr_array(
        (np.ones(states), (np.arange(states), stage.state_columns)), shape=(states, width)
    )
    on_states, on_noise = np.split(cuts.slopes, [states], axis=1)
    # The new column counts in units of the mean slope, which keeps its rows like the others.
    unit = float(np.abs(on_states).mean()) if on_states.any() else 1.0
    rows = [sparse.csr_array(-on_states / unit) @ pick, sparse.csr_array(np.ones((count, 1)))]
    wider = stage.with_columns(
        np.array([weight * stage.discount * unit]), np.array([cuts.floor / unit]), np.array([name])
    ).with_rows(sparse.hstack(rows), cuts.intercepts / unit, np.full(count, np.inf), np.full(count, name))
    if not on_noise.any():
        return wider
    moved = sparse.csr_array(np.pad(on_noise / unit, ((0, 0), (states, 0))))
    return replace(wider, coupling=sparse.vstack([stage.coupling, moved], format="csr"))
