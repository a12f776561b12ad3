"""What training asks of a stage solver."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem


class StageStep(NamedTuple):
    """What training needs of a solution."""

    value: float  # the stage's own cost plus the discounted future cost
    future: float  # what the cuts expect of later stages
    state: Floats  # at the stage's end, lags included
    plane: Floats  # at any inputs, the stage's value is at least plane @ (1, state, noise)


class StageSolver(Protocol):
    """Solves one node's problem again and again, under cuts that grow between the solves."""

    def step(self, state: Floats, noise: Floats) -> StageStep:
        """Returns any optimal solution, as quickly as it can."""

    def act(self, state: Floats, noise: Floats) -> StageStep:
        """Returns a solution that stands for the decision of a simulation."""

    def restart(self) -> None:
        """Forgets every earlier solve, so that later results depend on the cuts alone."""


# Makes the solver of one node, which reads the given cuts.
SolverFactory = Callable[[MultistageProblem, Process, int, Cuts], StageSolver]
