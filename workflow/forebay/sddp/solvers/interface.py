"""What training asks of a stage solver."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Cuts
from forebay.sddp.noise import Process
from forebay.sddp.outlook import Outlook
from forebay.sddp.problem import MultistageProblem


class StageStep(NamedTuple):
    """What training needs of a solution."""

    value: float  # the stage's own cost plus the discounted future cost
    future: float  # what the cuts expect of later stages
    state: Floats  # at the stage's end, lags included
    plane: Floats  # at any inputs, the stage's value is at least plane @ (1, state, noise)


class Solutions(NamedTuple):
    """The fields of `StageStep`, with a row for each solve, and what the solves learned of the outlook."""

    value: Floats
    future: Floats
    state: Floats
    planes: Floats
    cuts: Floats  # the new ones that bind in some solve, as rows
    used: Ints  # the planes that were the highest in some branch, as `Outlook.planes` numbers them

    @classmethod
    def joined(cls, parts: list["Solutions"]) -> "Solutions":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, solves: Ints) -> "Solutions":
        return Solutions._make([*(field[solves] for field in self[:4]), *self[4:]])


class StageSolver(Protocol):
    """Solves one node's problem. It remembers nothing between calls, so any worker finds the same."""

    def solve(self, inputs: Floats, cuts: Cuts, outlook: Outlook | None, tolerance: float) -> Solutions:
        """Solves for each row of (state, noise), and is quickest if neighbouring rows are alike.

        The future cost obeys `cuts`, and all the cuts that `outlook` gives, within the relative `tolerance`.
        Raises `StageFailure` if a row has no solution.
        """


SolverFactory = Callable[[MultistageProblem, Process, int], StageSolver]
