"""The policy graph: which stage problems may follow which, and how likely each is.

After Dowson, "The policy graph decomposition of multistage stochastic programming problems", Networks, 2020.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from forebay.sddp.arrays import Floats

# The parent of the first stage's nodes. It decides nothing.
ROOT = -1


@dataclass(frozen=True)
class Cycle:
    """The last stage leads back to stage `start`, with `transitions` from its nodes to those of `start`."""

    start: int
    transitions: Floats


@dataclass(frozen=True)
class PolicyGraph:
    """Nodes in stages, numbered stage by stage. In a line, each stage has one node, of its own number.

    `transitions[t][i, j]` is the chance that node i of the stage before is followed by node j of stage t,
    each counted within its stage. The first matrix has one row, that of the root.
    """

    transitions: tuple[Floats, ...]
    cycle: Cycle | None = None

    def __post_init__(self) -> None:
        widths = [1, *(matrix.shape[1] for matrix in self.transitions)]
        shaped = list(zip(self.transitions, pairwise(widths), strict=True))
        if self.cycle:
            if not 0 <= self.cycle.start < self.stages:
                raise ValueError(f"a cycle cannot start at stage {self.cycle.start} of {self.stages}")
            shaped.append((self.cycle.transitions, (widths[-1], widths[self.cycle.start + 1])))
        for matrix, shape in shaped:
            if matrix.shape != shape or matrix.min() < 0 or np.abs(matrix.sum(axis=1) - 1).max() > 1e-9:
                raise ValueError(f"transitions must be probabilities over {shape} whose rows add up to 1")

    @classmethod
    def line(cls, stages: int) -> "PolicyGraph":
        return cls((np.ones((1, 1)),) * stages)

    @property
    def stages(self) -> int:
        return len(self.transitions)

    @cached_property
    def nodes(self) -> list[range]:
        """The nodes of each stage."""
        ends = accumulate((matrix.shape[1] for matrix in self.transitions), initial=0)
        return [range(first, end) for first, end in pairwise(ends)]

    @cached_property
    def stage_of(self) -> list[int]:
        """The stage of each node."""
        return [t for t, nodes in enumerate(self.nodes) for _ in nodes]

    @property
    def recurring(self) -> range:
        """The stages that recur for ever; none without a cycle."""
        return range(self.cycle.start if self.cycle else self.stages, self.stages)

    def stage_at(self, step: int) -> int:
        """Returns the stage that a path is in after `step` steps, going round the cycle if need be."""
        return step if step < self.stages else self.recurring[(step - self.stages) % len(self.recurring)]

    def children(self, parent: int) -> dict[int, float]:
        """Returns the nodes that may follow `parent`, a node or the root, with their probabilities."""
        t, row = 0, 0
        if parent != ROOT:
            t, row = self.stage_of[parent] + 1, parent - self.nodes[self.stage_of[parent]].start
        if t < self.stages:
            nodes, chances = self.nodes[t], self.transitions[t][row]
        elif self.cycle:
            nodes, chances = self.nodes[self.cycle.start], self.cycle.transitions[row]
        else:
            return {}
        return {node: float(chance) for node, chance in zip(nodes, chances, strict=True) if chance > 0}

    def parents(self, t: int) -> list[int]:
        """Returns the nodes whose children lie in stage t, those of the stage before it first."""
        before = list(self.nodes[t - 1]) if t else [ROOT]
        return before + list(self.nodes[-1]) if self.cycle and t == self.cycle.start else before
