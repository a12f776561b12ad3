"""What the controller minimises: the quadratic cost of Heussen et al., or money."""

from dataclasses import dataclass

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.short_term.balancing.equations import SIDES, StepEquations

_TIE = 1e-4  # of a typical cost


@dataclass(frozen=True)
class StepCosts:
    """A step costs weight (z - centre)^2 + (linear + what prices add) z. All are over a step's columns."""

    weight: Floats
    centre: Floats
    linear: Floats
    final: Floats  # what the last step of a look-ahead adds to `linear`

    @property
    def typical(self) -> float:
        """The median of the weights and linear costs that are not zero."""
        sizes = np.abs(np.r_[self.weight, self.linear])
        return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def quadratic_costs(model: StepEquations) -> StepCosts:
    """Return the weighted squares of powers, ramps and departures from the target levels."""
    nodes, costs = model.nodes, StepCosts(*np.zeros((4, len(model.lower))))
    for name in (*SIDES, "process", "waste"):
        model[name].put(costs.weight, nodes[f"{name}_weight"])
    for side in SIDES:
        for way in ("rise", "fall"):
            model[f"{side}_{way}"].put(costs.weight, nodes[f"{side}_change_weight"])
    capacity = np.where(nodes.buffered, nodes["capacity_mwh"], 1)
    model["stored"].put(costs.weight, nodes["level_weight"] / capacity**2)
    model["stored"].put(costs.centre, nodes["target_mwh"] - nodes["steady_mwh"])
    return costs


def money_costs(model: StepEquations) -> StepCosts:
    """Return the linear costs of energy, ramps and lines, with a credit on what is stored at the end."""
    nodes, costs = model.nodes, StepCosts(*np.zeros((4, len(model.lower))))
    for name in (*SIDES, "process", "waste"):
        model[name].put(costs.linear, model.hours * np.nan_to_num(nodes[f"{name}_cost_per_mwh"]))
    for side in SIDES:
        for way in ("rise", "fall"):
            model[f"{side}_{way}"].put(costs.linear, nodes["ramp_cost_per_mw"])
    for way in ("forward", "reverse"):
        model[way].put(costs.linear, model.hours * model.lines["cost_per_mwh"].values)
    model["stored"].put(costs.final, -nodes["stored_value_per_mwh"])
    return costs


def priced(model: StepEquations, costs: StepCosts, prices: Floats) -> Floats:
    """Return the linear costs over (step, column). Supplies pay, and demands earn, `prices` (step, node)."""
    added = np.zeros((len(prices), len(costs.linear)))
    model["process"].put(added, model.hours * model.nodes.sign * prices)
    return added + costs.linear


def tie_breaks(model: StepEquations, costs: StepCosts, steps: int) -> tuple[Floats, Floats]:
    """Return a factor (step, 1) on the money costs, and a term (step, column) to add to them.

    Neither enters a reported cost.

    Among equal plans, a controller could put off for ever what it means to do. With these it saves
    now and pays later, stores now rather than curtails, and does not cycle a store for nothing.
    """
    ahead, small = np.arange(1, steps + 1)[:, None] / steps, _TIE * costs.typical
    added = np.zeros((steps, len(costs.linear)))
    model["load"].put(added, 0.1 * small * ahead * model.nodes.buffered * model.nodes["load_efficiency"])
    model["stored"].put(added[-1], -small / model.hours)
    return 1 - _TIE * ahead, added
