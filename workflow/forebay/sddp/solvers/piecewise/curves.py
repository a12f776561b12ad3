"""A stage's curves: y = factor x |x| itself, or straight between evenly spaced points of it."""

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.sddp.problem import Stage


class Curves:
    """Each spans the bounds of its x. Arrays have an entry for each curve, in the problem's units."""

    def __init__(self, stage: Stage) -> None:
        self.x, self.y = stage.curves.T
        self.factor, self.segments, self.tolerance = stage.curve_factor, stage.segments, stage.curve_tolerance
        self.low, self.high = stage.lower[self.x], stage.upper[self.x]
        # The sizes that errors are measured against. The height is at least 1, also where x cannot move.
        self.width = np.maximum(np.maximum(-self.low, self.high), self.factor**-0.5)
        self.height = self.factor * self.width**2

    def __len__(self) -> int:
        return len(self.x)

    def tangents(self, x: Floats) -> tuple[Floats, Floats]:
        """Returns the value and the slope at x. The last segment goes on beyond the bounds."""
        start = end = size = np.abs(x)
        if self.segments:
            side = np.where(x < 0, -self.low, self.high)
            length = np.where(side > 0, side, self.width) / self.segments
            start = np.minimum(size // length, self.segments - 1) * length
            end = start + length
        return np.sign(x) * self.factor * ((start + end) * size - start * end), self.factor * (start + end)

    def missed(self, x: Floats, y: Floats) -> np.ndarray:
        return np.abs(y - self.tangents(x)[0]) > self.tolerance * self.height

    def points(self, i: int, shares: Floats) -> Floats:
        """Returns the ends of curve i's segments or, without any, these shares of its span each way."""
        low, high = self.low[i], self.high[i]
        if self.segments:
            shares = np.linspace(0, 1, self.segments + 1)
        return np.unique(np.clip(np.concatenate([shares * min(low, 0), shares * max(high, 0)]), low, high))
