"""Receding-horizon control: plan some steps ahead, carry out the first, and plan again."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats
from forebay.short_term.balancing.costs import StepCosts, priced, tie_breaks
from forebay.short_term.balancing.equations import SIDES, StepEquations
from forebay.short_term.balancing.loops import LoopFlows
from forebay.short_term.balancing.program import ConvexProgram, ProgramData

_FLOWING = 1e-7  # in the solver's units


@dataclass(frozen=True)
class LookaheadPlan:
    """The values of all variables in each step ahead, and whether they are the optimum."""

    z: Floats  # (step ahead, column)
    optimal: bool


class Controller:
    """Plans `steps` ahead. Its solver sees powers in multiples of `unit_mw`, and costs of a typical one."""

    def __init__(self, model: StepEquations, costs: StepCosts, steps: int) -> None:
        self._model, self._costs, self._steps = model, costs, steps
        ratings = model.nodes.rating_mw[model.nodes.rating_mw > 0]
        typical = np.quantile(ratings, 0.5, method="lower") if ratings.size else 1.0
        self.unit_mw = unit = 2.0 ** np.round(np.log2(typical))
        self._lower, self._upper = (np.tile(it / unit, (steps, 1)) for it in (model.lower, model.upper))
        self._hard_lower, self._hard_upper = self._lower.copy(), self._upper.copy()
        for side in SIDES:
            model[side].put(self._hard_lower, 0.0)
            model[f"{side}_rise"].put(self._hard_upper, np.inf)
            model[f"{side}_fall"].put(self._hard_upper, np.inf)
        self._pairs = (
            model.exclusive_pairs()[:, None] + len(model.lower) * np.arange(steps)[:, None]
        ).reshape(2, -1)
        self._factor, self._added = tie_breaks(model, costs, steps)
        self._added[-1] += costs.final * self._factor[-1]
        self._typical = costs.typical
        # A miss is put off, as the forecast may be wrong.
        firmness = np.outer(np.linspace(1.01, 1, steps), model.firmness).ravel()
        matrix = sparse.kron(sparse.eye_array(steps), model.now, "csr")
        matrix += sparse.kron(sparse.eye_array(steps, k=-1), model.before, "csr")
        weight, centre = np.tile(costs.weight / self._typical, steps), np.tile(costs.centre / unit, steps)
        self.program = ConvexProgram(sparse.csr_array(matrix), weight, centre, firmness)
        self._loops = LoopFlows(model, costs) if model.circling().any() else None

    def start(self) -> Floats:
        """Return the step before the first, over (column,), with NaN for a power that is not given."""
        model, nodes, z = self._model, self._model.nodes, np.zeros(len(self._model.lower))
        model["stored"].put(z, nodes["initial_mwh"] - nodes["steady_mwh"])
        for side in SIDES:
            model[side].put(z, nodes[f"initial_{side}_mw"])
        return z

    def plan(self, before: Floats, driven: Floats, prices: Floats) -> LookaheadPlan:
        """Return the plan that follows the step `before`, which is over (column,).

        `driven`, in MW, and `prices`, for a MWh, are over (step ahead, node).

        That a store's one converter works one way at a time is not convex. Wherever a plan uses both
        ways, the smaller is closed and the plan made again, so the result obeys it but may not be the best.
        """
        instance = self._instance(before, driven, prices)
        while True:
            z, optimal = self.program.solve(instance)
            flows = z[self._pairs]
            both = (flows.min(axis=0) > _FLOWING) & (instance.hard_upper[self._pairs] > 0).all(axis=0)
            smaller = np.where(flows[0] < flows[1], *self._pairs)
            if not both.any():
                z[smaller] = 0.0
                z = z.clip(instance.hard_lower, instance.hard_upper).reshape(self._steps, -1)
                if self._loops:
                    z[0] = self._loops.least(z[0], instance, prices[0])
                return LookaheadPlan(self.unit_mw * z, optimal)
            instance = instance.with_zeros(smaller[both])

    def _instance(self, before: Floats, driven: Floats, prices: Floats) -> ProgramData:
        model, driven = self._model, driven / self.unit_mw
        rows = -(model.driving @ driven.T).T
        rows[0] -= model.before @ before / self.unit_mw
        rows = rows.ravel()
        hard_upper = self._hard_upper.copy()
        model["waste"].put(hard_upper, driven)
        cost = np.zeros(hard_upper.shape)
        if not self._costs.weight.any():
            cost = (priced(model, self._costs, prices) * self._factor + self._added) / self._typical
        instance = ProgramData(
            np.where(np.isnan(rows), -np.inf, rows),
            np.where(np.isnan(rows), np.inf, rows),
            self._lower.ravel(),
            np.minimum(self._upper, hard_upper).ravel(),
            self._hard_lower.ravel(),
            hard_upper.ravel(),
            cost.ravel(),
        )
        return instance.with_zeros(self._blocked(before / self.unit_mw))

    def _blocked(self, before: Floats) -> np.ndarray:
        """Return the columns that must be zero because a converter is still ramping down the other way."""
        model, least = self._model, np.zeros(self._upper.shape)
        for side in SIDES:
            fall = model[f"{side}_fall"]
            limit = np.where(fall.exists, fall.of(self._upper[0]), np.inf)
            model[side].put(least, model[side].of(before) - np.outer(np.arange(1, self._steps + 1), limit))
        return self._pairs[::-1][least.ravel()[self._pairs] > _FLOWING]
