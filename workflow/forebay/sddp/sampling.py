"""Forward sampling: how a training chooses the branches that it follows and solves."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forebay.sddp.arrays import Floats

# A share of all choices ignores the probabilities, so that rare branches are met early and often.
_EVEN_SHARE = 0.05


class ForwardSampling(Protocol):
    def chances(self, probability: Floats, weights: Floats) -> Floats:
        """Returns the chance of taking each branch, given its probability and its weight in the risk measure.

        `weights` and the result are over (state, branch). Convergence needs all chances to be positive.
        """


class InSample:
    """Follows the probabilities of the process."""

    def chances(self, probability: Floats, weights: Floats) -> Floats:
        return np.broadcast_to(
            (1 - _EVEN_SHARE) * probability + _EVEN_SHARE / len(probability), weights.shape
        )


@dataclass(frozen=True)
class RiskAdjusted:
    """Follows the weights of the risk measure, since bad paths set such a bound."""

    def chances(self, probability: Floats, weights: Floats) -> Floats:
        return (1 - _EVEN_SHARE) * weights + _EVEN_SHARE / len(probability)


def strata(rows: int, count: int, random: np.random.Generator) -> Floats:
    """Returns rows of numbers from [0, 1): one from each of `count` equal strata, and evenly spread."""
    within = (random.permutation(rows) + random.random(rows)) / rows
    return (np.arange(count) + within[:, None]) / count
