"""A periodic autoregressive model of inflows.

    expected = constant + coefficients . (the plant's latest inflows)
    inflow   = expected + residual x (fixed_spread + spread_share x expected)

For a given residual the inflow is linear in the lags, which is what SDDP needs. Real rivers vary less
when they are low; the second part of the spread follows that, and makes negative inflows rare.
"""

from dataclasses import dataclass, fields

import numpy as np
import xarray as xr

from forebay.inflow_models.fitting import Floats, Ints
from forebay.inflow_models.fitting.lags import lag_parameters, lagged_series, lags_used
from forebay.inflow_models.fitting.residuals import even_normals, skewed, standardised
from forebay.inflow_models.protocol import InflowData

_DESCRIBED = {
    "fixed_spread": ((), "Part of the residual's deviation that is fixed", "m3/s"),
    "spread_share": ((), "Part of it that is a share of the expected inflow", "1"),
    "shape": ((), "Signed deviation of the residual's logarithm", "1"),
    "least_residual": ((), "Lower limit on the residual", "1"),
    "loadings": (("factor",), "Weight of each independent normal factor", "1"),
}


@dataclass(frozen=True)
class Par:
    """The model's parameters, each over (season, plant, ...)."""

    constant: Floats
    coefficient: Floats
    fixed_spread: Floats
    spread_share: Floats
    shape: Floats
    least_residual: Floats
    loadings: Floats

    @property
    def order(self) -> Ints:
        """The longest lag in use, over (season, plant)."""
        return lags_used(self.coefficient)

    def residuals(self, season: int, normals: Floats) -> Floats:
        """Return skewed, correlated residuals from independent standard normals, both over (draw, plant)."""
        return np.maximum(
            skewed(normals @ self.loadings[season].T, self.shape[season]), self.least_residual[season]
        )

    def outcomes(self, season: int, count: int, random: np.random.Generator) -> Floats:
        """Return `count` residuals (outcome, plant) whose mean is exact, and whose variance is nearly so."""
        sample = standardised(self.residuals(season, even_normals(count, self.loadings.shape[2], random)))
        sample = np.maximum(sample, self.least_residual[season])
        return sample - sample.mean(axis=0)

    def line(self, season: int, residuals: Floats) -> tuple[Floats, Floats]:
        """Return offsets in m3/s and gains such that inflow = offset + gain x (coefficients . lags)."""
        gains = 1 + residuals * self.spread_share[season]
        return gains * self.constant[season] + residuals * self.fixed_spread[season], gains

    def draw(self, season: int, normals: Floats) -> tuple[Floats, Floats]:
        """Return offsets and gains from independent standard normals, all over (draw, plant)."""
        return self.line(season, self.residuals(season, normals))

    def generate(self, years: int, random: np.random.Generator) -> Floats:
        """Return one long series in m3/s over (record, plant), which begins with the first season."""
        return lagged_series(self.draw, self.coefficient, years, random)

    def to_dataset(self, data: InflowData) -> xr.Dataset:
        """Return the parameters, and the lags from which a case with this `data` starts."""
        spreads = {
            name: (("season", "hydro", *dims), getattr(self, name), {"long_name": text, "units": units})
            for name, (dims, text, units) in _DESCRIBED.items()
        }
        return lag_parameters(data, self.constant, self.coefficient).assign(spreads)

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Par":
        return cls(**{f.name: data[f.name].values for f in fields(cls)})
