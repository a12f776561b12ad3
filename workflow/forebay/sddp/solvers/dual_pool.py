"""Stored dual solutions, which price the outcomes that a pass does not solve.

Each bounds its node's value from below for every state and noise, and keeps doing so as cuts are
added. So the best stored plane for each outcome gives a valid cut, for the cost of one matrix product.
"""

import numpy as np

from forebay.sddp.arrays import Floats, Record
from forebay.sddp.noise import Outcomes
from forebay.sddp.solvers.kernel.pricing import add_slope, price

_CAPACITY = 160


class DualPool:
    """Planes under one node's value: value >= plane @ (1, state, lags, noise)."""

    def __init__(self, outcomes: Outcomes, states: int) -> None:
        count, noise = outcomes.offsets.shape
        slots = max(min(_CAPACITY, 12 * count), 2 * count, 24)
        self._by_state, self._by_noise = np.zeros((slots, 1 + states)), np.zeros((slots, noise))
        self._last_used = np.zeros(slots, dtype=np.int64)
        self._clock = self.count = 0
        arrays = (outcomes.offsets.T, outcomes.gains.T, outcomes.autoregression)
        self._offsets, self._gains, self._autoregression = (np.array(it, float, order="C") for it in arrays)

    def add(self, plane: Floats) -> None:
        """Stores a plane in place of the one that has gone unused for longest."""
        self._clock += 1
        slot, split = self._last_used.argmin(), self._by_state.shape[1]
        self._by_state[slot], self._by_noise[slot] = plane[:split], plane[split:]
        self._last_used[slot] = self._clock
        self.count = min(self.count + 1, len(self._last_used))

    def clear(self) -> None:
        self._last_used[:], self.count = 0, 0

    def price(self, state: Floats, values: Floats, best: Floats) -> None:
        """Fills, for each outcome, `values` with the highest plane's height and `best` with its number."""
        planes = (self._by_state, self._by_noise[: self.count], self._last_used, self._clock)
        price(*planes, self._offsets, self._gains, self._autoregression, state, values, best)

    def add_slope(self, weights: Floats, best: Floats, slope: Floats) -> None:
        """Adds to `slope` that of the `best` planes by state and lags, each times its outcome's weight."""
        add_slope(self._by_state, self._by_noise, self._gains, self._autoregression, weights, best, slope)

    def record(self) -> Record:
        planes = np.hstack([self._by_state, self._by_noise])[: self.count]
        return {"planes": planes, "last_used": self._last_used, "clock": self._clock}

    def restore(self, record: Record) -> None:
        for plane in record["planes"]:
            self.add(plane)
        self._last_used[:], self._clock = record["last_used"], record["clock"]
