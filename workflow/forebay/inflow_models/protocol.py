"""What the rest of the library asks of an inflow model.

Every model gives a plant's inflow in one form, which is linear in earlier inflows as SDDP needs:

    inflow = offset + gain x (coefficient . the plant's latest inflows)

Outcomes differ in their offsets and gains. A model without a `coefficient` has stages that are independent.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol

from pydantic import Field

if TYPE_CHECKING:
    import xarray as xr
    from numpy.random import Generator

    from forebay.inflow_models.fitting import Floats, Ints

# The key `outcomes`, for every model that samples them.
OutcomeCount = Annotated[int, Field(ge=1, le=1000, description="The outcomes of each stage")]


@dataclass(frozen=True)
class HistoryNeed:
    """What a model needs of the inflow history. `forebay check` refuses a case that has less."""

    complete_years: bool = False  # for each season that it serves, a year in which every plant is measured
    values_per_season: int = 0  # of each plant
    latest: bool = False  # inflows from before the first stage, for its lags to start from


@dataclass(frozen=True)
class InflowData:
    """All that a case says of its inflows, in m3/s."""

    seasons: int  # in a year: 12 or 52
    stage_season: Ints  # (stage,), from 0
    # The table `inflows`. A stage that it leaves to the model has only zeros.
    given_probability: Floats  # (stage, outcome)
    given_m3s: Floats  # (stage, outcome, plant)
    # The history, whose records are consecutive periods, oldest first.
    history_m3s: Floats  # (record, plant), NaN where not measured
    history_season: Ints  # (record,)
    history_stage: Ints  # (record,), -1 for the period before the first stage

    def complete_records(self, season: int) -> Floats:
        """Return the season's records in which every plant is measured, over (record, plant)."""
        import numpy as np

        records = self.history_m3s[self.history_season == season]
        return records[~np.isnan(records).any(axis=1)]


class InflowModel(Protocol):
    """A pydantic model, whose fields are its keys under `inflows` in `case.yaml`."""

    name: ClassVar[str]
    needs: ClassVar[HistoryNeed | None]  # None: it ignores the history
    # For the report: its name, and a sentence on it, without and with lags in use. `{step}` stands for
    # "month" or "week", and `{length}` for the longest lag.
    title: ClassVar[str]
    summary: ClassVar[str]
    lagged_summary: ClassVar[str]

    def __init__(self, **keys: Any) -> None: ...

    @property
    def lags(self) -> int:
        """How many of the latest inflows it may follow, which `forebay roll` keeps in the history."""

    def outcome_count(self, complete_years: int) -> int:
        """Return how many outcomes it gives a stage whose season has so many complete records."""

    def fit(self, data: InflowData) -> xr.Dataset:
        """Return its parameters, which become variables of `inflows.nc`.

        One with lags includes those of `fitting.lags.lag_parameters`.
        """

    def stage_outcomes(
        self, data: InflowData, fitted: xr.Dataset, stage: int, random: Generator
    ) -> tuple[Floats, Floats, Floats]:
        """Return the probabilities (outcome,), offsets in m3/s and gains (outcome, plant) to train on."""

    def draw(self, fitted: xr.Dataset, season: int, normals: Floats) -> tuple[Floats, Floats] | None:
        """Return fresh offsets and gains from independent standard normals, all over (scenario, plant).

        None says that the model has nothing beyond its outcomes, which simulations then draw from.
        """

    def generate(self, data: InflowData, fitted: xr.Dataset, years: int, random: Generator) -> Floats | None:
        """Return a long series in m3/s over (record, plant), from the first season on, or None.

        The report compares its statistics with those of the history.
        """
