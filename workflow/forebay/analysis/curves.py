"""Load-duration curves beside the steps that stand for them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forebay.case.case import Case

Floats = NDArray[np.float64]

# Where in a stage the curve and its steps are compared: the middles of equal slices of its hours.
_SLICES = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True)
class Fit:
    """One stage. `points` and `ends` are shares of its hours, and `curve` and `steps` both fall."""

    period: str
    hours: float
    points: Floats
    curve: Floats
    ends: Floats
    steps: Floats

    @property
    def size(self) -> float:
        """The curve's mean without its sign, since load net of renewables may fall below zero."""
        return float(np.abs(np.interp(_SLICES, self.points, self.curve)).mean())

    @property
    def squared_error(self) -> float:
        steps = self.steps[np.searchsorted(self.ends[:-1], _SLICES)]
        return float(np.square(np.interp(_SLICES, self.points, self.curve) - steps).mean())


def fits(case: Case, curve: str, steps: str, stages: int) -> list[Fit]:
    """Return the fits of those of the first `stages` that have a curve.

    Steps are sorted, as gas may follow power's hours.
    """
    if curve not in case.curves:
        return []
    points = case.curves["point"].to_numpy()
    curves = case.curves[curve].transpose("stage", "point").to_numpy()
    levels = case.curves[steps].transpose("stage", "block").to_numpy()
    hours = case.time["hours"].transpose("stage", "block").to_numpy()
    found = []
    for t, period in enumerate(case.time["period"].values[:stages]):
        if np.isfinite(curves[t]).all():
            order, total = np.argsort(-levels[t], kind="stable"), float(hours[t].sum())
            ends = np.cumsum(hours[t, order]) / total
            found.append(Fit(str(period), total, points, curves[t], ends, levels[t, order]))
    return found


def fit_error(stages: list[Fit]) -> tuple[float, float]:
    """Return the root-mean-square distance over all hours, and that as a share of the mean."""
    hours = [fit.hours for fit in stages]
    error = float(np.average([fit.squared_error for fit in stages], weights=hours)) ** 0.5
    size = float(np.average([fit.size for fit in stages], weights=hours))
    return error, error / size if size else 0.0
