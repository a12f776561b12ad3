"""Gas stores: seasonal and fast-cycling ones, and LNG tanks with their cargoes."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.schema.gas import GAS_STORAGE
from forebay.model import succession
from forebay.model.builder import Array, Builder, gather
from forebay.model.penalties import PenaltyPrices
from forebay.model.savings import report_saving
from forebay.model.stocks import StockVariables

# Against 1 for each hm3 stored: on a tie, a store moves as little gas as it can.
_TIE_COST = 0.1
# With any of these, what goes in and what comes out count apart.
_ONE_WAY = ("injection_loss", "withdrawal_loss", "injection_cost_per_dam3", "withdrawal_cost_per_dam3")


def add_gas_storage(b: Builder, stores: xr.Dataset, cargoes: xr.Dataset, penalties: PenaltyPrices) -> None:
    """level = start + the net rate of each block x its days + cargoes - losses."""
    stock = StockVariables.add(b, GAS_STORAGE, stores)
    least, most, initial = stock.least, stock.most, stores["initial_dam3"]
    before, after = stock.by_step("gas_level_dam3")
    least_before = succession.before(b.time, least, initial, np.fmin)
    most_before = succession.before(b.time, most, initial, np.fmax)
    raised, lowered = (least - least_before).clip(min=0), (most_before - most).clip(min=0)
    # Both the start and the end lie within `span` above `floor`.
    floor, span = least - raised, most + lowered - least + raised

    rate, lost = _flows(b, stores, span)
    gain, above_floor = b.by_step(rate * b.days), (before + after) * 0.5 - floor
    if (stores["withdrawal_at_min"].values < 1).any() or (stores["injection_at_max"].values < 1).any():
        _slow_down(b, stores, rate, above_floor / span.where(span > 0, 1.0), span > 0)
    if stores["boil_off_per_day"].values.any():
        # With this share of the mean level, an idle tank decays exactly as it would day by day.
        share = 2 * np.tanh(-np.log1p(-stores["boil_off_per_day"]) * b.by_step(b.days) / 2)
        lost.append(above_floor * share)
        raised = raised * (1 + b.by_stage(share))
    if lost:
        loss = sum(lost[1:], lost[0])
        gain = gain - loss
        b.report(
            "gas_storage_loss_dam3",
            b.by_stage(loss),
            "Gas lost on the way in and out, and boiled off",
            "dam3",
        )
    if cargoes["due_dam3"].values.any():
        gain = gain + _land(b, stores, cargoes, penalties) * b.step_share

    if raised.values.any() or lowered.values.any():
        gain = gain + _forced(b, raised, lowered, penalties) * b.step_share
    b.require("gas_storage_balance", after - before - gain == 0)
    stock.require_final(
        "final_gas_storage", "missed_final_dam3", penalties.per_dam3, "Final gas storage level missed"
    )
    credit = -stores["terminal_value_per_dam3"] * b.last_stage
    b.charge("terminal_value", (stock.level - stores["min_dam3"]) * credit)

    b.inject("gas", -rate, stores["node"])
    b.report("gas_injection_dam3_per_day", rate, "Gas put into the store", "dam3/day")
    stock.report("Stored gas at the stage's end")


def cycles(b: Builder, cycle_days: Array) -> Array:
    """Return how often in a stage a store can fill and empty: at least once."""
    return (b.days.sum("block") / cycle_days).fillna(1).clip(min=1)


def _flows(b: Builder, stores: xr.Dataset, span: Array) -> tuple[LinearExpression, list[LinearExpression]]:
    """Return the net rate at the node, and any loss. `cycle: stage` has one rate for all blocks.

    Each way has a flow of its own, so that a store can stand idle on a tie.
    """
    each_block, limited = stores["cycle"] == "block", stores["cycle_days"].notnull()
    share, flows = b.hours / b.hours.sum("block"), []
    for way, slowest in (("injection", "injection_at_max"), ("withdrawal", "withdrawal_at_min")):
        most = stores[f"max_{way}_dam3_per_day"]
        steady = b.variable(f"gas_{way}_dam3_per_day", 0.0, most, ~each_block)
        by_block = b.variable(f"block_gas_{way}_dam3_per_day", 0.0, b.by_block(most), each_block)
        _report_rate(b, stores, way, by_block + steady * share, stores[slowest])
        b.waste += [(steady, steady), (by_block, by_block)]
        flows.append(by_block + steady)
    injection, withdrawal = flows
    b.tie_costs.append((injection + withdrawal) * (_TIE_COST * share * share.sizes["block"]))
    if not limited.any() and not any(stores[column].values.any() for column in _ONE_WAY):
        return injection - withdrawal, []

    put, got = (b.by_step(flow * b.days) for flow in (injection, withdrawal))
    b.charge("gas", put * stores["injection_cost_per_dam3"] + got * stores["withdrawal_cost_per_dam3"])
    stored, drawn = put * (1 - stores["injection_loss"]), got / (1 - stores["withdrawal_loss"])
    turnover = span * cycles(b, stores["cycle_days"])
    b.require("injection_turnover", b.by_stage(stored) <= turnover, limited)
    # A tank that is kept at one level still passes its cargoes on.
    b.require("withdrawal_turnover", b.by_stage(drawn) <= turnover, limited & (span > 0))
    b.report("gas_withdrawn_dam3", b.by_stage(got), "All gas withdrawn", "dam3")
    return injection - withdrawal, [put - stored + drawn - got]


def _report_rate(b: Builder, stores: xr.Dataset, way: str, flow: LinearExpression, slowest: Array) -> None:
    """Report the saving from a higher rate.

    An idle store's is not valued, nor one that slows with the level.
    """
    column = f"max_{way}_dam3_per_day"
    valued = ((stores[column] > 0) | ~Array(stores.get("held", False))) & (slowest == 1)
    report_saving(b, f"gas_{way}_saving", flow, valued, ("gas_storage", column), "dam3/day")


def _slow_down(
    b: Builder, stores: xr.Dataset, rate: LinearExpression, fill: LinearExpression, where: Array
) -> None:
    """Withdrawal slows as a store empties, and injection as it fills, in proportion to the mean fill."""
    out, into = stores["max_withdrawal_dam3_per_day"], stores["max_injection_dam3_per_day"]
    empty, full = stores["withdrawal_at_min"], stores["injection_at_max"]
    b.require(
        "withdrawal_by_level", rate + fill * (out * (1 - empty)) + out * empty >= 0, where & (empty < 1)
    )
    b.require("injection_by_level", rate + fill * (into * (1 - full)) - into <= 0, where & (full < 1))


def _land(b: Builder, stores: xr.Dataset, cargoes: xr.Dataset, penalties: PenaltyPrices) -> LinearExpression:
    """Return what each tank receives. A scheduled cargo is paid for in full, even if some is turned away."""
    due, spot = cargoes["due_dam3"], cargoes["kind"] == "spot"
    firm, tanks = due.where(~spot, 0.0), stores["gas_storage"]
    bought = b.variable("lng_cargo_dam3", firm, due, due > 0)
    b.charge("gas", bought * cargoes["cost_per_dam3"])
    scheduled = xr.dot(firm, cargoes["store"] == tanks, dim="lng_cargo")
    refused = b.violation(
        "missed_cargo_dam3", scheduled, penalties.per_dam3, scheduled > 0, "Scheduled LNG turned away", "dam3"
    )
    arriving = gather(bought, cargoes["store"], tanks)
    b.report("lng_landed_dam3", arriving - refused, "LNG unloaded into the tank", "dam3")
    b.report("lng_spot_dam3", arriving - scheduled, "The part of it bought as spot cargoes", "dam3")
    return arriving - refused


def _forced(b: Builder, raised: Array, lowered: Array, penalties: PenaltyPrices) -> LinearExpression:
    """A limit may tighten faster than the store can follow; gas then appears or vanishes, at a penalty."""
    price = 2 * penalties.per_dam3
    missed = b.violation(
        "missed_limit_dam3", raised + lowered, price, raised + lowered > 0, "Gas storage limit missed", "dam3"
    )
    vanished = b.variable("vanished_dam3", 0.0, lowered, lowered > 0)
    b.require("gas_appears_within_miss", missed - vanished >= 0, lowered > 0)
    return missed - vanished * 2
