"""A periodic autoregressive model of inflows.

    expected = constant + coefficients . (the plant's latest inflows)
    inflow   = expected + residual x (fixed_spread + spread_share x expected)

For a given residual the inflow is linear in the lags, which is what SDDP needs. Real rivers vary less
when they are low; the second part of the spread follows that, and makes negative inflows rare.
"""

from dataclasses import dataclass, fields

import numpy as np
import xarray as xr

from forebay.inflow_models.fitting.residuals import even_normals, skewed, standardised
from forebay.inflow_models.fitting import Floats, Ints

_DESCRIBED = {
    "constant": ((), "Expected inflow at lags of zero", "m3/s"),
    "coefficient": (("lag",), "Weight of each earlier inflow, latest first", "1"),
    "fixed_spread": ((), "Part of the residual's deviation that is fixed", "m3/s"),
    "spread_share": ((), "Part of it that is a share of the expected inflow", "1"),
    "shape": ((), "Signed deviation of the residual's logarithm", "1"),
    "least_residual": ((), "Lower limit on the residual", "1"),
    "loadings": (("factor",), "Weight of each independent normal factor", "1"),
    "order": ((), "Lags used", "1"),
}


@dataclass(frozen=True)
class Par:
    """Each array is over (season, plant, ...)."""

    constant: Floats
    coefficient: Floats
    fixed_spread: Floats
    spread_share: Floats
    shape: Floats
    least_residual: Floats
    loadings: Floats

    @property
    def order(self) -> Ints:
        return ((self.coefficient != 0) * np.arange(1, self.coefficient.shape[2] + 1)).max(axis=2, initial=0)

    def residuals(self, season: int, normals: Floats) -> Floats:
        return np.maximum(
            skewed(normals @ self.loadings[season].T, self.shape[season]), self.least_residual[season]
        )

    def outcomes(self, season: int, count: int, random: np.random.Generator) -> Floats:
        """A few residuals that stand for all: their mean is exact, and their variance nearly so."""
        sample = standardised(self.residuals(season, even_normals(count, self.loadings.shape[2], random)))
        sample = np.maximum(sample, self.least_residual[season])
        return sample - sample.mean(axis=0)

    def line(self, season: int, residuals: Floats) -> tuple[Floats, Floats]:
        """Offsets and gains such that inflow = offset + gain x (coefficients . lags)."""
        gains = 1 + residuals * self.spread_share[season]
        return gains * self.constant[season] + residuals * self.fixed_spread[season], gains

    def inflow(self, season: int, residuals: Floats, lags: Floats) -> Floats:
        """`lags` is (..., plant, lag)."""
        offsets, gains = self.line(season, residuals)
        return offsets + gains * (lags * self.coefficient[season]).sum(axis=-1)

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset(
            {
                name: (("season", "hydro", *dims), getattr(self, name), {"long_name": text, "units": units})
                for name, (dims, text, units) in _DESCRIBED.items()
            }
        )

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> "Par":
        return cls(**{f.name: data[f.name].values for f in fields(cls)})


def with_newest(lags: Floats, inflow: Floats) -> Floats:
    return np.concatenate([inflow[..., None], lags], axis=-1)[..., :-1]


def latest_lags(par: Par, history: xr.Dataset, first_season: int) -> Floats:
    """(plant, lag) before the first stage. What was not measured is what the model expects it to be."""
    flows, season, number = (history[name].values for name in ("m3s", "season", "stage_number"))
    seasons, plants, depth = par.coefficient.shape
    known = {int(n): record for record, n in enumerate(number)}
    lags = np.zeros((plants, depth))
    # Some years are enough for the zeros that the lags begin with to be forgotten.
    for n in range(-20 * seasons, 0):
        record = known.get(n)
        expected = par.inflow(
            (first_season + n) % seasons if record is None else season[record], np.zeros(plants), lags
        )
        lags = with_newest(
            lags, expected if record is None else np.where(np.isnan(flows[record]), expected, flows[record])
        )
    return lags


def generate(par: Par, years: int, random: np.random.Generator) -> Floats:
    """One long series (record, plant) that begins with the first season."""
    seasons, plants, depth = par.coefficient.shape
    settling = 10
    residuals = [par.residuals(s, random.standard_normal((settling + years, plants))) for s in range(seasons)]
    lags, flows = np.zeros((plants, depth)), np.empty((settling + years, seasons, plants))
    for year, season in np.ndindex(flows.shape[:2]):
        flows[year, season] = par.inflow(season, residuals[season][year], lags)
        lags = with_newest(lags, flows[year, season])
    return flows[settling:].reshape(-1, plants)
