"""A simulation's results by regime."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from forebay.analysis.penalties import without_penalties
from forebay.analysis.stages import amount, over_assets, slabs
from forebay.analysis.statistics import Record, probabilities
from forebay.analysis.violations import NOISE
from forebay.case.case import Case
from forebay.case.regimes import chain_of


class RegimeSummary(Record):
    """One regime over the reported stages. Its figures are means for a stage that is in it.

    They are None where no scenario is in it, or where the study plans no such thing.
    """

    probability: list[float]  # in each stage, by the chain
    simulated_share: float  # of the scenarios' stages
    cost: float | None = None  # not discounted, and without the value of the end
    power_price_per_mwh: float | None = None
    gas_price_per_dam3: float | None = None
    storage_hm3: float | None = None
    gas_storage_dam3: float | None = None
    deficit_mwh: float | None = None
    deficit_probability: float | None = None
    gas_shortage_dam3: float | None = None


def summarise_regimes(simulation: xr.Dataset, case: Case) -> dict[str, RegimeSummary] | None:
    """Return each regime's figures, or None for a simulation without regimes."""
    if "regime" not in simulation:
        return None
    chain, regimes = chain_of(case), simulation["regime"].values
    weights = np.broadcast_to(probabilities(simulation)[:, None] / regimes.shape[1], regimes.shape)

    def by_regime(values: np.ndarray) -> np.ndarray:
        return np.bincount(regimes.ravel(), (weights * values).ravel(), len(chain.names))

    shares, sums = by_regime(np.ones(regimes.shape)), {}
    for name, (variables, measure) in _MEASURES.items():
        if variables[0] in simulation:
            parts = [measure(slab).transpose("scenario", "stage") for slab in slabs(simulation, variables)]
            sums[name] = by_regime(np.hstack(parts))
    return {
        regime: RegimeSummary(
            probability=chain.chances[: regimes.shape[1], n].tolist(),
            simulated_share=shares[n],
            **{name: total[n] / shares[n] for name, total in sums.items() if shares[n] > 0},
        )
        for n, regime in enumerate(chain.names)
    }


_Measure = tuple[tuple[str, ...], Callable[[xr.Dataset], xr.DataArray]]


def _total(variable: str) -> _Measure:
    return (variable,), lambda slab: over_assets(amount(slab[variable]))


def _price(price: str, demand: str) -> _Measure:
    return (price, demand), lambda slab: mean_price(slab[price], slab[demand])


def mean_price(price: xr.DataArray, demand: xr.DataArray) -> xr.DataArray:
    """Return the mean by demand and hours, without penalties. With no demand, the places count equally."""
    within = [dim for dim in demand.dims if dim not in ("scenario", "stage")]
    weights = demand.where(demand.sum(within) > 0, 1.0) * price["hours"]
    return (without_penalties(price) * weights).sum(within) / weights.sum(within)


def _in_deficit(slab: xr.Dataset) -> xr.DataArray:
    return over_assets(amount(slab["deficit_mw"])) > NOISE + 1e-7 * over_assets(amount(slab["demand_mw"]))


# The variables that each figure needs, and how it follows from them over (scenario, stage).
_MEASURES: dict[str, _Measure] = {
    "cost": (("cost",), lambda slab: slab["cost"].drop_sel(part="terminal_value").sum("part")),
    "power_price_per_mwh": _price("power_price_per_mwh", "demand_mw"),
    "gas_price_per_dam3": _price("gas_price_per_dam3", "gas_demand_dam3_per_day"),
    "storage_hm3": _total("storage_hm3"),
    "gas_storage_dam3": _total("gas_storage_dam3"),
    "deficit_mwh": _total("deficit_mw"),
    "deficit_probability": (("deficit_mw", "demand_mw"), _in_deficit),
    "gas_shortage_dam3": _total("gas_shortage_dam3_per_day"),
}
