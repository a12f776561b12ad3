"""The record of a training, iteration by iteration."""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass
class TrainingHistory:
    """One entry for each iteration. The gaps are NaN where no check was made."""

    seconds: list[float] = field(default_factory=list)
    lower_bound: list[float] = field(default_factory=list)
    gap: list[float] = field(default_factory=list)
    gap_upper: list[float] = field(default_factory=list)
    solves: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.seconds)

    def add_sweep(self, count: int, seconds: float, bound: float, solves: int) -> None:
        """Adds `count` iterations, of which only the last has the new bound, unless none came before.

        The others are spread evenly over the sweep's time. Every bound is valid, so the highest is kept.
        """
        before = self.lower_bound[-1] if self else bound
        self.seconds += np.linspace(self.seconds[-1] if self else seconds, seconds, count + 1)[1:].tolist()
        self.lower_bound += [before] * (count - 1) + [max(bound, before)]
        self.gap += [math.nan] * count
        self.gap_upper += [math.nan] * count
        self.solves += [solves] * count

    def last_check(self) -> int | None:
        """Returns the position of the latest iteration that has a gap."""
        return next((i for i in reversed(range(len(self))) if not math.isnan(self.gap[i])), None)

    def rise(self, share: float, before: int = 0) -> float:
        """Returns the bound's rise in the last `share` of the iterations. So many came `before` these."""
        bounds = self.lower_bound
        return bounds[-1] - bounds[max(int((len(bounds) + before) * (1 - share)) - before, 0)]
