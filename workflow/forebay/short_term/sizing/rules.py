"""Trifonov's three rules for a lossless store. Hours are the last axis, and any others are mixes."""

from dataclasses import dataclass

import numpy as np

from forebay.sddp.arrays import Floats

METHODS = ("surplus", "price", "power_to_gas")


def m3_per_mwh(heating_value_mj_per_m3: float, efficiency: float = 1.0) -> float:
    """Return the m3 of gas that a MWh makes (eq. 3)."""
    return 3600 * efficiency / heating_value_mj_per_m3


@dataclass(frozen=True)
class StorageRule:
    """One of `METHODS`, with the hourly series that it needs. A `surplus` is in MW over (..., hour)."""

    method: str
    share: float
    dear: np.ndarray  # the hours whose price is above the threshold
    # Both count only under the third rule.
    generator_mw: Floats
    power_to_gas_mw: Floats

    def charge(self, surplus: Floats) -> Floats:
        """Return the MW that the store takes, or if negative gives (eqs. 14 and 17 to 24)."""
        if self.method == "surplus":
            return self.share * surplus
        if self.method == "price":
            return np.maximum(self.share * surplus, np.where(self.dear, -np.inf, 0))
        # The store does not serve load that the generators already serve.
        left = np.minimum(surplus + np.where(self.dear, self.generator_mw, np.inf), 0)
        return np.maximum(self.share * surplus, left)

    def levels(self, surplus: Floats) -> Floats:
        """Return the MWh in store at the end of each hour, counted from the start (eq. 15)."""
        change = self.charge(surplus)
        if self.method == "power_to_gas":
            change -= self.power_to_gas_mw
        return np.cumsum(change, axis=-1, out=change)

    def size(self, surplus: Floats) -> Floats:
        """Return the MWh between the highest and the lowest level, the start included (eq. 16)."""
        levels = self.levels(surplus)
        return levels.max(axis=-1, initial=0) + initial_charge(levels)


def initial_charge(levels: Floats) -> Floats:
    """Return the MWh that the store needs at the start, for `levels` (..., hour) never to fall below 0."""
    return -levels.min(axis=-1, initial=0)
