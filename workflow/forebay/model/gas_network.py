"""The gas network: supply, pipelines, unserved demand and the balance at each node."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.model.builder import Array, Builder, gather, pick
from forebay.model.links import add_link
from forebay.model.penalties import PenaltyPrices
from forebay.model.savings import report_saving


def add_gas_supply(b: Builder, supply: xr.Dataset, penalties: PenaltyPrices) -> LinearExpression:
    """Returns what is taken: a level between the source's limits, less any missed must-take."""
    least, most = b.by_block(supply["min_dam3_per_day"]), b.by_block(supply["max_dam3_per_day"])
    moves = b.changes("gas_supply_change")
    price = penalties.per_dam3 * b.days
    missed = b.violation(
        "missed_must_take_dam3_per_day",
        least.where(~moves, np.inf),
        price,
        least > 0,
        "Must-take gas not taken",
        "dam3/day",
    )
    level = b.changing("gas_supply_change", "gas_supply_dam3_per_day", least, most)
    report_saving(b, "gas_supply_saving", level, Array(True), ("gas_supply", "max_dam3_per_day"), "dam3/day")
    taken = level - missed
    if moves.any():
        b.require("missed_within_supply", taken >= 0, moves & (least > 0))
    b.inject("gas", taken, supply["node"])
    b.charge("gas", taken * supply["cost_per_dam3"] * b.days)
    b.report("gas_supply_dam3_per_day", taken, "Gas taken", "dam3/day")
    return taken


def add_pipelines(b: Builder, pipelines: xr.Dataset, pressures: bool) -> LinearExpression:
    """Returns the flow. `pressures` says whether the model will tie it to them."""
    ends = (pipelines["from_node"], pipelines["to_node"])
    limits = (pipelines["max_dam3_per_day"], pipelines["max_reverse_dam3_per_day"])
    burning = pipelines["compressor_fuel"] > 0
    passive = pipelines["weymouth_k"].notnull() & ~(pipelines["max_compression"] > 1) & pressures
    link = add_link(b, "gas", "pipeline_flow_dam3_per_day", ends, limits, pipelines["loss"], burning, passive)
    if burning.any():
        fuel = link.forward * pipelines["compressor_fuel"]
        b.inject("gas", -fuel, pipelines["from_node"])
        b.report("compressor_fuel_dam3_per_day", fuel, "Gas burnt by the compressor", "dam3/day")
    b.report("pipeline_flow_dam3_per_day", link.flow, "Gas sent from from_node", "dam3/day")
    b.report("pipeline_loss_dam3_per_day", link.lost, "Gas lost in the pipeline", "dam3/day")
    return link.flow


def add_gas_balance(b: Builder, nodes: xr.Dataset, classes: xr.Dataset) -> None:
    """All that is injected at a node, less what plants burn, + shortage = non-power demand."""
    wanted = nodes["demand_dam3_per_day"]
    demand = b.demand("gas_demand_dam3_per_day", wanted)
    actual = b.changed("gas_demand_change", demand, wanted)
    if classes.sizes["gas_class"]:
        shortage, tiers = _shortage_by_class(b, nodes, classes)
    else:
        cost = nodes["shortage_cost_per_dam3"]
        shortage, tiers = _shortage(b, wanted, cost), (cost.notnull() * 1.0, cost.expand_dims("tier"))
    surplus, by_stage = b.injected("gas", nodes["gas_node"], shortage - actual), nodes["balance"] == "stage"
    b.require("gas_balance", surplus == 0, ~by_stage)
    if by_stage.any():
        b.require("stage_gas_balance", (surplus * (b.days / b.days.sum("block"))).sum("block") == 0, by_stage)

    b.report("gas_demand_dam3_per_day", actual, "Non-power gas demand", "dam3/day")
    b.report("gas_shortage_dam3_per_day", shortage, "Non-power gas demand not served", "dam3/day")
    b.report_price(
        "gas_price_per_dam3", demand / b.days, "Cost of one more dam3 of demand", "money/dam3", tiers
    )


def _shortage(b: Builder, wanted: Array, cost: Array) -> LinearExpression:
    """Return what is not served of `wanted`."""
    shortage = b.changing("gas_demand_change", "gas_shortage_dam3_per_day", 0.0, wanted)
    b.charge("gas_shortage", shortage * cost.fillna(0) * b.days)
    return shortage


def _shortage_by_class(
    b: Builder, nodes: xr.Dataset, classes: xr.Dataset
) -> tuple[LinearExpression, tuple[Array, Array]]:
    """Return each node's shortage, in its classes and outside them, and those parts' shares and costs."""
    wanted, node = nodes["demand_dam3_per_day"], classes["node"].reset_coords(drop=True)
    member, cost = node == nodes["gas_node"], classes["shortage_cost_per_dam3"]
    classed = xr.dot(classes["share"], member, dim="gas_class")
    # A node without a cost of its own has shares that sum to 1, but for rounding.
    rest = (1 - classed).where((classed < 1) & nodes["shortage_cost_per_dam3"].notnull(), 0.0)
    other = _shortage(b, wanted * rest, nodes["shortage_cost_per_dam3"])

    def at_class(values: Array) -> Array:
        return values.sel(gas_node=node).drop_vars("gas_node")

    share = at_class((1 - rest) / classed.where(classed > 0, 1.0)) * classes["share"]
    own = at_class(wanted) * share
    moves = at_class(b.changes("gas_demand_change").broadcast_like(nodes["gas_node"])) & (own > 0)
    short = b.variable("class_shortage_dam3_per_day", 0.0, own.where(~moves, np.inf))
    if moves.any():
        change = pick(b.noise["gas_demand_change"].inputs, node, "gas_node")
        b.require("shortage_within_class", short - change * own <= own, moves)
    b.charge("gas_shortage", short * cost * b.days)
    b.report("class_shortage_dam3_per_day", short, "The class's demand that is not served", "dam3/day")

    def tiers(of_classes: Array, of_rest: Array) -> Array:
        by_class = (
            (of_classes * member).reset_coords(drop=True).drop_vars("gas_class").rename(gas_class="tier")
        )
        return xr.concat([by_class, of_rest.reset_coords(drop=True).expand_dims("tier")], "tier")

    parts = (tiers(share, rest), tiers(cost, nodes["shortage_cost_per_dam3"]))
    return other + gather(short, node, nodes["gas_node"]), parts
