"""The backward pass: which outcomes of a node are solved for a cut."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from forebay.sddp.noise import Process


class BackwardPass(Protocol):
    # Whether dual solutions from other states are kept, to price unsolved outcomes and decisions.
    reuses_duals: bool

    def outcomes(self, node: int, random: np.random.Generator) -> Sequence[int]:
        """Returns the outcomes of `node` to solve at one trial state, in the order of solving."""


class ExactPass:
    """The textbook pass, and the reference for the other: each cut comes from solving every outcome."""

    reuses_duals = False

    def __init__(self, process: Process) -> None:
        self._sizes = process.sizes

    def outcomes(self, node: int, random: np.random.Generator) -> Sequence[int]:
        return range(self._sizes[node])


class PooledPass:
    """Solves `count` outcomes, and leaves the others to the dual pool.

    They are drawn afresh each time, so every outcome is solved again and again, which convergence needs.
    """

    reuses_duals = True

    def __init__(self, process: Process, count: int) -> None:
        self._count = count
        # In this order of its outcomes, each solve of a node starts from a similar one.
        self._alike = [np.argsort(stage.offsets.sum(axis=1), kind="stable") for stage in process.stages]

    def outcomes(self, node: int, random: np.random.Generator) -> Sequence[int]:
        alike = self._alike[node]
        return list(alike[np.sort(random.permutation(len(alike))[: self._count])].tolist())
