"""Risk measures, which turn the costs of a node's branches into one figure.

A coherent measure is the greatest mean over a set of probabilities. So the weights that it puts on any
values, even on lower estimates, give a valid cut: Philpott, de Matos and Finardi (2013).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forebay.case.settings import Risk
from forebay.sddp.arrays import Floats


class RiskMeasure(Protocol):
    @property
    def mix(self) -> tuple[float, float]:
        """The weight and the tail of the CVaR that is mixed with the mean, for the compiled solver."""

    def weights(self, probability: Floats, values: Floats) -> Floats:
        """Returns probabilities under which the mean of each row of `values` is its measure."""


class Expectation:
    mix = (0.0, 1.0)

    def weights(self, probability: Floats, values: Floats) -> Floats:
        return np.broadcast_to(probability, values.shape)


@dataclass(frozen=True)
class MeanCvar:
    """(1 - weight) x the mean + weight x the mean of the worst `tail` share."""

    weight: float
    tail: float

    @property
    def mix(self) -> tuple[float, float]:
        return self.weight, self.tail

    def weights(self, probability: Floats, values: Floats) -> Floats:
        worst_first, in_tail = np.argsort(-values, axis=-1, kind="stable"), np.empty(values.shape)
        chance = probability[worst_first]
        np.put_along_axis(in_tail, worst_first, (self.tail - chance.cumsum(-1) + chance).clip(0, chance), -1)
        return (1 - self.weight) * probability + self.weight / self.tail * in_tail


def measure(risk: RiskMeasure, probability: Floats, values: Floats) -> Floats:
    """Returns the measure of each row of `values`, which is over (row, branch)."""
    return (risk.weights(probability, values) * values).sum(axis=-1)


def risk_measure(risk: Risk) -> RiskMeasure:
    """Returns the measure that a study's keys describe."""
    return MeanCvar(float(risk.cvar_weight), float(risk.cvar_tail)) if risk.averse else Expectation()
