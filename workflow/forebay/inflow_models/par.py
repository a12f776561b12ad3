"""Inflows from a periodic autoregressive model. `fitting.autoregression` states its equations."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from pydantic import BaseModel, Field

from forebay.inflow_models.protocol import HistoryNeed, InflowData, InflowModel, OutcomeCount

if TYPE_CHECKING:
    import xarray as xr
    from numpy.random import Generator

    from forebay.inflow_models.fitting import Floats
    from forebay.inflow_models.fitting.autoregression import Par


class ParModel(BaseModel):
    """Each season's inflow follows the plant's latest ones, with skewed and correlated residuals."""

    max_order: int = Field(default=3, ge=0, le=12, description="The most lags that a season may use")
    outcomes: OutcomeCount = 20

    name: ClassVar[str] = "par"
    # With fewer values, a season's mean and deviation say too little.
    needs: ClassVar[HistoryNeed | None] = HistoryNeed(values_per_season=5, latest=True)
    title: ClassVar[str] = "Periodic autoregressive model"
    summary: ClassVar[str] = (
        "The policy is trained on a periodic autoregressive model, in which inflow follows no earlier {step}."
    )
    lagged_summary: ClassVar[str] = (
        "The policy is trained on a periodic autoregressive model, in which inflow follows that of up "
        "to {length} before."
    )

    @property
    def lags(self) -> int:
        return self.max_order

    def outcome_count(self, complete_years: int) -> int:
        return self.outcomes

    def fit(self, data: InflowData) -> xr.Dataset:
        from forebay.inflow_models.fitting.par_fit import fit_par

        return fit_par(data.history_m3s, data.history_season, data.seasons, self.max_order).to_dataset(data)

    def stage_outcomes(
        self, data: InflowData, fitted: xr.Dataset, stage: int, random: Generator
    ) -> tuple[Floats, Floats, Floats]:
        import numpy as np

        par, season, count = _parameters(fitted), data.stage_season[stage], self.outcomes
        return np.full(count, 1 / count), *par.line(season, par.outcomes(season, count, random))

    def draw(self, fitted: xr.Dataset, season: int, normals: Floats) -> tuple[Floats, Floats]:
        return _parameters(fitted).draw(season, normals)

    def generate(self, data: InflowData, fitted: xr.Dataset, years: int, random: Generator) -> Floats:
        return _parameters(fitted).generate(years, random)


def _parameters(fitted: xr.Dataset) -> Par:
    from forebay.inflow_models.fitting.autoregression import Par

    return Par.from_dataset(fitted)


MODEL: type[InflowModel] = ParModel
