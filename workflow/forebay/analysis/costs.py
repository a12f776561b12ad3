"""Present values by part, and the paired cost of planning without the gas system."""

import xarray as xr

from forebay.analysis.stages import horizon_total, slabs
from forebay.analysis.statistics import Estimate, Record, estimate, interval_kind, mean


class CostOfIgnoringGas(Record):
    """The gas-blind policy in the real gas system, less its integrated twin, scenario by scenario."""

    twin: str
    cost: Estimate
    deficit_mwh: Estimate
    gas_shortage_dam3: Estimate
    cost_parts: dict[str, float]


def cost_parts(simulation: xr.Dataset) -> dict[str, float]:
    """Return the expected present value of each part, buffer included, which sum to the expected cost."""
    parts = mean(simulation["buffer_cost"].compute())
    for slab in slabs(simulation, ["cost"]):
        parts = parts + mean((slab["cost"] * slab["weight"]).sum("stage"))
    return _by_part(parts)


def penalties_paid(simulation: xr.Dataset) -> xr.DataArray:
    """Return each scenario's present value of the penalties for missed requirements, buffer included."""
    if "violations" not in simulation["part"]:
        return xr.zeros_like(simulation["total_cost"].compute())
    own = simulation[["cost", "buffer_cost"]].sel(part="violations", drop=True).compute()
    return (own["cost"] * own["weight"]).sum("stage") + own["buffer_cost"]


def buffer_cost_parts(simulation: xr.Dataset) -> dict[str, float]:
    return _by_part(mean(simulation["buffer_cost"].compute()))


def _by_part(values: xr.DataArray) -> dict[str, float]:
    return dict(zip(map(str, values["part"].values), values.values.tolist(), strict=True))


def cost_of_ignoring_gas(real_gas: xr.Dataset, integrated: xr.Dataset, twin: str) -> CostOfIgnoringGas:
    kind = interval_kind(real_gas)

    def paired(name: str) -> Estimate:
        return estimate(horizon_total(real_gas, name) - horizon_total(integrated, name), kind)

    integrated_parts = cost_parts(integrated)
    return CostOfIgnoringGas(
        twin=twin,
        cost=estimate(real_gas["total_cost"].compute() - integrated["total_cost"].compute(), kind),
        deficit_mwh=paired("deficit_mw"),
        gas_shortage_dam3=paired("gas_shortage_dam3_per_day"),
        cost_parts={part: cost - integrated_parts[part] for part, cost in cost_parts(real_gas).items()},
    )
