"""Lets two policies, each of which values its own states, act in one problem."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.problem import MultistageProblem, Stage

_NAME = "future cost under a second policy"


def with_policy(problem: MultistageProblem, policy: Policy) -> MultistageProblem:
    """Returns the problem with `policy` built into every stage: a last column, and a row for each cut."""
    cuts = policy.over(problem.state_names).cuts
    stages = (
        _with_cuts(stage, own, len(problem.names)) for stage, own in zip(problem.stages, cuts, strict=True)
    )
    return replace(problem, stages=tuple(stages), names=(*problem.names, _NAME))


def _with_cuts(stage: Stage, cuts: Cuts, name: int) -> Stage:
    count, width = len(cuts), stage.matrix.shape[1]
    states = len(stage.state_columns)
    pick = sparse.csr_array(
        (np.ones(states), (np.arange(states), stage.state_columns)), shape=(states, width)
    )
    # The new column counts in units of the mean slope, which keeps its rows like the others.
    unit = float(np.abs(cuts.slopes).mean()) if cuts.slopes.any() else 1.0
    rows = [sparse.csr_array(-cuts.slopes / unit) @ pick, sparse.csr_array(np.ones((count, 1)))]
    stage = stage.with_columns(
        np.array([stage.discount * unit]), np.array([cuts.floor / unit]), np.array([name])
    )
    return stage.with_rows(
        sparse.hstack(rows), cuts.intercepts / unit, np.full(count, np.inf), np.full(count, name)
    )
