"""What two plans are compared by: the cost of their shared periods, and their mean prices."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from forebay.analysis.statistics import Estimate
from forebay.explain.plans import FinishedPlan
from forebay.model.stage_models import COST_PARTS
from forebay.sddp.arrays import Floats

# Each price, and the demand that weighs it.
PRICES = {"power_price_per_mwh": "demand_mw", "gas_price_per_dam3": "gas_demand_dam3_per_day"}
# What is left at the end of one horizon is no cost of any period.
_SPENT = np.array([part != "terminal_value" for part in COST_PARTS])


@dataclass(frozen=True)
class Sample:
    """Each measure over (scenario, stage). It is `exact` where the scenarios are the whole tree."""

    values: dict[str, Floats]
    probability: Floats
    exact: bool

    @classmethod
    def of(cls, stages: list[dict[str, Floats]], probability: Floats, exact: bool) -> "Sample":
        values = {name: np.column_stack([stage[name] for stage in stages]) for name in stages[0]}
        return cls(values, probability / probability.sum(), exact)

    def course(self, name: str) -> Floats:
        return self.probability @ self.values[name]

    def total(self, name: str, weights: Floats) -> "Total":
        totals = self.values[name] @ weights
        centre = float(self.probability @ totals)
        return Total(centre, np.zeros(1) if self.exact else totals - centre)


@dataclass(frozen=True)
class Total:
    """A mean, and each equally likely scenario's distance from it."""

    mean: float
    scatter: Floats

    def less(self, other: "Total") -> Estimate:
        """Samples of one size are paired, which is sound whether or not they share their draws."""
        if self.scatter.size == other.scatter.size:
            return with_error(self.mean - other.mean, Total(0.0, self.scatter - other.scatter).error)
        return with_error(self.mean - other.mean, float(np.hypot(self.error, other.error)))

    @property
    def error(self) -> float:
        """Half the width of Student's 95% interval."""
        count = self.scatter.size
        return float(stdtrit(count - 1, 0.975) * self.scatter.std(ddof=1) / count**0.5) if count > 1 else 0.0


def with_error(mean: float, error: float) -> Estimate:
    return Estimate(mean=mean, ci95=(mean - error, mean + error))


def measure(result: Callable[[str], Floats], layout: xr.Dataset, t: int) -> dict[str, Floats]:
    """Return one stage's measures, from its results over (scenario, ...). Prices are weighted by demand."""
    found = {"cost": result("cost")[:, _SPENT].sum(axis=1)}
    hours = layout["hours"].values[t][:, None]
    for price, demand in PRICES.items():
        if price in layout:
            amounts = result(demand)
            weights = np.where(amounts.sum(axis=(1, 2), keepdims=True) > 0, amounts, 1.0) * hours
            found[price] = (result(price) * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))
    return found


def as_published(plan: FinishedPlan, stages: slice) -> Sample:
    with plan.simulation() as simulation:

        def at(t: int) -> dict[str, Floats]:
            return measure(lambda name: simulation[name][:, t].values, simulation, t)

        measured = [at(t) for t in range(stages.start, stages.stop)]
        return Sample.of(measured, simulation["probability"].values, simulation.attrs["sampling"] == "tree")


def stage_weights(name: str, time: xr.Dataset, count: int) -> Floats:
    """Cost is a present value, and a price the mean over all hours."""
    if name == "cost":
        return time["weight"].values[:count]
    hours = time["hours"].values[:count].sum(axis=1)
    return hours / hours.sum()
