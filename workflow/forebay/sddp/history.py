"""The record of a training, iteration by iteration."""

import math
from dataclasses import dataclass, field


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

    def append(self, seconds: float, bound: float, solves: int) -> None:
        """Adds an iteration. Every bound is valid, so the highest so far is kept."""
        self.seconds.append(seconds)
        self.lower_bound.append(max([bound, *self.lower_bound[-1:]]))
        self.gap.append(math.nan)
        self.gap_upper.append(math.nan)
        self.solves.append(solves)

    def last_check(self) -> int | None:
        """Returns the position of the latest iteration that has a gap."""
        return next((i for i in reversed(range(len(self))) if not math.isnan(self.gap[i])), None)
