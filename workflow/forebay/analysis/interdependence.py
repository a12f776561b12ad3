"""The two indices by which Ojeda-Esteybar et al. measure how much gas and power depend on each other."""

import xarray as xr

from forebay.analysis.operation import POWER, generation
from forebay.analysis.stages import amount, during, horizon_total, reduce_by_stage
from forebay.analysis.statistics import Record, mean
from forebay.case.case import Case


class Interdependence(Record):
    """Ratios of expected totals over the reported stages; 0 where the whole is nothing."""

    power_share_of_gas: float
    gas_share_of_power: float


def interdependence(simulation: xr.Dataset, case: Case) -> Interdependence | None:
    if "demand_mw" not in simulation or not case.gas_nodes.sizes["gas_node"]:
        return None
    burnt = float(mean(horizon_total(simulation, "gas_burn_dam3_per_day")))
    other = float(amount(other_gas_demand(case, simulation)).sum())
    output = reduce_by_stage(simulation, POWER, lambda slab: generation(slab, case))
    energy = (output["generation_mw"] * output["hours"]).sum(["stage", "block"]).drop_sel(source="deficit")
    return Interdependence(
        power_share_of_gas=_share(burnt, burnt + other),
        gas_share_of_power=_share(float(energy.sel(source="gas")), float(energy.sum())),
    )


def other_gas_demand(case: Case, results: xr.Dataset) -> xr.DataArray:
    """Return the forecast of all non-power demand, by stage and block.

    A gas-blind study's results lack it.
    """
    demand = during(case.gas_nodes["demand_dam3_per_day"], results).sum("gas_node")
    return demand.assign_coords(hours=results["hours"])


def _share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 0.0
