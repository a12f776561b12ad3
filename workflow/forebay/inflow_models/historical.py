"""Inflows drawn from the history, independently in each stage."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from pydantic import BaseModel

from forebay.inflow_models.protocol import HistoryNeed, InflowData, InflowModel

if TYPE_CHECKING:
    import xarray as xr
    from numpy.random import Generator

    from forebay.inflow_models.fitting import Floats


class HistoricalModel(BaseModel):
    """Each year in which a stage's season is complete for all plants is one equally likely outcome."""

    name: ClassVar[str] = "historical"
    needs: ClassVar[HistoryNeed | None] = HistoryNeed(complete_years=True)
    title: ClassVar[str] = "Drawn from the history"
    summary: ClassVar[str] = (
        "The policy is trained on inflows drawn for each {step} from the same {step} of any year "
        "of the history. By design this has no serial correlation: a dry {step} says nothing of "
        "the next. To keep it, set inflows.model to par."
    )
    lagged_summary: ClassVar[str] = ""
    lags: ClassVar[int] = 0

    def outcome_count(self, complete_years: int) -> int:
        return complete_years

    def fit(self, data: InflowData) -> xr.Dataset:
        import xarray as xr

        return xr.Dataset()

    def stage_outcomes(
        self, data: InflowData, fitted: xr.Dataset, stage: int, random: Generator
    ) -> tuple[Floats, Floats, Floats]:
        import numpy as np

        flows = data.complete_records(data.stage_season[stage])
        return np.full(len(flows), 1 / len(flows)), flows, np.zeros_like(flows)

    def draw(self, fitted: xr.Dataset, season: int, normals: Floats) -> None:
        return None

    def generate(self, data: InflowData, fitted: xr.Dataset, years: int, random: Generator) -> Floats:
        import numpy as np

        generated = np.full((years * data.seasons, data.history_m3s.shape[1]), np.nan)
        for season in range(data.seasons):
            if len(records := data.complete_records(season)):
                generated[season :: data.seasons] = random.choice(records, years)
        return generated


MODEL: type[InflowModel] = HistoricalModel
