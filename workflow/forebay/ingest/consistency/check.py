"""Checks between the columns and rows of the asset tables, once `changes` have been applied."""

from collections.abc import Callable

import numpy as np

from forebay.case.schema import Column
from forebay.errors import quote
from forebay.ingest.consistency.pipes import check_sizes
from forebay.ingest.consistency.rivers import check_rivers
from forebay.ingest.parse.periods import period_text
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline


def check_assets(assets: dict[str, Assets], timeline: Timeline | None) -> None:
    for table in assets.values():
        _check_ends(table.rows)
        _check_limits(table, timeline)
    check_rivers(assets["hydro"])
    _check_evaporation(assets["hydro"])
    _check_fuels(assets["thermal"])
    check_sizes(assets["pipelines"])
    _check_coordinates(assets["buses"].rows)
    _check_coordinates(assets["gas_nodes"].rows)


def _report(
    assets: Assets, mask: np.ndarray, columns: list[str], describe: Callable[[int, int], str], remedy: str
) -> None:
    """Report the (stage, asset) cells under `mask`, once for each row that causes some."""
    stages, places = np.nonzero(mask)
    causes = np.max([assets.origins[column][stages, places] for column in columns], axis=0)
    firsts = np.unique(np.stack([causes, places]), axis=1, return_index=True)[1]
    assets.rows.findings.add_alike(
        (
            assets.problem(stages[n], places[n], columns, describe(stages[n], places[n]), remedy)
            for n in firsts
        ),
        len(firsts),
    )


def _check_ends(rows: Rows) -> None:
    if rows.table.ends:
        one, other = rows.table.ends
        looped = rows.filled(other) & (rows[one] == rows[other])
        rows.flag(looped, other, f"is also this row's `{one}`, which makes a loop", "Name a different one")


def _check_coordinates(rows: Rows) -> None:
    for one, other in (("x", "y"), ("y", "x")):
        alone = rows.filled(one) & rows.empty(other)
        rows.flag(alone, other, f"is empty, but `{one}` is not", "Give both coordinates, or neither")


def _check_limits(assets: Assets, timeline: Timeline | None) -> None:
    # No level can lie within limits that cross, so levels are checked only where they do not.
    crossed = np.zeros(len(assets.rows), dtype=bool)
    for column in sorted(assets.rows.table.columns, key=lambda column: column.binds != "always"):
        # Without the stages, it is not known whether a change brings a level within its limits.
        if column.binds != "always" and timeline is None and len(assets.changes):
            continue
        for limit, side in ((column.at_least, "below"), (column.at_most, "above")):
            if limit:
                broken = _broken(assets, column, limit, side)
                if column.binds == "always":
                    crossed |= broken.any(axis=0)
                else:
                    broken &= ~crossed
                _report_limit(assets, broken, column.name, limit, side, timeline)


def _broken(assets: Assets, column: Column, limit: str, side: str) -> np.ndarray:
    breaks = np.less if side == "below" else np.greater
    broken = breaks(assets[column.name], assets[limit])
    if column.binds == "start":
        # Limits hold at a stage's end, so one that tightens in the first stage may start from outside.
        broken[0] &= breaks(assets.rows[column.name], assets.rows[limit])
        broken[1:] = False
    elif column.binds == "end":
        broken[:-1] = False
    return broken


def _report_limit(
    assets: Assets, broken: np.ndarray, column: str, limit: str, side: str, timeline: Timeline | None
) -> None:
    def value(name: str, stage: int, asset: int) -> str:
        by_default = assets.rows.empty(name)[asset] and assets.origins[name][stage, asset] < 0
        return f"{assets[name][stage, asset]:.12g}" + (" by default" if by_default else "")

    def describe(stage: int, asset: int) -> str:
        changed = max(assets.origins[name][stage, asset] for name in (column, limit)) >= 0
        when = f" in {period_text(timeline.periods[stage])}" if changed and timeline else ""
        return (
            f"`{column}` of {quote(assets.names[asset])} ({value(column, stage, asset)}) "
            f"is {side} its `{limit}` ({value(limit, stage, asset)}){when}"
        )

    _report(assets, broken, [column, limit], describe, "Correct one of the two")


def _check_evaporation(hydro: Assets) -> None:
    rate = "evaporation_mm_per_day"
    dry = (np.abs(hydro[rate]) > 0) & (hydro["area_at_max_km2"] == 0) & (hydro["area_at_min_km2"] == 0)
    # One line for a plant, though its twelve seasonal rates may stand in twelve rows.
    _report(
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
    _report(
        thermal,
        ~np.isnan(thermal["backup_cost_per_mwh"]) & no_node & ~burns,
        ["backup_cost_per_mwh"],
        lambda _, plant: f"{quote(thermal.names[plant])} has a backup fuel but no `gas_node`",
        "Only a gas plant has a backup fuel; put any other plant's cost in `cost_per_mwh`",
    )
