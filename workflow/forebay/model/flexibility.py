"""Batteries, closed-loop pumped hydro, flexible loads and power-to-gas. None of them is a state."""

import xarray as xr
from linopy import LinearExpression

from forebay.model.builder import Array, Builder, gather

# Against 1 for each unit stored: on a tie, nothing is sent round in a circle.
_TIE_COST = 0.1


def add_power_stores(b: Builder, stores: xr.Dataset, kind: str) -> None:
    """What is discharged = efficiency x what is charged, and is at most the daily cycles' worth."""
    charge, discharge = _both_ways(
        b, stores, (f"{kind}_charge_mw", f"{kind}_discharge_mw"), stores["max_charge_mw"]
    )
    gain = (charge * stores["efficiency"] - discharge) * b.hours
    b.swing(f"{kind}_balance", gain, stores["max_mwh"], f"{kind}_level_mwh", "MWh")
    most = stores["max_mwh"] * stores["cycles_per_day"] * b.days.sum("block")
    b.require(f"{kind}_cycles", (discharge * b.hours).sum("block") <= most)
    # One converter: to do both in a block, it must take turns.
    into, out = (stores[limit].where(stores[limit] > 0, 1.0) for limit in ("max_charge_mw", "max_mw"))
    b.require(f"{kind}_converter", charge * (out / into) + discharge <= out)

    b.quantities[f"{kind}_mw"] = discharge - charge
    b.report(f"{kind}_charge_mw", charge, "Power taken", "MW")
    b.report(f"{kind}_discharge_mw", discharge, "Power given back", "MW")


def add_flexible_loads(b: Builder, loads: xr.Dataset) -> LinearExpression:
    """What is put off is made up, and is at most a day's limit in each day. Returns what is put off."""
    added, reduced = _both_ways(b, loads, ("load_added_mw", "load_reduced_mw"), loads["max_added_mw"])
    b.require("shifted_load_balance", b.by_day((added - reduced) * b.hours) == 0)
    b.require(
        "shifted_load_limit", b.by_day(reduced * b.hours - loads["max_moved_mwh_per_day"] * b.days) <= 0
    )
    b.report("load_added_mw", added, "Demand made up", "MW")
    b.report("load_reduced_mw", reduced, "Demand moved to other hours", "MW")
    return reduced


def limit_to_demand(b: Builder, reduced: LinearExpression, at: Array, served: LinearExpression) -> None:
    """Only demand that is there, and not shed, can be moved."""
    buses = served.coords["bus"]
    b.require("shifted_within_demand", served - gather(reduced, at, buses) >= 0, buses.isin(at.values))


def _both_ways(
    b: Builder, assets: xr.Dataset, names: tuple[str, str], most_taken: Array
) -> tuple[LinearExpression, LinearExpression]:
    """Power taken from the bus, and power given to it, which is paid for."""
    taken = b.variable(names[0], 0.0, b.by_block(most_taken))
    given = b.variable(names[1], 0.0, b.by_block(assets["max_mw"]))
    b.inject("power", given - taken, assets["bus"])
    b.charge("flexibility", given * (assets["cost_per_mwh"] * b.hours))
    b.waste.append((given, given))
    b.tie_costs.append(given * _TIE_COST)
    return taken, given


def add_power_to_gas(b: Builder, plants: xr.Dataset) -> LinearExpression:
    """gas made = yield x power taken. Returns the gas made."""
    taken = b.variable("power_to_gas_mw", 0.0, b.by_block(plants["max_mw"]))
    made = taken * (24 * plants["gas_dam3_per_mwh"])
    b.inject("power", -taken, plants["bus"])
    b.charge("flexibility", taken * (plants["cost_per_mwh"] * b.hours))
    b.waste.append((taken, taken))
    b.tie_costs.append(taken * _TIE_COST)
    b.report("power_to_gas_mw", taken, "Power turned into gas", "MW")
    b.report("gas_made_dam3_per_day", made, "Gas made from power", "dam3/day")
    return made
