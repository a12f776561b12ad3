"""The random process that drives a problem, and sets of paths through it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from forebay.sddp.arrays import Floats, Ints

# Independent streams of random numbers from one seed.
TRAINING, CHECKING, SIMULATION, OUTCOMES, REBUILDING = range(5)
# A tree of no more nodes is quickly walked whole.
SMALL_TREE_NODES = 2_000


@dataclass(frozen=True)
class Outcomes:
    """One stage's noise: offsets[k] + gains[k] x (autoregression @ lags), with probability[k]."""

    probability: Floats
    offsets: Floats
    gains: Floats
    autoregression: Floats

    @classmethod
    def independent(cls, probability: Floats, offsets: Floats) -> "Outcomes":
        return cls(probability, offsets, np.zeros_like(offsets), np.zeros((offsets.shape[1], 0)))

    def noise(self, outcome: int | Ints | slice, lags: Floats) -> Floats:
        if not lags.shape[-1]:
            return self.offsets[outcome]
        return self.offsets[outcome] + self.gains[outcome] * (lags @ self.autoregression.T)


@dataclass(frozen=True)
class Process:
    """Noise that may depend linearly on its own past. The past that it needs, its lags, joins the state.

    After each stage the lags becomes (noise, lags)[keep].
    """

    stages: tuple[Outcomes, ...]
    initial_lags: Floats = field(default_factory=lambda: np.zeros(0))
    keep: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    lag_names: tuple[str, ...] = ()

    def next_lags(self, lags: Floats, noise: Floats) -> Floats:
        return np.concatenate([noise, lags], axis=-1)[..., self.keep]

    @cached_property
    def sizes(self) -> list[int]:
        return [len(stage.probability) for stage in self.stages]

    @property
    def tree_nodes(self) -> int:
        return sum(math.prod(self.sizes[: t + 1]) for t in range(len(self.sizes)))


@dataclass(frozen=True)
class Paths:
    """Scenarios to follow. Paths whose choices have agreed so far share their decisions.

    `noise(stage, choices, lags)` gives one row of noise for each choice.
    """

    choices: Ints
    probability: Floats
    noise: Callable[[int, Ints, Floats], Floats]
    sampling: str = "sampled"
    labels: dict[str, Ints] = field(default_factory=dict)


def draw(probability: Floats, uniform: float | Floats) -> Ints:
    """The outcomes that numbers from [0, 1) select."""
    return np.searchsorted(np.cumsum(probability)[:-1], uniform, side="right")


def sample_paths(process: Process, count: int, random: np.random.Generator) -> Paths:
    """Independent paths. Asking for more leaves the first ones as they were."""
    uniform = random.random((count, len(process.stages)))
    choices = np.column_stack([draw(s.probability, uniform[:, t]) for t, s in enumerate(process.stages)])
    return Paths(choices, np.full(count, 1 / count), _in_sample(process))


def all_paths(process: Process, stages: int | None = None) -> Paths:
    """The whole tree, or its first stages."""
    sizes = process.sizes[:stages]
    index = np.arange(math.prod(sizes))
    choices = np.column_stack([index // math.prod(sizes[t + 1 :]) % size for t, size in enumerate(sizes)])
    probability = np.prod([process.stages[t].probability[choices[:, t]] for t in range(len(sizes))], axis=0)
    return Paths(choices, probability, _in_sample(process), sampling="tree")


def given_paths(noise: Callable[[int], Floats], stages: int, probability: Floats) -> Paths:
    """Paths from outside the process: `noise(stage)` has a row for each."""
    choices = np.column_stack([np.unique(noise(t), axis=0, return_inverse=True)[1] for t in range(stages)])
    return Paths(choices, probability, lambda t, chosen, _: np.unique(noise(t), axis=0)[chosen])


def _in_sample(process: Process) -> Callable[[int, Ints, Floats], Floats]:
    return lambda t, chosen, lags: process.stages[t].noise(chosen, lags)
