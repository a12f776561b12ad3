"""Builds the fuels and cost curves of thermal plants, and sets the price of carbon."""

import numpy as np
import xarray as xr

from forebay.ingest.datasets.constraints import as_written
from forebay.ingest.findings import listing
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows, Tables


def plant_tables(tables: Tables, assets: dict[str, Assets]) -> dict[str, xr.Dataset]:
    """Return the fields `thermal_fuels` and `thermal_segments`, and report their faults."""
    listed, segments, thermal = tables["thermal_fuels"], tables["thermal_segments"], assets["thermal"]
    on_gas = thermal.names[thermal.rows["gas_node"] != ""]
    by_the_gj = np.setdiff1d(listed["thermal"], on_gas)
    if len(listed):
        _check_fuels(listed, thermal, by_the_gj)
    if len(segments):
        _check_segments(segments, thermal, by_the_gj if listed.readable else thermal.names)
    thermal.rows.flag(
        (thermal.rows["backup_co2_t_per_mwh"] > 0) & thermal.lacking("backup_cost_per_mwh"),
        "backup_co2_t_per_mwh",
        "is given, but the plant has no `backup_cost_per_mwh`",
        "Give both, or neither",
    )
    if unused := [name for name in assets["fuels"].names if name not in listed["fuel"]]:
        listed.findings.warn(f"No plant burns {listing(unused)}. Say which do in {listed.file}.")
    return {
        "thermal_fuels": as_written(listed, "plant_fuel"),
        "thermal_segments": as_written(segments, "segment"),
    }


def price_carbon(assets: dict[str, Assets], default: float) -> None:
    """Give the case's price to the buses that have none of their own."""
    price, thermal = assets["buses"]["carbon_price_per_t"], assets["thermal"]
    price[np.isnan(price)] = default
    rates = (thermal["co2_t_per_mwh"], thermal["backup_co2_t_per_mwh"], assets["fuels"]["co2_t_per_gj"])
    if price.any() and not any(rate.any() for rate in rates):
        thermal.rows.findings.warn(
            "Carbon has a price, but no plant emits any. "
            "Give `co2_t_per_mwh` in thermal.csv, or `co2_t_per_gj` in fuels.csv."
        )


def _check_fuels(listed: Rows, thermal: Assets, by_the_gj: np.ndarray) -> None:
    whole = np.flatnonzero(listed.filled("thermal") & listed.filled("fuel"))
    keys = [listed[key][whole] for key in ("thermal", "fuel")]
    listed.flag_repeats(whole, keys, "fuel", "the same plant and fuel")
    listed.flag(
        (listed["gj_per_mwh"] < 3.6) | (listed["gj_per_mwh"] > 100),
        "gj_per_mwh",
        "is an efficiency over 100% or under 3.6%",
        "Give it in GJ/MWh: 9 is an efficiency of 40%",
    )
    thermal.rows.flag(
        np.isin(thermal.names, by_the_gj) & (thermal["co2_t_per_mwh"] > 0).any(axis=0),
        "co2_t_per_mwh",
        f"would never apply, as the plant burns only the fuels in {listed.file}",
        "Empty it, and give each fuel its `co2_t_per_gj`",
    )


def _check_segments(segments: Rows, thermal: Assets, by_the_gj: np.ndarray) -> None:
    plant, start = segments.positions("thermal", thermal.names), segments["above_mw"].copy()
    whole = np.flatnonzero((plant >= 0) & segments.filled("above_mw"))
    segments.flag_repeats(whole, [plant[whole], start[whole]], "above_mw", "the same plant and output")
    most = np.append(np.fmax(thermal["max_mw"].max(axis=0), thermal.rows["max_mw"]), np.nan)[plant]
    remedy = "Give the output at which the segment begins, not that at which it ends"
    segments.flag((start >= most) & (most > 0), "above_mw", "is not below the plant's `max_mw`", remedy)
    segments.flag(
        (plant >= 0) & (segments["heat_rate_factor"] > 1) & ~np.isin(segments["thermal"], by_the_gj),
        "heat_rate_factor",
        "needs a plant that has rows in thermal_fuels.csv and no `gas_node`",
        "Use `extra_cost_per_mwh` for any other plant",
    )
    order = whole[np.lexsort((start[whole], plant[whole]))]
    for column in ("extra_cost_per_mwh", "heat_rate_factor"):
        falls = order[1:][(np.diff(plant[order]) == 0) & (np.diff(segments[column][order]) < 0)]
        segments.flag(
            np.isin(np.arange(len(segments)), falls),
            column,
            "is less than in the plant's segment below, so the cost curve is not convex",
            "Give each segment's own figure, rising with output; merge those in which it falls",
        )
