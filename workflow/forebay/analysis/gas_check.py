"""How often, how much and why the gas system fails a gas-blind dispatch."""

import xarray as xr

from forebay.analysis.stages import block_mean, during, reduce_by_stage
from forebay.analysis.statistics import Record, chance, mean
from forebay.analysis.violations import NOISE
from forebay.case.case import Case

# A stage counts as short when more than this share of the plants' gas cannot be delivered.
SHORTFALL_SHARE = 0.05


class Cause(Record):
    kind: str
    name: str
    expected_shortfall_mw: float


class GasCheck(Record):
    shortfall_probability: list[float]
    expected_shortfall_mw: list[float]
    any_shortfall_probability: float
    expected_shortfall_dam3: list[float]
    causes: list[Cause]


def summarise_check(check: xr.Dataset) -> GasCheck:
    def reduce(slab: xr.Dataset) -> dict[str, xr.DataArray]:
        short = slab["shortfall_dam3"] > SHORTFALL_SHARE * slab["asked_dam3"] + NOISE
        return {"short": short} | {str(name): mean(values) for name, values in slab.items()}

    stages = reduce_by_stage(check, ["asked_dam3", "shortfall_dam3", "shortfall_mw", "cause_mw"], reduce)
    return GasCheck(
        shortfall_probability=chance(stages["short"]).values.tolist(),
        expected_shortfall_mw=stages["shortfall_mw"].values.tolist(),
        any_shortfall_probability=float(chance(stages["short"].any("stage"))),
        expected_shortfall_dam3=stages["shortfall_dam3"].values.tolist(),
        causes=_causes(stages) if "cause_mw" in stages else [],
    )


def _causes(stages: xr.Dataset) -> list[Cause]:
    shares = _horizon_mean(stages["cause_mw"], stages["hours"])
    causes = [
        Cause(kind=str(kind), name=str(name), expected_shortfall_mw=float(mw))
        for kind, name, mw in zip(
            shares["cause_kind"].values, shares["cause_name"].values, shares.values, strict=True
        )
        if mw > 1e-6
    ]
    return sorted(causes, key=lambda cause: -cause.expected_shortfall_mw)


def _horizon_mean(values: xr.DataArray, hours: xr.DataArray) -> xr.DataArray:
    return values.weighted(hours.sum("block")).mean("stage")


def shortfall_detail(check: xr.Dataset) -> xr.Dataset:
    """Return `shortfall_mw` (scenario, stage), and `plant_shortfall_mw` (thermal), its mean over stages."""

    def reduce(slab: xr.Dataset) -> dict[str, xr.DataArray]:
        return {
            str(name): mean(values) if "thermal" in values.dims else values for name, values in slab.items()
        }

    detail = reduce_by_stage(check, ["shortfall_mw", "plant_shortfall_mw"], reduce)
    if "plant_shortfall_mw" in detail:
        detail["plant_shortfall_mw"] = _horizon_mean(detail["plant_shortfall_mw"], detail["hours"])
    return detail


def gas_balance(case: Case, operation: xr.Dataset) -> xr.Dataset:
    """Return the expected supply capacity, and demand with plants idle, as run and full, in dam3/day."""
    non_power = during(case.gas_nodes["demand_dam3_per_day"], operation).sum("gas_node")
    idle = block_mean(non_power, operation["hours"])
    full_burn = 24 * case.thermal["max_mw"] * case.thermal["gas_dam3_per_mwh"]
    supply = case.gas_supply["max_dam3_per_day"].sum("gas_supply")
    if "due_dam3" in case.lng_cargoes:
        supply = supply + case.lng_cargoes["due_dam3"].sum("lng_cargo") * 24 / case.time["hours"].sum("block")
    return xr.Dataset(
        {
            "supply": during(supply, operation),
            "idle": idle,
            "dispatched": idle + mean(operation["gas_burn_dam3_per_day"]),
            "base_loaded": idle + during(full_burn, operation).sum("thermal"),
        }
    )
