"""Line pack: gas that a pipe holds back in some blocks and gives up in others of the same stage."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.model.builder import Builder
from forebay.model.gas_storage import cycles


def add_line_pack(b: Builder, pipes: xr.Dataset, flow: LinearExpression) -> None:
    """What is packed over a stage = what is drawn, and is at most the usable line pack in each cycle."""
    used, nothing = pipes["line_pack_dam3"] > 0, xr.zeros_like(b.by_block(pipes["line_pack_dam3"]))
    packed, drawn = (b.variable(f"{way}_dam3_per_day", nothing, np.inf, used) for way in ("packed", "drawn"))
    room = b.given("line_pack_dam3", pipes["line_pack_dam3"])
    moved = (drawn * b.days).sum("block")
    gain = (packed - drawn) * b.days
    b.swing("line_pack_balance", gain, pipes["line_pack_dam3"], "line_pack_level_dam3", "dam3", used)
    b.require("line_pack_limit", moved - room * cycles(b, pipes["line_pack_cycle_days"]) <= 0, used)
    # Gas enters a pipe at its far end only as far as it may flow backwards.
    outflow = flow * (1 - pipes["loss"]) - packed + drawn
    b.require("line_pack_from_flow", outflow >= -b.by_block(pipes["max_reverse_dam3_per_day"]), used)
    b.inject("gas", drawn - packed, pipes["to_node"])
    b.waste.append((drawn, drawn))
    b.tie_costs.append(drawn * 0.1)

    b.report("line_pack_dam3_per_day", packed - drawn, "Gas held back in the pipe", "dam3/day")
    b.report_marginal(
        "line_pack_value_per_dam3", -room, "The stage's saving from one more dam3 of line pack", "money/dam3"
    )
