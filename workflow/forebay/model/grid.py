"""The power grid: lines, the DC power flow, unserved demand and the balance at each bus."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.topology import has_angle
from forebay.model.builder import Builder, pick
from forebay.model.links import add_link

_BASE_MW = 100.0


def add_lines(b: Builder, lines: xr.Dataset, buses: xr.Dataset, terms: xr.Dataset) -> None:
    """On a line with a reactance, flow = (angle at from_bus - angle at to_bus) / reactance."""
    ends, limits = (lines["from_bus"], lines["to_bus"]), (lines["max_mw"], lines["max_reverse_mw"])
    directed = terms["asset"].values[terms["variable"].isin(["line_forward_mw", "line_reverse_mw"]).values]
    each_way = (lines["cost_per_mwh"] != 0) | lines["line"].isin(directed)
    passive = lines["reactance_pu"].notnull()
    link = add_link(b, "power", "line_flow_mw", ends, limits, lines["loss"], each_way, passive)
    b.quantities |= {"line_forward_mw": link.forward, "line_reverse_mw": link.reverse}
    b.charge("transmission", link.sent * lines["cost_per_mwh"] * b.hours)
    b.report("line_flow_mw", link.flow, "Power sent from from_bus", "MW")
    b.report("line_loss_mw", link.lost, "Power lost on the line", "MW")

    # A line that is out, with no capacity either way, does not tie its ends' angles together.
    synchronous = passive & (limits[0] + limits[1] > 0).any("block")
    if synchronous.any():
        angle = b.variable("angle", -np.inf, np.inf, b.by_block(_has_angle(lines, buses, synchronous)))
        drop = pick(angle, ends[0], "bus") - pick(angle, ends[1], "bus")
        b.require(
            "dc_power_flow", link.flow - drop * (_BASE_MW / lines["reactance_pu"].fillna(1)) == 0, synchronous
        )


def _has_angle(lines: xr.Dataset, buses: xr.Dataset, synchronous: xr.DataArray) -> xr.DataArray:
    names = buses["bus"].to_index()
    start, end = (names.get_indexer(lines[side].values) for side in ("from_bus", "to_bus"))
    by_stage = synchronous.transpose("stage", "line").values
    free = np.array([has_angle(len(names), start[used], end[used]) for used in by_stage])
    return xr.DataArray(free, coords={"stage": lines["stage"].values, "bus": names})


def add_power_balance(b: Builder, buses: xr.Dataset, tiers: xr.Dataset) -> LinearExpression:
    """All that is injected at a bus + deficit = demand. Each tier sheds at most its share of demand.

    Returns the demand that is served.
    """
    demand = b.demand("demand_mw", buses["demand_mw"])
    actual = b.changed("demand_change", demand, buses["demand_mw"])
    tiers = tiers.reindex(tier=tiers["tier"].values if tiers.sizes["tier"] else [1], fill_value=0.0)
    shed = b.changing("demand_change", "deficit_mw", 0.0, buses["demand_mw"] * tiers["share"])
    b.charge("deficit", shed * tiers["cost_per_mwh"] * b.hours)
    deficit = shed.sum("tier")
    b.require("power_balance", b.injected("power", buses["bus"], deficit - actual) == 0)

    b.report("demand_mw", actual, "Power demand", "MW")
    b.report("deficit_mw", deficit, "Power demand not served", "MW")
    unserved = (tiers["share"], tiers["cost_per_mwh"])
    b.report_price(
        "power_price_per_mwh", demand / b.hours, "Cost of one more MWh of demand", "money/MWh", unserved
    )
    return actual - deficit
