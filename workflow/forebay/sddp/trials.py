"""The trial states at which a stage is solved."""

from typing import NamedTuple

import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.problem import Stage

# Stores tend to fill and empty together. They are full in the share of states by which this exceeds 1.
_HIGHEST_LEVEL, _SCATTER = 1.2, 0.12


class Trials(NamedTuple):
    """States at a stage's start, with their lags, and the node that left each behind."""

    parent: Ints
    state: Floats

    def take(self, rows: Ints | slice) -> "Trials":
        return Trials(self.parent[rows], self.state[rows])

    def repeated(self, count: int) -> "Trials":
        """Returns the first `count`, and begins again if there are fewer."""
        return self.take(np.arange(count) % max(len(self.parent), 1))

    def then(self, others: "Trials") -> "Trials":
        return Trials(np.append(self.parent, others.parent), np.vstack([self.state, others.state]))


def scattered_stocks(stage: Stage, usual: Floats, count: int, random: np.random.Generator) -> Floats:
    """Returns stocks at the stage's end, from empty to full. One without limits stays as `usual`."""
    lower, upper = stage.lower[stage.state_columns], stage.upper[stage.state_columns]
    bounded = np.isfinite(lower) & np.isfinite(upper)
    lower, upper = (np.where(bounded, limit, usual.clip(lower, upper)) for limit in (lower, upper))
    level = _HIGHEST_LEVEL * (random.permutation(count) + random.random(count)) / count
    share = level[:, None] + _SCATTER * random.standard_normal((count, len(usual)))
    return lower + (upper - lower) * share.clip(0, 1)
