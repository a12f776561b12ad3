"""Pressures at the gas nodes, and the Weymouth relation along the pipes. Pressures enter as their squares."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.topology import ties_pressures
from forebay.model.builder import Array, Builder, pick
from forebay.model.penalties import PenaltyPrices
from forebay.model.savings import report_saving


def add_pressures(
    b: Builder, nodes: xr.Dataset, pipes: xr.Dataset, flow: LinearExpression, penalties: PenaltyPrices
) -> None:
    """inlet = outlet + drop, with drop = flow |flow| / k. A compressor raises the inlet above its node."""
    k, ratio = pipes["weymouth_k"], pipes["max_compression"].fillna(1) ** 2
    ahead, back = pipes["max_dam3_per_day"], pipes["max_reverse_dam3_per_day"]
    tied = ties_pressures(pipes)
    if not tied.any():
        return
    ends = np.append(*(pipes[end].values[tied.any("stage").values] for end in ("from_node", "to_node")))
    pressed = nodes["gas_node"].isin(ends)
    least, most = (nodes[limit].fillna(0).where(pressed, 0.0) ** 2 for limit in ("min_bar", "max_bar"))

    def at(values: Array, end: str) -> Array:
        return values.sel(gas_node=pipes[end].reset_coords(drop=True)).drop_vars("gas_node")

    # With no flow at all, every stage has a solution, if those least pressures may be missed that need flow.
    short = (least - _highest_at_rest(most, pipes, ratio.where(tied))).clip(min=0)
    price = penalties.per_dam3 * b.days * float(np.sqrt(np.nanmax(k.values, initial=1.0)))
    missed = b.violation(
        "missed_pressure_bar2", b.by_block(short), price, short > 0, "Least pressure missed, squared", "bar2"
    )
    within = b.variable("pressure_bar2", b.by_block(least), most, pressed)
    report_saving(b, "max_pressure_saving", within, 2 * most**0.5, ("gas_nodes", "max_bar"), "bar")
    report_saving(b, "min_pressure_saving", within, -2 * least**0.5, ("gas_nodes", "min_bar"), "bar")
    squared = within - missed
    start, outlet = (pick(squared, pipes[end], "gas_node") for end in ("from_node", "to_node"))

    def limit(capacity: Array, fall: Array) -> Array:
        # Where no pressure can drive a flow, the limit only sets a scale: that of a fall of 1 bar2.
        return b.by_block(capacity.clip(max=(k * fall.clip(min=1)) ** 0.5))

    lowest, resists = least - short, b.by_block(tied & k.notnull())
    forward = limit(ahead, ratio * at(most, "from_node") - at(lowest, "to_node"))
    reverse = limit(back, at(most, "to_node") - at(lowest, "from_node"))
    piped = b.variable("piped_dam3_per_day", -reverse, forward, resists)
    drop = b.variable("pressure_drop_bar2", -np.inf, np.inf, resists)
    b.require("piped_flow", piped - flow == 0, resists)
    b.curves.append((piped, drop, b.by_block(1 / k)))

    inlet = outlet + drop
    b.require("passive_pipe", inlet - start == 0, tied & (ratio == 1))
    b.require("least_compression", inlet - start >= 0, tied & (ratio > 1))
    b.require("most_compression", inlet - start * ratio <= 0, tied & (ratio > 1))
    b.report_root("pressure_bar", squared, "Absolute pressure; 0 at a node that has none", "bar")
    b.report_root("inlet_bar", inlet * tied, "Absolute pressure at from_node, after any compressor", "bar")


def _highest_at_rest(most: Array, pipes: xr.Dataset, ratio: Array) -> Array:
    """Return the highest squared pressures without flow. `ratio` is NaN for a pipe that ties no pressures."""
    start, end = (
        most.indexes["gas_node"].get_indexer(pipes[side].values) for side in ("from_node", "to_node")
    )
    highest, boost = (
        most.transpose("gas_node", "stage").values.copy(),
        ratio.transpose("pipeline", "stage").values,
    )
    for _ in range(len(highest)):
        before = highest.copy()
        np.fmin.at(highest, end, boost * before[start])
        np.fmin.at(highest, start, 0 * boost + before[end])
        if (highest == before).all():
            break
    return most.copy(data=highest.T)
