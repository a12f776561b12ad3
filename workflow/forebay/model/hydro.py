"""Hydro plants, their reservoirs and their cascades."""

import numpy as np
import xarray as xr
from linopy import LinearExpression
from scipy.sparse.csgraph import connected_components

from forebay.case.rivers import HM3_PER_M3S_HOUR, reach, reservoir_of, spill_route
from forebay.case.schema.power import HYDRO
from forebay.model.builder import Array, Builder, gather, pick
from forebay.model.penalties import PenaltyPrices
from forebay.model.stocks import StockVariables

_HM3_PER_MM_KM2 = 0.001


def add_hydro(b: Builder, hydro: xr.Dataset, planes: xr.Dataset, pumps: xr.Dataset) -> None:
    """storage = start + inflow + released upstream - turbined - spilled - evaporated - withdrawn + added.

    Pumped water counts at both its ends. `hydro` is that of `with_water_penalties`.
    """
    volume = HM3_PER_M3S_HOUR * b.hours
    stock = StockVariables.add(b, HYDRO, hydro)
    storage, (before, after) = stock.level, stock.by_step("storage_level_hm3")
    inflow = b.uncertain("inflow_m3s", hydro["min_hm3"]) * hydro.get("inflow_factor", 1.0)
    by_head = hydro["hydro"].isin(planes["hydro"].values)
    generators = (hydro["max_mw"] / hydro["mw_per_m3s"].where(hydro["mw_per_m3s"] > 0)).where(~by_head)
    turbined = b.variable(
        "turbined_m3s", 0.0, b.by_block(hydro["max_turbine_m3s"].clip(max=generators.fillna(np.inf)))
    )
    holds_water = hydro["reservoir"] == ""
    spill = b.variable("spill_hm3", xr.zeros_like(hydro["min_hm3"] * b.step_share), np.inf, holds_water)
    through = b.by_step(turbined * volume)
    released = through + spill

    # The surface is linear in storage, and taken at the mean of the step's start and end.
    mean_storage = (before + after) * 0.5
    depth = _HM3_PER_MM_KM2 * hydro["evaporation_mm_per_day"] * b.by_step(b.days)
    span = hydro["max_hm3"] - hydro["min_hm3"]
    widening = ((hydro["area_at_max_km2"] - hydro["area_at_min_km2"]) / span.where(span > 0)).fillna(0)
    evaporated = ((mean_storage - hydro["min_hm3"]) * widening + hydro["area_at_min_km2"]) * depth

    price, added_price = hydro["penalty_per_hm3"], hydro["added_cost_per_hm3"]
    shortfall_price, guide_price = hydro["shortfall_cost_per_hm3"], hydro["guide_cost_per_hm3"]
    everywhere = holds_water.broadcast_like(hydro["min_hm3"])
    added = b.violation(
        "added_water_hm3", np.inf, added_price, everywhere, "Water added to keep the minimum level", "hm3"
    )
    gained = inflow * volume.sum("block") + added
    if (wanted := hydro["withdrawal_m3s"] * volume.sum("block")).any():
        missed = b.violation(
            "missed_withdrawal_hm3", wanted, shortfall_price, wanted > 0, "Withdrawal missed", "hm3"
        )
        gained = gained + missed - wanted
    gained = gained * b.step_share
    if pumps.sizes.get("pump"):
        gained = gained + _pumped(b, pumps, hydro["hydro"])
    if (hydro["spill_to"] != "").any():
        gained = gained + gather(through, hydro["downstream"], hydro["hydro"])
        gained = gained + gather(spill, spill_route(hydro), hydro["hydro"])
    elif (hydro["downstream"] != "").any():
        gained = gained + gather(released, hydro["downstream"], hydro["hydro"])
    balance = after - before - gained + released + evaporated
    if not holds_water.all():
        balance = gather(balance, reservoir_of(hydro), hydro["hydro"])
        released = released + gather(through, _same_river(hydro), hydro["hydro"])
    b.require("water_balance", balance == 0, holds_water)

    least = hydro["min_outflow_m3s"] * volume.sum("block")
    missed = b.violation(
        "missed_outflow_hm3", least, shortfall_price, least > 0, "Minimum outflow missed", "hm3"
    )
    b.require("minimum_outflow", b.by_stage(released) + missed >= least, least > 0)

    stock.require_final("final_storage", "missed_final_hm3", price, "Final reservoir level missed")

    guide = hydro["guide_hm3"].clip(max=hydro["max_hm3"])
    if (guided := guide > hydro["min_hm3"]).any():
        missed = b.violation(
            "missed_guide_hm3", np.inf, guide_price, guided, "Storage below its curve", "hm3"
        )
        b.require("minimum_storage_curve", storage + missed >= guide.fillna(0), guided)

    output = turbined * hydro["mw_per_m3s"]
    if by_head.any():
        output = _under_planes(b, hydro, planes, turbined, mean_storage)
    b.inject("power", output, hydro["bus"])
    b.charge("spill", spill * hydro["spill_cost_per_hm3"])
    b.charge(
        "terminal_value", (storage - hydro["min_hm3"]) * (-hydro["terminal_value_per_hm3"] * b.last_stage)
    )
    # Water kept upstream can still be used below, so it is the first to be kept.
    b.tie_costs.append(storage * -_downstream_sum(hydro, xr.ones_like(hydro["min_hm3"])))
    b.waste.append((spill, spill))

    b.report("hydro_mw", output, "Hydro output", "MW")
    b.report("turbined_m3s", turbined, "Turbined flow", "m3/s")
    b.report("inflow_m3s", inflow, "Lateral inflow", "m3/s")
    b.report("spill_hm3", b.by_stage(spill), "Spilled water", "hm3")
    b.report("evaporation_hm3", b.by_stage(evaporated), "Evaporated water", "hm3")
    stock.report("Storage at the stage's end")


def _pumped(b: Builder, pumps: xr.Dataset, plants: Array) -> LinearExpression:
    """Return the hm3 that each plant gains from the pumps in each step."""
    flow = b.variable("pumped_m3s", 0.0, b.by_block(pumps["max_m3s"]))
    lifted, power = b.by_step(flow * (HM3_PER_M3S_HOUR * b.hours)), flow * pumps["mw_per_m3s"]
    most = pumps["max_lifted_hm3_per_day"] * b.days.sum("block")
    b.require("pumped_volume", b.by_stage(lifted) <= most.fillna(0), most.notnull())
    b.inject("power", -power, pumps["bus"])
    # Free power is no reason to lift water that is then spilled.
    b.waste.append((flow, flow))
    b.tie_costs.append(flow * 0.1)
    b.report("pumped_m3s", flow, "Pumped flow", "m3/s")
    b.report("pump_mw", power, "Power taken by the pump", "MW")
    return gather(lifted, pumps["to_hydro"], plants) - gather(lifted, pumps["from_hydro"], plants)


def _under_planes(
    b: Builder, hydro: xr.Dataset, planes: xr.Dataset, turbined: LinearExpression, storage: LinearExpression
) -> LinearExpression:
    """output = best productivity x turbined - head loss, at most each plane at the mean `storage`."""
    at = planes["hydro"]
    by_head = hydro["hydro"].isin(at.values)
    head_loss = b.variable("head_loss_mw", 0.0, np.inf, b.by_block(by_head))
    output = turbined * hydro["mw_per_m3s"] - head_loss
    b.require("hydro_output_not_negative", output >= 0, by_head)
    b.require("generator_limit", output <= hydro["max_mw"].fillna(0), by_head & hydro["max_mw"].notnull())
    reservoir = at.copy(data=reservoir_of(hydro).sel(hydro=at.values).values)
    plane = (
        pick(turbined, at, "hydro") * planes["mw_per_m3s"]
        + pick(storage, reservoir, "hydro") * planes["mw_per_hm3"]
    )
    b.require("hydro_plane", pick(output, at, "hydro") - plane <= planes["mw"])
    # The loss is free, so on a tie it could stand in for spill.
    b.tie_costs.append(head_loss)
    b.waste.append((head_loss, head_loss))
    return output


def _same_river(hydro: xr.Dataset) -> Array:
    """Return the row on whose reservoir a plant draws, where both have the same `downstream`."""
    below = hydro["downstream"].sel(hydro=reservoir_of(hydro).values).values
    return hydro["reservoir"].where(hydro["downstream"] == below, "")


def _downstream_sum(hydro: xr.Dataset, values: Array) -> Array:
    values = values.transpose("stage", "hydro")
    return values.copy(data=values.values @ reach(hydro).T)


def with_water_penalties(
    hydro: xr.Dataset, pumps: xr.Dataset, penalties: PenaltyPrices, stages_left: Array
) -> xr.Dataset:
    """Return the plants with a price for every miss.

    They depend on all stages, so they are set before any is left out.
    """
    price = _water_penalty(hydro, pumps, penalties)
    shortfall, guide = (hydro[f"{it}_cost_per_hm3"].fillna(price) for it in ("shortfall", "guide"))
    return hydro.assign(
        penalty_per_hm3=price,
        shortfall_cost_per_hm3=shortfall,
        guide_cost_per_hm3=guide,
        added_cost_per_hm3=_added_water_penalty(hydro, price, shortfall, guide, stages_left),
    )


def _water_penalty(hydro: xr.Dataset, pumps: xr.Dataset, penalties: PenaltyPrices) -> Array:
    """Return the price of a hm3 missed. Water is worth most at the head of its basin. Pumps join basins."""
    worth = penalties.dearest_mwh * hydro["mw_per_m3s"] / HM3_PER_M3S_HOUR + hydro["spill_cost_per_hm3"]
    worth = (_downstream_sum(hydro, worth) + abs(hydro["terminal_value_per_hm3"])).max("stage")
    joined = reach(hydro)
    if pumps.sizes.get("pump"):
        lower, upper = (
            hydro.indexes["hydro"].get_indexer(pumps[it].values) for it in ("from_hydro", "to_hydro")
        )
        joined[lower, upper] = 1
        lifting = penalties.dearest_mwh * float(pumps["mw_per_m3s"].sum("pump").max()) / HM3_PER_M3S_HOUR
        worth = worth + lifting * hydro["hydro"].isin(pumps["from_hydro"].values)
    basin = connected_components(joined, directed=False)[1]
    same_basin = basin[:, None] == basin
    return penalties.factor * worth.copy(data=(same_basin * worth.values).max(axis=1, initial=1.0))


def _added_water_penalty(
    hydro: xr.Dataset, price: Array, shortfall_price: Array, guide_price: Array, stages_left: Array
) -> Array:
    """Added water costs more than all the requirements that it could meet on its way down, so it is used
    only where nothing else closes the balance. Stored, it can meet a curve in every stage that follows."""
    needed = ((hydro["min_outflow_m3s"] > 0) | (hydro["withdrawal_m3s"] > 0)).any("stage")
    curves = guide_price * (hydro["guide_hm3"] > hydro["min_hm3"]).any("stage") * stages_left
    return 1.5 * price + _downstream_sum(hydro, shortfall_price * needed + curves)
