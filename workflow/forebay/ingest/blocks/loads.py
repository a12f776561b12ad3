"""Gives demand, renewable output and gas demand their values by stage and block, from tables and series."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.case.settings import Blocks
from forebay.errors import Problem
from forebay.ingest.blocks.build import Loads, fill_blocks
from forebay.ingest.blocks.demand import demand_by_block
from forebay.ingest.blocks.quantity import BlockLoad
from forebay.ingest.blocks.shares import with_block_shares
from forebay.ingest.config.document import FILE
from forebay.ingest.findings import Repair, listing
from forebay.ingest.series.feeds import Feeds
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows, Tables
from forebay.ingest.times.feed import Feed
from forebay.ingest.times.timeline import Timeline

STEADY = "demand_dam3_per_day"
_TABLES = (("demand", "buses", 1), ("renewable_output", "renewables", -1), ("gas_demand", "gas_nodes", 1))


@dataclass(frozen=True)
class LoadBlocks:
    """The load blocks of every stage: their hours, and the loads in them."""

    timeline: Timeline  # with the blocks' final hours
    loads: Loads
    curves: xr.Dataset  # as `Case.curves`
    assumptions: list[Repair]


def build_blocks(
    tables: Tables, assets: dict[str, Assets], feeds: Feeds, timeline: Timeline, blocks: Blocks
) -> LoadBlocks:
    """Return the blocks' hours, and demand, renewable output and gas demand in each block."""
    timeline = with_block_shares(timeline, tables["block_shares"], blocks)
    parts, findings = [], tables["demand"].findings
    lost = any(table in feeds.lost for table, _, _ in _TABLES)
    fed = any(feeds.of(table) for table, _, _ in _TABLES)
    if blocks.count and not fed and not lost:
        message = "fits blocks to raw series, and the case has none for demand or renewable output"
        remedy = "Add one under `series`, or give `blocks.shares` instead"
        findings.add(Problem(FILE, message, remedy, column="blocks.count"))
    for table, owners, sign in _TABLES:
        rows, names = tables[table], tables[owners]["name"]
        _check_overlap(rows, names, feeds.of(table), fitted=bool(blocks.count) and (fed or lost))
        parts.append(BlockLoad(rows, names, demand_by_block(rows, names, timeline), feeds.of(table), sign))
    loads, assumptions = Loads(*parts), list[Repair]()
    add_steady_demand(loads.gas, assets["gas_nodes"])
    timeline, curves = fill_blocks(loads, timeline, blocks, findings, assumptions)
    return LoadBlocks(timeline, loads, curves, assumptions)


def add_steady_demand(gas: BlockLoad, nodes: Assets) -> None:
    """Give the nodes that have neither rows nor a series the demand of their own row."""
    steady = ~gas.fed & ~np.isin(gas.names, gas.rows["node"])
    gas.amounts[:, :, steady] = np.nan_to_num(nodes[STEADY][:, None, steady])


def _check_overlap(rows: Rows, names: np.ndarray, feeds: list[Feed], fitted: bool) -> None:
    """Report where the table and the series contradict each other."""
    places, add = rows.positions(rows.table.headings[2], names), rows.findings.add
    forecast = [place for feed in feeds if feed.keys.forecast for place in feed.places]
    for feed in feeds:
        own, listed = names[feed.places], np.isin(feed.places, places)
        if feed.keys.forecast:
            if rows.readable and not listed.all():
                message = f"is true, but {rows.file} has no rows for {listing(own[~listed])}"
                add(feed.problem("forecast", message, "Give each stage's mean there, or remove `forecast`"))
        elif len(mixed := own[np.isin(feed.places, forecast)]):
            message = f"adds to {listing(mixed)}, whose mean another series takes from {rows.file}"
            add(feed.problem(None, message, "Set `forecast: true` for both, or for neither"))
        elif listed.any():
            remedy = "Remove those rows, or set `forecast: true` to take only the shape from the series"
            add(feed.problem(None, f"gives {listing(own[listed])}, and so does {rows.file}", remedy))
    rows.flag(
        rows.filled("block") & np.isin(places, forecast),
        "block",
        "names a block, but a series with `forecast: true` gives this asset its shape",
        "Give one row for each stage, with the stage's mean and `block` empty",
    )
    if fitted:
        rows.flag(
            rows.filled("block"),
            "block",
            "names a block, but under `blocks.count` the blocks' durations are not known beforehand",
            "Leave `block` empty, or give `blocks.shares` in case.yaml instead",
        )
