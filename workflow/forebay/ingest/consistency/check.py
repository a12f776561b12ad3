"""Runs the checks between the columns and rows of the asset tables, once `changes` have been applied."""

import numpy as np

from forebay.errors import quote
from forebay.ingest.consistency.flexibility import check_flexibility
from forebay.ingest.consistency.gas import check_gas_assets, check_sizes
from forebay.ingest.consistency.limits import check_limits, report_cells
from forebay.ingest.consistency.power_nodes import check_power_nodes
from forebay.ingest.consistency.rivers import check_rivers
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline


def check_assets(assets: dict[str, Assets], timeline: Timeline | None) -> None:
    """Report every number or name of an asset that contradicts another."""
    for table in assets.values():
        _check_ends(table.rows)
        check_limits(table, timeline)
    check_rivers(assets["hydro"])
    _check_evaporation(assets["hydro"])
    _check_fuels(assets["thermal"])
    check_sizes(assets["pipelines"])
    _check_coordinates(assets["buses"].rows)
    _check_coordinates(assets["gas_nodes"].rows)
    check_gas_assets(assets)
    check_flexibility(assets)
    check_power_nodes(assets["power_nodes"])


def _check_ends(rows: Rows) -> None:
    if rows.table.ends:
        one, other = rows.table.ends
        looped = rows.filled(other) & (rows[one] == rows[other])
        rows.flag(looped, other, f"is also this row's `{one}`, which makes a loop", "Name a different one")


def _check_coordinates(rows: Rows) -> None:
    for one, other in (("x", "y"), ("y", "x")):
        alone = rows.filled(one) & rows.empty(other)
        rows.flag(alone, other, f"is empty, but `{one}` is not", "Give both coordinates, or neither")


def _check_evaporation(hydro: Assets) -> None:
    rate = "evaporation_mm_per_day"
    dry = (np.abs(hydro[rate]) > 0) & (hydro["area_at_max_km2"] == 0) & (hydro["area_at_min_km2"] == 0)
    # One line for a plant, though its twelve seasonal rates may stand in twelve rows.
    report_cells(
        hydro,
        dry & (dry.cumsum(axis=0) == 1),
        [rate],
        lambda _, plant: f"{quote(hydro.names[plant])} has evaporation but no surface area",
        f"Give `area_at_min_km2` and `area_at_max_km2` in {hydro.rows.file}",
    )


def _check_fuels(thermal: Assets) -> None:
    rows = thermal.rows
    no_node = rows.empty("gas_node")
    rows.flag(
        rows.filled("gas_node") & rows.empty("gas_dam3_per_mwh"),
        "gas_dam3_per_mwh",
        "is empty, but the plant has a `gas_node`",
        "Give the gas that it burns for each MWh, about 0.19 for a combined cycle",
    )
    burns = no_node & rows.filled("gas_dam3_per_mwh")
    rows.flag(
        burns,
        "gas_node",
        "is empty, but the plant has a `gas_dam3_per_mwh`",
        "Name the node where it takes gas, or empty both",
    )
    report_cells(
        thermal,
        ~np.isnan(thermal["backup_cost_per_mwh"]) & no_node & ~burns,
        ["backup_cost_per_mwh"],
        lambda _, plant: f"{quote(thermal.names[plant])} has a backup fuel but no `gas_node`",
        "Only a gas plant has a backup fuel; put any other plant's cost in `cost_per_mwh`",
    )
