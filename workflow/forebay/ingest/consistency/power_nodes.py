"""Checks the rows of `power_nodes` beyond what the schema says of each column."""

import numpy as np

from forebay.ingest.findings import listing
from forebay.ingest.tables.assets import Assets


def check_power_nodes(nodes: Assets) -> None:
    """Report the units whose cells contradict one another or have no effect."""
    rows = nodes.rows
    later = np.any([(origins[1:] != origins[0]).any(axis=0) for origins in nodes.origins.values()], axis=0)
    if later.any():
        rows.findings.warn(
            f"Balancing uses the numbers of the first stage, so later changes to "
            f"{listing(nodes.names[later])} have no effect."
        )
    # A cell that was refused would only mislead the checks that follow.
    sound = ~np.any(list(rows.faulty.values()), axis=0)

    def refuse(mask: np.ndarray, column: str, message: str, remedy: str) -> None:
        rows.flag(mask & sound, column, message, remedy)
        sound[mask] = False

    def above_zero(column: str) -> np.ndarray:
        return nodes[column][0] > 0

    feeds, draws, buffered = above_zero("max_gen_mw"), above_zero("max_load_mw"), above_zero("capacity_mwh")
    process, profiled = rows["process"], rows.filled("profile")
    driven = profiled | ~np.isnan(nodes["process_mw"][0])
    chosen = (process != "none") & ~driven

    refuse(
        rows.empty("max_gen_mw") & rows.empty("max_load_mw") & ~feeds & ~draws,
        "max_gen_mw",
        "is empty, and so is `max_load_mw`",
        "Give the most that the unit feeds in, or draws, or both",
    )
    refuse(~np.isin(nodes["converters"][0], (1, 2)), "converters", "is neither 1 nor 2", "Write one of them")
    remedy = "Give its `capacity_mwh`, or write a generator and a load in two rows"
    refuse(~buffered & feeds & draws, "capacity_mwh", "leaves a two-way unit with no store", remedy)
    remedy = "Write `supply` for a generator, or `demand` for a load"
    refuse((process == "none") & driven, "process", "names no process, but one is driven", remedy)
    unfit = (process == "none") | (feeds & (process == "demand")) | (draws & (process == "supply"))
    refuse(~buffered & unfit, "process", "does not fit a unit with no `capacity_mwh`", remedy)
    refuse(buffered & rows.empty("initial_mwh"), "initial_mwh", "is empty", "Give the level at the start")
    refuse(profiled & rows.filled("process_mw"), "process_mw", "is given beside a `profile`", "Keep one")
    for side, other_way in (("gen", draws), ("load", feeds)):
        refuse(
            above_zero(f"min_{side}_mw") & other_way & (nodes["converters"][0] == 1),
            f"min_{side}_mw",
            "keeps the only converter from ever turning round",
            "Remove it, or set `converters` to 2",
        )
    refuse(
        above_zero("initial_gen_mw") & above_zero("initial_load_mw") & (nodes["converters"][0] == 1),
        "initial_load_mw",
        "has the only converter drawing while it feeds in",
        "Set this or `initial_gen_mw` to 0",
    )
    # A limit of 0 takes a unit out of service, and its other cells may stay.
    sides = [
        (
            used | rows.filled(f"max_{side}_mw"),
            f"a `max_{side}_mw`",
            tuple(f"{side}_{it}" for it in ("efficiency", "weight", "change_weight", "cost_per_mwh")),
        )
        for side, used in (("gen", feeds), ("load", draws))
    ]
    for used, needs, columns in (
        *sides,
        (profiled, "a `profile`", ("forecast", "profile_scale")),
        (driven, "a `profile` or `process_mw`", ("curtailable", "waste_weight")),
        (buffered, "a `capacity_mwh`", ("self_discharge", "level_weight", "stored_value_per_mwh")),
        (
            chosen,
            "a controllable process",
            ("max_process_mw", "process_weight", "process_cost_per_mwh", "price"),
        ),
    ):
        for column in columns:
            stated = rows.filled(column) & (rows[column] != rows.table[column].default)
            refuse(stated & ~used, column, f"has no effect without {needs}", "Empty the cell, or add that")
