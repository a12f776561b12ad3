"""The backward pass: how a stage is solved at its trial states, and where its cuts come from."""

from typing import Protocol

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.graph import ROOT
from forebay.sddp.learner import Learner
from forebay.sddp.trials import Trials

# How many solves of each stage an iteration of the pooled pass makes.
SOLVES_PER_ITERATION = 4


class BackwardPass(Protocol):
    def step(
        self, learner: Learner, t: int, trials: Trials, count: int, random: np.random.Generator
    ) -> Trials | None:
        """Solves stage t for `count` iterations. Returns the end states, if the next sweep can use them."""


class ExactPass:
    """The textbook pass, and the reference for the other: each cut comes from solving every outcome."""

    def step(self, learner: Learner, t: int, trials: Trials, count: int, random: np.random.Generator) -> None:
        cut_exactly(learner, t, np.unique(trials.state, axis=0))


class PooledPass:
    """Solves a few outcomes at each state. Cuts are made inside the solves, from the next stage's pools.

    The outcomes are drawn afresh each time, so every one is solved again and again, which convergence needs.
    """

    def step(
        self, learner: Learner, t: int, trials: Trials, count: int, random: np.random.Generator
    ) -> Trials:
        each = max(SOLVES_PER_ITERATION * count // len(trials.parent), 1)
        nodes, inputs = learner.branch(t, trials, each, random, every_node=True)
        found = learner.improve(nodes, inputs)
        return Trials(nodes, found.state).take(random.permutation(len(nodes)))


def cut_exactly(learner: Learner, t: int, states: Floats) -> None:
    """Solves every outcome of stage t at `states`, and gives a cut to each node that leads there."""
    process = learner.task.process
    nodes, inputs = learner.every_choice(t, states)
    found = learner.improve(nodes, inputs, exactly=True)
    values, planes = (it.reshape(len(states), -1, *it.shape[1:]) for it in (found.value, found.planes))
    for parent in process.graph.parents(t):
        if parent != ROOT:
            outlook = learner.outlook(parent)
            own = outlook.branches.choice
            learner.add_cuts(parent, outlook.cuts_from(values[:, own], planes[:, own]), at=states)
