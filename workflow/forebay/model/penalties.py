"""Prices of soft requirements: a multiple of the dearest shortage that meeting one could cause."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.fuels import costs_at_full_load
from forebay.case.rivers import HM3_PER_M3S_HOUR, along_best_route
from forebay.case.schema import STOCKS
from forebay.case.settings import Penalties

_LOSSY_LINKS_IN_SERIES = 4


@dataclass(frozen=True)
class PenaltyPrices:
    """`factor` grows as the discount weight falls, or a late violation would undercut an early shortage."""

    factor: xr.DataArray
    dearest_mwh: float
    dearest_dam3: float

    @property
    def per_mwh(self) -> xr.DataArray:
        return self.factor * self.dearest_mwh

    @property
    def per_dam3(self) -> xr.DataArray:
        return self.factor * self.dearest_dam3


def penalty_prices(case: Case, settings: Penalties, *, power: bool, gas: bool) -> PenaltyPrices:
    """`power` and `gas` say which systems the model holds. A shortage of one can cause one of the other."""
    thermal, rates = case.thermal, case.thermal["gas_dam3_per_mwh"]
    mwh = _largest(
        case.deficit_tiers["cost_per_mwh"],
        thermal["cost_per_mwh"],
        thermal["backup_cost_per_mwh"],
        *costs_at_full_load(case),
    )
    dam3 = _largest(case.gas_nodes["reference_price_per_dam3"])
    if gas:
        dam3 = _dearest_gas(case)
    mwh /= _arriving(case.lines)
    for stores in (case.batteries, case.pumped_hydro):
        if power and stores:
            mwh /= stores["efficiency"].values.min(initial=1)
    if power and case.power_to_gas.sizes.get("power_to_gas"):
        plants = case.power_to_gas
        made = float(((mwh + plants["cost_per_mwh"]) / plants["gas_dam3_per_mwh"]).max())
    else:
        made = 0.0
    if power and (rates > 0).any():
        mwh, dam3 = max(mwh, dam3 * float(rates.max())), max(dam3, mwh / float(rates.where(rates > 0).min()))
    return PenaltyPrices(settings.factor / case.time["weight"], mwh, max(dam3, made))


def shortage_worth(case: Case, penalties: PenaltyPrices) -> dict[str, np.ndarray | float]:
    """Return for each price and value the most that costs and shortages explain. More takes a penalty."""
    gas = ["gas_price_per_dam3", *(stock.value for stock in STOCKS.values() if stock.in_gas_system)]
    worth: dict[str, np.ndarray | float] = {"power_price_per_mwh": penalties.dearest_mwh}
    if (hydro := case.hydro).sizes["hydro"]:
        own = penalties.dearest_mwh * hydro["mw_per_m3s"] / HM3_PER_M3S_HOUR + hydro["spill_cost_per_hm3"]
        water = along_best_route(hydro, own + abs(hydro["terminal_value_per_hm3"])).max("stage").values
        # Pumps can take water to any other route.
        worth["water_value_per_hm3"] = water.max() if case.pumps.sizes.get("pump") else water
    return worth | dict.fromkeys(gas, penalties.dearest_dam3)


def _dearest_gas(case: Case) -> float:
    """Return the dearest dam3, sent through the lossiest pipelines and through the dearest store."""
    stores = case.gas_storage
    costs = (
        *(table["shortage_cost_per_dam3"] for table in (case.gas_nodes, case.gas_classes)),
        *(table["cost_per_dam3"] for table in (case.gas_supply, case.lng_cargoes)),
        stores["terminal_value_per_dam3"],
    )
    handling = stores["injection_cost_per_dam3"].values + stores["withdrawal_cost_per_dam3"].values
    kept = (1 - stores["injection_loss"].values) * (1 - stores["withdrawal_loss"].values)
    dearest = _largest(*costs) + handling.max(initial=0)
    return float(dearest / kept.min(initial=1) / _arriving(case.pipelines))


def _largest(*values: xr.DataArray) -> float:
    return max(float(np.nanmax(np.abs(value.values), initial=1.0)) for value in values)


def _arriving(links: xr.Dataset) -> float:
    worst = np.sort(links["loss"].values.max(axis=0))[-_LOSSY_LINKS_IN_SERIES:]
    return float(np.prod(1 - worst))
