"""The mixed-integer model of a stage's curves: a binary variable where two segments meet."""

from collections.abc import Iterator

import highspy
import numpy as np

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.sddp.solvers.piecewise.curves import Curves

# A limit on nodes, unlike one on time, gives the same result on every machine.
_MOST_NODES = 500

Row = tuple[float, float, dict[int, float]]


class IntegerSolver(HighsSolver):
    """As a `HighsSolver` it solves the relaxation, from which `branch` goes on."""

    def branch(
        self, points: list[Floats], cuts: Ints, cutoff: float, gap: float
    ) -> tuple[Floats, Floats] | None:
        """The x and y of the best solution at the latest inputs, or None if none costs less than `cutoff`.

        Each curve is split at its `points`. The `cuts` join those that the relaxation holds.
        """
        curves, unit, model = Curves(self.stage), self._scale.column, highspy.Highs()
        bound = (cutoff - self.stage.offset) / self._scale.money
        limits = {"mip_max_nodes": _MOST_NODES, "mip_rel_gap": gap, "objective_bound": bound}
        highs.configure(model, highs.INTEGER | limits)
        model.passModel(self._highs.getLp())
        for cut in np.setdiff1d(cuts, self._held):
            self._add_cut(model, cut)
        for i, ends in enumerate(points):
            if len(ends) > 2:
                for lower, upper, terms in _incremental(model, curves, i, ends / curves.width[i], unit):
                    model.addRow(lower, upper, len(terms), np.int32(list(terms)), np.array([*terms.values()]))  # type: ignore[arg-type]
        highs.solve_once(model)
        if not model.getSolution().value_valid or model.getObjectiveValue() >= bound:
            return None
        values = np.array(model.getSolution().col_value)[: len(unit)] * unit
        return values[curves.x], values[curves.y]


def _incremental(model: highspy.Highs, curves: Curves, i: int, ends: Floats, unit: Floats) -> Iterator[Row]:
    """Adds the columns and yields the rows, in shares of the curve's width and height.

    Segments fill in order. On the curve itself, y may sag from a chord as far as the tangents at its ends
    and middle, so no point of the curve is lost and each new point narrows the model.
    """

    def columns(count: int, lower: float) -> list[int]:
        first = model.getNumCol()
        model.addVars(count, np.full(count, lower), np.ones(count))
        return list(range(first, first + count))

    lengths, heights, count = np.diff(ends), ends * np.abs(ends), len(ends) - 1
    filled, full, sags = columns(count, 0), columns(count - 1, 0), columns(0 if curves.segments else count, 0)
    for k, binary in enumerate(full):
        model.changeColIntegrality(binary, highspy.HighsVarType.kInteger)
        yield 0, np.inf, {filled[k]: 1, binary: -1}
        yield 0, np.inf, {binary: 1, filled[k + 1]: -1}
    for share, sag in zip(filled, sags, strict=False):
        yield 0, np.inf, {share: 4, sag: -1}
        yield -np.inf, 4, {share: 4, sag: 1}
    x, y = int(curves.x[i]), int(curves.y[i])
    yield ends[0], ends[0], {x: unit[x] / curves.width[i]} | dict(zip(filled, -lengths, strict=True))
    terms = {y: unit[y] / curves.height[i]} | dict(zip(filled, -np.diff(heights), strict=True))
    deepest = np.sign(ends[:-1] + ends[1:]) * lengths**2 / 4
    yield heights[0], heights[0], terms | dict(zip(sags, deepest, strict=False))
