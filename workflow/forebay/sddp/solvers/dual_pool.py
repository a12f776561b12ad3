"""Stored dual solutions, which price the outcomes that a pass does not solve.

Each bounds its stage's value from below for every state and noise, and keeps doing so as cuts are
added. So the best stored plane for each outcome gives a valid cut, for the cost of one matrix product.
"""

import numpy as np

from forebay.case.settings import Risk
from forebay.sddp.arrays import Floats, Record
from forebay.sddp.noise import Outcomes
from forebay.sddp.solvers.kernel.pricing import price

_CAPACITY = 160


class DualPool:
    """value >= plane @ (1, state, lags, noise), for each plane. `price` fills the three last arrays."""

    def __init__(self, outcomes: Outcomes, states: int, risk: Risk) -> None:
        count, noise = outcomes.offsets.shape
        slots = max(min(_CAPACITY, 12 * count), 2 * count, 24)
        self._by_state, self._by_noise = np.zeros((slots, 1 + states)), np.zeros((slots, noise))
        self._last_used = np.zeros(slots, dtype=np.int64)
        self._clock = self.count = 0
        arrays = (outcomes.probability, outcomes.offsets.T, outcomes.gains.T, outcomes.autoregression)
        self._outcomes = tuple(np.array(array, dtype=float, order="C") for array in arrays)
        self._risk = (float(risk.cvar_weight), float(risk.cvar_tail))
        self.values, self.weights, self.slope = np.zeros(count), np.zeros(count), np.zeros(states)

    def add(self, plane: Floats) -> None:
        """Store a plane in place of the one that has gone unused for longest."""
        self._clock += 1
        slot, split = self._last_used.argmin(), 1 + len(self.slope)
        self._by_state[slot], self._by_noise[slot] = plane[:split], plane[split:]
        self._last_used[slot] = self._clock
        self.count = min(self.count + 1, len(self._last_used))

    def price(self, state: Floats) -> float:
        """A lower bound on the risk measure of the stage's value at `state`."""
        stored = (self._by_state, self._by_noise[: self.count], self._last_used, self._clock)
        return price(*stored, *self._outcomes, *self._risk, state, self.values, self.weights, self.slope)

    def record(self) -> Record:
        planes = np.hstack([self._by_state, self._by_noise])[: self.count]
        return {"planes": planes, "last_used": self._last_used, "clock": self._clock}

    def restore(self, record: Record) -> None:
        for plane in record["planes"]:
            self.add(plane)
        self._last_used[:], self._clock = record["last_used"], record["clock"]
