"""Thermal plants: on their own fuel, on gas, or on either."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.case import Case
from forebay.case.fuels import has_offers
from forebay.model.builder import Builder
from forebay.model.fuels import add_emissions, add_offers, emits
from forebay.model.penalties import PenaltyPrices


def add_thermal(b: Builder, case: Case, penalties: PenaltyPrices) -> LinearExpression:
    """output = level - missed must-run; gas burnt = heat rate x output on gas. Returns the gas burnt."""
    thermal, demand = case.thermal, case.buses["demand_mw"]
    least, most = b.by_block(thermal["min_mw"]), b.by_block(thermal["max_mw"])
    on_gas = thermal["gas_node"] != ""
    # A plant with fuel of its own can always run if its bus can take all must-run output there.
    bus = np.unique(thermal["bus"].values, return_inverse=True)[1]
    at_bus = np.zeros((bus.max() + 1, *least.shape[:-1]))
    np.add.at(at_bus, bus, np.moveaxis(least.values, -1, 0))
    demand = demand.where(~b.changes("demand_change"), 0.0)
    crowded = least.copy(data=np.moveaxis(at_bus[bus], 0, -1)) > demand.sel(bus=thermal["bus"]).drop_vars(
        "bus"
    )
    at_risk = (least > 0) & (on_gas | crowded)
    missed = b.violation(
        "missed_must_run_mw", least, penalties.per_mwh * b.hours, at_risk, "Must-run output missed", "MW"
    )
    level = b.variable("thermal_mw", least, most)
    output = level - missed
    if b.chronological and (limited := thermal["ramp_mw_per_h"].notnull()).any():
        # Nothing is known of the hour before the first.
        limited = limited & (b.time["block"] > b.time["block"].values[0])
        reach = thermal["ramp_mw_per_h"] * b.hours
        change = b.variable("thermal_ramp_mw", -reach, reach, limited)
        b.require("thermal_ramp", level - level.roll(block=1) - change == 0, limited)

    dual_fuel = b.by_block(thermal["backup_cost_per_mwh"].notnull())
    backup = b.variable("backup_mw", 0.0, most, dual_fuel)
    main, off_gas = output - backup, backup
    running_cost = main * thermal["cost_per_mwh"] + backup * thermal["backup_cost_per_mwh"].fillna(0)
    emitted = []
    if has_offers(case):
        listed, from_listed = add_offers(b, case, output)
        main, off_gas, emitted = main - listed, backup + listed * on_gas, [from_listed]
    b.require("backup_within_output", main >= 0, dual_fuel)
    if emits(case):
        own = main * thermal["co2_t_per_mwh"] + backup * thermal["backup_co2_t_per_mwh"]
        add_emissions(b, case, sum(emitted, own))
    burn = main * (24 * thermal["gas_dam3_per_mwh"].fillna(0))

    b.quantities["gas_burn_dam3_per_day"] = burn
    b.inject("power", output, thermal["bus"])
    b.charge("thermal", running_cost * b.hours)
    b.report("thermal_mw", output, "Thermal output", "MW")
    if dual_fuel.any() or np.isin(case.thermal_fuels["thermal"], thermal["thermal"].values[on_gas]).any():
        b.report("backup_mw", off_gas, "A gas plant's output on other fuels", "MW")
    if on_gas.any():
        b.report("gas_burn_dam3_per_day", burn, "Gas burnt", "dam3/day")
    return burn


def buy_gas_freely(b: Builder, plants: xr.Dataset, nodes: xr.Dataset, burn: LinearExpression) -> None:
    """With no gas system, plants buy or sell any amount at their node's reference price."""
    price = nodes["reference_price_per_dam3"].reindex(gas_node=plants["gas_node"].values).fillna(0)
    b.charge("gas", burn * plants["max_mw"].copy(data=price.transpose("stage", ...).values) * b.days)
