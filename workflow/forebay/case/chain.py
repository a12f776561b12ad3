"""The Markov chain of a case's regimes, and the nodes that it gives the stages.

A node is a stage in a regime that can occur in it. Nodes are numbered stage by stage, so that a case
without regimes has one for each stage, of the stage's own number.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

CHAIN_VARIABLES = ("first_probability", "transition_probability")


@dataclass(frozen=True)
class Chain:
    """`moves[t, i, j]` is the chance of entering stage t in regime j from regime i.

    The last `repeat` stages recur for ever. Without regimes there is one, whose name is empty.
    """

    names: tuple[str, ...]
    first: np.ndarray
    moves: np.ndarray
    repeat: int = 0

    @classmethod
    def read(cls, data: xr.Dataset, stages: int, repeat: int) -> "Chain":
        """Return the chain that `to_dataset` put into `data`, or else that of `stages` without regimes."""
        if "first_probability" not in data:
            return cls(("",), np.ones(1), np.ones((stages, 1, 1)), int(repeat))
        names = tuple(str(name) for name in data["regime"].values)
        return cls(
            names, data["first_probability"].values, data["transition_probability"].values, int(repeat)
        )

    def to_dataset(self) -> xr.Dataset:
        """Return the probabilities with their labels; nothing where there are no regimes."""
        if not self.named:
            return xr.Dataset()
        first = {"long_name": "Chance of the regime in the first stage", "units": "1"}
        moves = {"long_name": "Chance of entering the stage in the regime", "units": "1"}
        return xr.Dataset(
            {
                "first_probability": ("regime", self.first, first),
                "transition_probability": (("stage", "from_regime", "regime"), self.moves, moves),
            },
            {"regime": np.array(self.names, dtype=str)},
        )

    @property
    def named(self) -> bool:
        """Whether the case has regimes."""
        return self.names != ("",)

    @property
    def stages(self) -> int:
        return len(self.moves)

    @property
    def cycle_start(self) -> int:
        """The stage that follows the last, or the number of stages if none does."""
        return self.stages - self.repeat

    @cached_property
    def chances(self) -> np.ndarray:
        """The chance of each regime, over (stage, regime), on the first way through the stages."""
        rows = [self.first]
        for moves in self.moves[1:]:
            rows.append(rows[-1] @ moves)
        return np.array(rows)

    @cached_property
    def possible(self) -> np.ndarray:
        """A mask over (stage, regime) of what can occur, be it only once the stages recur."""
        possible, found = np.zeros(self.moves.shape[:2], dtype=bool), 0
        possible[0] = self.first > 0
        while found < (found := int(possible.sum())):
            for before, t in self.steps:
                possible[t] |= (self.moves[t][possible[before]] > 0).any(axis=0)
        return possible

    @property
    def steps(self) -> list[tuple[int, int]]:
        """Each pair of stages of which the second follows the first."""
        onward = [(t - 1, t) for t in range(1, self.stages)]
        return [*onward, (self.stages - 1, self.cycle_start)] if self.repeat else onward

    @cached_property
    def stage_of(self) -> np.ndarray:
        """The stage of each node."""
        return np.nonzero(self.possible)[0]

    @cached_property
    def regime_of(self) -> np.ndarray:
        """The regime of each node, as a position among `names`."""
        return np.nonzero(self.possible)[1]

    @cached_property
    def node(self) -> np.ndarray:
        """The node over (stage, regime); -1 where the regime cannot occur."""
        return np.where(self.possible, self.possible.cumsum().reshape(self.possible.shape) - 1, -1)

    @property
    def labels(self) -> tuple[tuple[int, str], ...]:
        """Each node's stage and the name of its regime."""
        return tuple((int(t), self.names[r]) for t, r in zip(self.stage_of, self.regime_of, strict=True))

    def first_regime(self, name: str | None) -> int:
        """Return the position of the named regime if it can be the first, or else that of the likeliest."""
        chances = [
            2 if own == name and chance else chance
            for own, chance in zip(self.names, self.first, strict=True)
        ]
        return int(np.argmax(chances))

    def between(self, before: int, t: int) -> np.ndarray:
        """Return the chances from each node of stage `before` to each node of stage t, which follows it."""
        return np.asarray(self.moves[t][np.ix_(self.possible[before], self.possible[t])])

    def parents(self) -> np.ndarray:
        """Return the nodes that can lead to each node, over (node, slot) and padded with -1."""
        size = len(self.names)
        parents = np.full((self.stages, size, 2 * size), -1)
        for before, t in self.steps:
            slots = slice(size) if before < t else slice(size, None)
            parents[t, :, slots] = np.where(self.moves[t].T > 0, self.node[before], -1)
        return np.asarray(parents[self.possible])

    def paths(self, outcomes: list[int]) -> int:
        """Return how many paths lead once through the stages, if these have so many outcomes."""
        counts = (self.first > 0).astype(int).astype(object) * outcomes[0]
        for moves, count in zip(self.moves[1:], outcomes[1:], strict=True):
            counts = counts @ (moves > 0).astype(int).astype(object) * count
        return int(counts.sum())
