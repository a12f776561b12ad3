"""Risk measures, which turn the costs of a node's branches into one figure.

A coherent measure is the greatest mean over a set of probabilities. So the weights that it puts on any
values, even on lower estimates, give a valid cut: Philpott, de Matos and Finardi (2013).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forebay.case.settings import Risk
from forebay.sddp.arrays import Floats
from forebay.sddp.solvers.kernel.pricing import weigh, weighted_sum


class RiskMeasure(Protocol):
    def weigh(self, probability: Floats, values: Floats, weights: Floats) -> float:
        """Returns the measure of `values`, and fills `weights` with probabilities whose mean equals it."""

    def of_rows(self, probability: Floats, values: Floats) -> Floats:
        """Returns the measure of each row of `values`, which is over (row, branch)."""


class Expectation:
    def weigh(self, probability: Floats, values: Floats, weights: Floats) -> float:
        return weighted_sum(probability, values, weights)

    def of_rows(self, probability: Floats, values: Floats) -> Floats:
        return values @ probability


@dataclass(frozen=True)
class MeanCvar:
    """(1 - weight) x the mean + weight x the mean of the worst `tail` share."""

    weight: float
    tail: float

    def weigh(self, probability: Floats, values: Floats, weights: Floats) -> float:
        return weigh(self.weight, self.tail, probability, values, weights)

    def of_rows(self, probability: Floats, values: Floats) -> Floats:
        weights = np.empty_like(values)
        for row, into in zip(values, weights, strict=True):
            self.weigh(probability, row, into)
        return (weights * values).sum(axis=1)


def risk_measure(risk: Risk) -> RiskMeasure:
    """Returns the measure that a study's keys describe."""
    return MeanCvar(float(risk.cvar_weight), float(risk.cvar_tail)) if risk.averse else Expectation()
