"""Inflows as the table `inflows` gives them. Under any model, it serves the stages that have rows there."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from pydantic import BaseModel

from forebay.inflow_models.protocol import HistoryNeed, InflowData, InflowModel

if TYPE_CHECKING:
    import xarray as xr
    from numpy.random import Generator

    from forebay.inflow_models.fitting import Floats


class GivenModel(BaseModel):
    """Each period has the outcomes of its rows, independently of other periods."""

    name: ClassVar[str] = "given"
    needs: ClassVar[HistoryNeed | None] = None
    title: ClassVar[str] = "As given in the case"
    summary: ClassVar[str] = ""
    lagged_summary: ClassVar[str] = ""
    lags: ClassVar[int] = 0

    def outcome_count(self, complete_years: int) -> int:
        return 0

    def fit(self, data: InflowData) -> xr.Dataset:
        import xarray as xr

        return xr.Dataset()

    def stage_outcomes(
        self, data: InflowData, fitted: xr.Dataset, stage: int, random: Generator
    ) -> tuple[Floats, Floats, Floats]:
        import numpy as np

        if not data.given_m3s.shape[2]:
            return np.ones(1), np.zeros((1, 0)), np.zeros((1, 0))
        used = data.given_probability[stage] > 0
        flows = data.given_m3s[stage, used]
        return data.given_probability[stage, used], flows, np.zeros_like(flows)

    def draw(self, fitted: xr.Dataset, season: int, normals: Floats) -> None:
        return None

    def generate(self, data: InflowData, fitted: xr.Dataset, years: int, random: Generator) -> None:
        return None


MODEL: type[InflowModel] = GivenModel
