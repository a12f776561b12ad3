"""Takes out of a step the power that circles in the grid for nothing."""

import numpy as np

from forebay.sddp.arrays import Floats
from forebay.short_term.balancing.costs import StepCosts, priced
from forebay.short_term.balancing.equations import StepEquations
from forebay.short_term.balancing.program import ConvexProgram, ProgramData


class LoopFlows:
    """Shrinks the controllable flows on loops, and changes nothing that has a cost or binds a later step."""

    def __init__(self, model: StepEquations, costs: StepCosts) -> None:
        self._model, self._costs = model, costs
        nothing, flags = np.zeros(len(model.lower)), np.zeros((3, len(model.lower)), dtype=bool)
        self._program = ConvexProgram(model.now, nothing, nothing, nothing)
        self._counted, self._shrinking, self._held = flags
        circling, each_way = model.circling(), model["reverse"].exists
        for way in ("forward", "reverse"):
            model[way].put(self._counted, circling)
            model[way].put(self._shrinking, circling | each_way)
        # What a loop no longer loses is not generated.
        model["gen"].put(self._shrinking, True)
        model["load"].put(self._held, True)
        self._held |= (costs.weight != 0) | (abs(model.before).sum(axis=0) > 0)

    def least(self, z: Floats, plan: ProgramData, prices: Floats) -> Floats:
        """Return the first step `z` of a `plan`, over (column,), with the least sent on loops."""
        if not z[self._counted].any():
            return z
        lower, upper = np.minimum(plan.lower[: len(z)], z), np.maximum(plan.upper[: len(z)], z)
        lower = np.where(self._shrinking, np.maximum(lower, z.clip(max=0)), lower)
        upper = np.where(self._shrinking, np.minimum(upper, z.clip(min=0)), upper)
        held = self._held
        if not self._costs.weight.any():
            held = held | (priced(self._model, self._costs, prices[None])[0] != 0)
        lower[held] = upper[held] = z[held]
        rows, sent = self._model.now @ z, np.sign(z) * self._counted
        found, _ = self._program.solve(ProgramData(rows, rows, lower, upper, lower, upper, sent))
        return found.clip(lower, upper)
