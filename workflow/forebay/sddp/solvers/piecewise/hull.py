"""The linear relaxation of a stage's curves: the convex hull of each, over the least span that is proved."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats
from forebay.sddp.problem import Stage
from forebay.sddp.solvers import highs
from forebay.sddp.solvers.piecewise.curves import Curves
from forebay.sddp.solvers.scaling import ScaledStage

# Where tangents touch: closer together near the ends, as a curve matters most where it is at its limit.
_TOUCHING = np.array([0, 0.25, 0.45, 0.6, 0.73, 0.84, 0.93, 1])
_MOST_ROUNDS, _WORTH_A_ROUND = 6, 0.02
_MARGIN, _LEAST_SPAN = 1e-6, 3e-3


def relaxed(stage: Stage) -> Stage:
    """Narrow the bounds of each curve's x, in rounds that build on each other, and add the hulls' rows."""
    if not len(stage.curves):
        return stage
    x, moving = stage.curves[:, 0], np.ones((2, len(stage.curves)), dtype=bool)
    for number in range(_MOST_ROUNDS):
        before, stage = stage, _narrowed(stage, moving)
        gains = np.array([stage.lower[x] - before.lower[x], before.upper[x] - stage.upper[x]])
        # The first round narrows the hulls so much that any bound may move in the second.
        moving = gains > _WORTH_A_ROUND * Curves(stage).width
        if not moving.any():
            break
        moving |= number == 0
    return _with_hulls(stage)


def _narrowed(stage: Stage, wanted: np.ndarray) -> Stage:
    """The least and most of each x. Rows that inputs move are left out, so this holds for all inputs."""
    scaled = ScaledStage(_with_hulls(replace(stage, segments=0)), 0.0)
    kept = np.setdiff1d(np.arange(scaled.matrix.shape[0]), scaled.moving)
    rows = scaled.rows[0][kept], scaled.rows[1][kept]
    model: Any = highs.load(scaled.matrix[kept], rows, scaled.columns, np.zeros(len(scaled.cost)))
    highs.configure(model, highs.PRIMAL)
    x, bounds = stage.curves[:, 0], (stage.lower.copy(), stage.upper.copy())
    unit, width = scaled.scale.column[x], Curves(stage).width
    for sign, bound, open_ in zip((1, -1), bounds, wanted.copy(), strict=True):
        for i in range(len(x)):
            if not open_[i]:
                continue
            model.changeColCost(x[i], sign)
            if highs.solve_once(model):
                found = np.take(model.getSolution().col_value, x) * unit
                open_ &= sign * (found - bound[x]) > 2 * _MARGIN * width
                proved = width[i] * _rounded_down(sign * found[i] / width[i])
                bound[x[i]] = sign * max(proved, sign * bound[x[i]])
            model.changeColCost(x[i], 0)
    return replace(stage, lower=bounds[0], upper=bounds[1])


def _rounded_down(share: float) -> float:
    """With a margin for rounding. A bound that is nearly 0 would give its hull extreme numbers."""
    if -_MARGIN <= share < _LEAST_SPAN:
        return 0.0
    return min(share - _MARGIN, -_LEAST_SPAN if share < 0 else np.inf)


def _with_hulls(stage: Stage) -> Stage:
    curves, (height, width) = Curves(stage), stage.matrix.shape
    edges = [
        (i, side, *edge) for i in range(len(curves)) for side in (1, -1) for edge in _edges(curves, i, side)
    ]
    which, side, slope, level = np.array(edges).reshape(-1, 4).T
    x, y, count = curves.x[which.astype(int)], curves.y[which.astype(int)], len(edges)
    entries = (np.append(np.ones(count), -slope), (np.tile(np.arange(count), 2), np.append(y, x)))
    rows = sparse.csr_array(entries, shape=(count, width))
    rows.eliminate_zeros()
    lower, upper = stage.lower.copy(), stage.upper.copy()
    lower[curves.y], upper[curves.y] = (
        curves.factor * end * np.abs(end) for end in (curves.low, curves.high)
    )
    bounds = np.where(side > 0, level, -np.inf), np.where(side > 0, np.inf, level)
    stage = stage.with_rows(rows, *bounds, stage.column_names[y])
    return replace(stage, lower=lower, upper=upper, hull_rows=height + np.arange(count))


def _edges(curves: Curves, i: int, side: int) -> list[tuple[float, float]]:
    """The slope and level of each line under (`side` 1) or over (-1) curve i."""
    x = curves.points(i, _TOUCHING)
    y = x * np.abs(x)
    if not curves.segments:
        # Between two points, the curve lies in the triangle of their chord and their tangents.
        x, y = _between(x, (x[:-1] + x[1:]) / 2), _between(y, x[:-1] * x[1:] * np.sign(x[:-1] + x[1:]))
    chain: list[tuple[float, float]] = []
    for point in zip(x, y * curves.factor[i], strict=True):
        while len(chain) > 1 and side * (_slope(chain[-1], point) - _slope(*chain[-2:])) <= 1e-9 * (
            curves.height[i] / curves.width[i]
        ):
            chain.pop()
        chain.append(point)
    return [(_slope(a, b), a[1] - _slope(a, b) * a[0]) for a, b in pairwise(chain)]


def _between(ends: Floats, middles: Floats) -> Floats:
    return np.insert(ends, range(1, len(ends)), middles)


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])
