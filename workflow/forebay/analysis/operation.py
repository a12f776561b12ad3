"""A simulation reduced to the small arrays that the report draws.

Fans, over (statistic, stage, asset) and averaged over each stage's hours: the variables of `FANS`.
System totals, over (scenario, stage): `total_inflow_m3s`, `stored_energy_mwh`, `system_price_per_mwh`,
`demand_mwh`, `deficit_mwh`, `in_deficit`, `gas_fired_mw`, `co2_t`, `gas_burn_dam3_per_day` and
`gas_shortage_dam3`.
Means, over stage: `generation_mw` (source), `curtailed_mw`, `bus_deficit_mwh` (bus),
`gas_supply_dam3_per_day` (gas_supply), `gas_withdrawal_dam3_per_day` and those of `FLEXIBILITY`.
Prices and values leave out what penalties add. `penalty_` before such a name gives that, as a mean over
(stage, asset).
Each is absent where the case has no such asset.
"""

import pandas as pd
import xarray as xr

from forebay.analysis.flexibility import FLEXIBILITY, reduce_flexibility
from forebay.analysis.gas_assets import GAS_ASSETS, reduce_gas_assets
from forebay.analysis.penalties import without_penalties
from forebay.analysis.stages import amount, as_met, block_mean, over_assets, reduce_by_stage
from forebay.analysis.statistics import fan, mean
from forebay.analysis.violations import NOISE
from forebay.case.case import Case
from forebay.case.rivers import HM3_PER_M3S_HOUR, along_best_route
from forebay.case.schema import STOCKS

FANS = (
    "inflow_m3s",
    *(name for stock in STOCKS.values() for name in (stock.level, stock.value)),
    "power_price_per_mwh",
    "gas_price_per_dam3",
)
POWER = ("demand_mw", "deficit_mw", "hydro_mw", "thermal_mw", "backup_mw", "renewable_mw", "curtailed_mw")
GAS = (
    "gas_burn_dam3_per_day",
    "gas_shortage_dam3_per_day",
    "gas_supply_dam3_per_day",
    "gas_injection_dam3_per_day",
)

Arrays = dict[str, xr.DataArray]


def mwh_per_hm3(case: Case) -> xr.DataArray:
    """Return what one hm3 generates on its best route from a plant to the sea, over (stage, hydro)."""
    return along_best_route(case.hydro, case.hydro["mw_per_m3s"] / HM3_PER_M3S_HOUR)


def reduce_operation(simulation: xr.Dataset, case: Case) -> xr.Dataset:
    def reduce(slab: xr.Dataset) -> Arrays:
        usual = {name: without_penalties(it) for name, it in slab.items() if "shortage_worth" in it.attrs}
        found = {
            f"penalty_{name}": block_mean(mean(slab[name] - it), slab["hours"]) for name, it in usual.items()
        }
        slab = slab.assign(usual)
        found |= {name: fan(block_mean(slab[name], slab["hours"])) for name in FANS if name in slab}
        if "inflow_m3s" in slab:
            found["total_inflow_m3s"] = over_assets(slab["inflow_m3s"])
        if "co2_t" in slab:
            found["co2_t"] = over_assets(slab["co2_t"])
        if "curtailed_mw" in slab:
            found["curtailed_mw"] = block_mean(mean(over_assets(slab["curtailed_mw"])), slab["hours"])
        if "storage_hm3" in slab:
            useful = (slab["storage_hm3"] - as_met(case, lambda own: own.hydro["min_hm3"], slab)).clip(min=0)
            found["stored_energy_mwh"] = (useful * as_met(case, mwh_per_hm3, slab)).sum("hydro")
        if "demand_mw" in slab:
            found |= _power(slab) | generation(slab, case)
        return found | _gas(slab) | reduce_gas_assets(slab) | reduce_flexibility(slab)

    return reduce_by_stage(
        simulation, (*FANS, *POWER, *GAS, *GAS_ASSETS, *FLEXIBILITY, "co2_t", "regime"), reduce
    )


def _power(slab: xr.Dataset) -> Arrays:
    demand, deficit = over_assets(amount(slab["demand_mw"])), amount(slab["deficit_mw"])
    # A stage with no demand at all still has prices: there the buses count equally.
    weights = slab["demand_mw"].where(demand > 0, 1.0) * slab["hours"]
    price = (slab["power_price_per_mwh"] * weights).sum(["block", "bus"]) / weights.sum(["block", "bus"])
    return {
        "system_price_per_mwh": price,
        "demand_mwh": demand,
        "deficit_mwh": over_assets(deficit),
        "in_deficit": over_assets(deficit) > NOISE + 1e-7 * demand,
        "bus_deficit_mwh": mean(deficit),
    }


def generation(slab: xr.Dataset, case: Case) -> Arrays:
    def total(values: xr.DataArray) -> xr.DataArray:
        return block_mean(over_assets(values), slab["hours"])

    nothing = xr.zeros_like(total(slab["demand_mw"]))
    hydro, renewable, thermal, backup = (
        total(slab[name]) if name in slab else nothing
        for name in ("hydro_mw", "renewable_mw", "thermal_mw", "backup_mw")
    )
    gas = nothing
    if "thermal_mw" in slab:
        gas = total(slab["thermal_mw"] * (case.thermal["gas_node"] != "")) - backup
    sources = {
        "hydro": hydro,
        "renewable": renewable,
        "gas": gas,
        "backup": backup,
        "other_thermal": thermal - gas - backup,
        "deficit": total(slab["deficit_mw"]),
    }
    means = [mean(values).reset_coords(drop=True) for values in sources.values()]
    return {"gas_fired_mw": gas, "generation_mw": xr.concat(means, pd.Index(list(sources), name="source"))}


def _gas(slab: xr.Dataset) -> Arrays:
    found, hours = {}, slab["hours"]
    if "gas_burn_dam3_per_day" in slab:
        found["gas_burn_dam3_per_day"] = block_mean(over_assets(slab["gas_burn_dam3_per_day"]), hours)
    if "gas_shortage_dam3_per_day" in slab:
        found["gas_shortage_dam3"] = over_assets(amount(slab["gas_shortage_dam3_per_day"]))
    if "gas_supply_dam3_per_day" in slab:
        found["gas_supply_dam3_per_day"] = block_mean(mean(slab["gas_supply_dam3_per_day"]), hours)
    if "gas_injection_dam3_per_day" in slab:
        injection = mean(over_assets(slab["gas_injection_dam3_per_day"]))
        found["gas_withdrawal_dam3_per_day"] = -block_mean(injection, hours)
    return found


def first_stage_means(first_stage: xr.Dataset) -> xr.Dataset:
    """Every variable of the first stage, averaged over its outcomes."""
    stage = first_stage.isel(stage=0).compute()
    means = xr.Dataset({name: mean(values).assign_attrs(values.attrs) for name, values in stage.items()})
    return means.assign_coords(hours=stage["hours"]).assign_attrs(outcomes=stage.sizes["scenario"])
