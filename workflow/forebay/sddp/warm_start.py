"""The states that a training visited last, and those states carried over to a later plan.

Old cuts may lie above the true cost once any datum has changed. The states are always safe to use: they
only say where new cuts are worth making.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.sddp.arrays import Floats
from forebay.sddp.problem import MultistageProblem

_DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class VisitedStates:
    """`states[path, stage]` is the state, with the lags, at the start of the stage. Oldest path first."""

    states: Floats
    periods: tuple[str, ...]
    state_names: tuple[str, ...]

    def to_dataset(self) -> xr.Dataset:
        about = {
            "long_name": "State at the stage's start on the training's last paths",
            "units": "the state's",
        }
        return xr.Dataset(
            {"visited": (("path", "stage", "state"), self.states.astype(np.float32), about)},
            coords={"period": ("stage", np.array(self.periods, dtype=str))},
        )

    @classmethod
    def from_dataset(cls, policy: xr.Dataset) -> "VisitedStates | None":
        if "visited" not in policy or not policy["visited"].size:
            return None
        periods, names = (tuple(map(str, policy[name].values)) for name in ("period", "state"))
        return cls(policy["visited"].values.astype(float), periods, names)

    def carried_to(self, problem: MultistageProblem, names: tuple[str, ...], start: Floats) -> Floats:
        """Returns the paths in another line's stages and states. A new state stays where it starts."""
        known = {name: place for place, name in enumerate(self.state_names)}
        shared = [place for place, name in enumerate(names) if name in known]
        paths = np.tile(start, (len(self.states), len(problem.stages), 1))
        old = self.states[:, self._like(problem.stage_names)]
        paths[:, 1:, shared] = old[:, 1:, [known[names[place]] for place in shared]]
        stocks = len(problem.state_names)
        for t, before in enumerate(problem.stages[:-1], 1):
            limits = before.lower[before.state_columns], before.upper[before.state_columns]
            paths[:, t, :stocks] = paths[:, t, :stocks].clip(*limits)
        return paths

    def _like(self, periods: tuple[str, ...]) -> list[int]:
        """Returns for each period the same stage here, or else the nearest at the same time of year."""
        own = np.array(self.periods, dtype="datetime64[D]")
        years = (np.array(periods, dtype="datetime64[D]")[:, None] - own).astype(float) / _DAYS_A_YEAR
        return list((np.abs(years - years.round()) + 1e-2 * np.abs(years)).argmin(axis=1))
