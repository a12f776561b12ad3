"""The random process that drives a problem: the moves between nodes, and the outcomes of each node."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.graph import ROOT, PolicyGraph

# Independent streams of random numbers from one seed.
TRAINING, CHECKING, SIMULATION, OUTCOMES, REBUILDING = range(5)


@dataclass(frozen=True)
class Outcomes:
    """One node's noise: offsets[k] + gains[k] x (autoregression @ lags), with probability[k].

    `offsets` and `gains` are over (outcome, noise), and `autoregression` over (noise, lag).
    """

    probability: Floats
    offsets: Floats
    gains: Floats
    autoregression: Floats

    @classmethod
    def independent(cls, probability: Floats, offsets: Floats) -> "Outcomes":
        """Returns outcomes that do not depend on the past."""
        return cls(probability, offsets, np.zeros_like(offsets), np.zeros((offsets.shape[1], 0)))

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The rows, the columns and the values of the autoregression's entries that are not zero."""
        rows, columns = np.nonzero(self.autoregression)
        return rows, columns, self.autoregression[rows, columns]

    def of_all(self, states: Floats) -> Floats:
        """Returns the noise over (state, outcome, noise), for rows of states that end in their lags."""
        lags = states[:, states.shape[1] - self.autoregression.shape[1] :]
        noise = self.gains * (lags @ self.autoregression.T)[:, None]
        noise += self.offsets
        return noise

    def noise(self, outcome: int | Ints | slice, lags: Floats) -> Floats:
        """Returns the noise of one outcome, or a row for each of several."""
        if not lags.shape[-1]:
            return self.offsets[outcome]
        return self.offsets[outcome] + self.gains[outcome] * (lags @ self.autoregression.T)


@dataclass(frozen=True)
class Branches:
    """All that may follow one node. Each array has an entry for each outcome of each child.

    `choice` numbers a branch among the outcomes of all the nodes of its stage, laid end to end.
    """

    node: Ints
    outcome: Ints
    choice: Ints
    probability: Floats


@dataclass(frozen=True)
class Process:
    """Noise that may depend linearly on its own past. The past that it needs, its lags, joins the state.

    `stages` has the outcomes of each node of the graph, which is a line unless `explicit_graph` is given.
    After each stage the lags become (noise, lags)[keep].
    """

    stages: tuple[Outcomes, ...]
    initial_lags: Floats = field(default_factory=lambda: np.zeros(0))
    keep: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    lag_names: tuple[str, ...] = ()
    explicit_graph: PolicyGraph | None = None

    @cached_property
    def graph(self) -> PolicyGraph:
        return self.explicit_graph or PolicyGraph.line(len(self.stages))

    def next_lags(self, lags: Floats, noise: Floats) -> Floats:
        """Returns the lags that the next stage starts from."""
        return np.concatenate([noise, lags], axis=-1)[..., self.keep]

    @cached_property
    def sizes(self) -> list[int]:
        """The number of outcomes of each node."""
        return [len(stage.probability) for stage in self.stages]

    def choices(self, t: int) -> tuple[Ints, Ints]:
        """Returns the node and the outcome of each choice in stage t."""
        nodes = self.graph.nodes[t]
        sizes = self.sizes[nodes.start : nodes.stop]
        return np.repeat(nodes, sizes), np.concatenate([np.arange(size) for size in sizes])

    def branches(self, parent: int) -> Branches:
        """Returns what may follow `parent`, which is the root or a node with children."""
        children = self.graph.children(parent)
        node, outcome = self.choices(self.graph.stage_of[min(children)])
        choice = np.flatnonzero(np.isin(node, list(children)))
        probability = np.concatenate([p * self.stages[child].probability for child, p in children.items()])
        return Branches(node[choice], outcome[choice], choice, probability.astype(float))

    @cached_property
    def rarest(self) -> float:
        """The least probability of any branch that can be taken."""
        parents = (it for it in range(ROOT, len(self.stages)) if self.graph.children(it))
        chances = np.concatenate([self.branches(parent).probability for parent in parents])
        return float(chances[chances > 0].min())

    @cached_property
    def tree_nodes(self) -> float:
        """The number of distinct histories of any length, which a cycle makes infinite."""
        if self.graph.cycle:
            return math.inf
        histories = Counter({ROOT: 1})
        for parent in range(ROOT, len(self.stages)):
            for child in self.graph.children(parent):
                histories[child] += histories[parent] * self.sizes[child]
        return histories.total() - 1
