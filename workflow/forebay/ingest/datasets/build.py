"""Assembles the fields of a `Case` from its tables, assets, series and blocks."""

import numpy as np
import xarray as xr

from forebay.case.settings import Settings
from forebay.inflow_models.protocol import InflowModel
from forebay.ingest.blocks.loads import LoadBlocks
from forebay.ingest.datasets.assets import asset_dataset, lower_unlimited
from forebay.ingest.datasets.chain import read_chain
from forebay.ingest.datasets.constraints import constraint_terms, hydro_planes
from forebay.ingest.datasets.deficit import deficit_tiers, require_shortage_costs, tier_shares
from forebay.ingest.datasets.fuels import plant_tables, price_carbon
from forebay.ingest.datasets.gas import gas_datasets, unclassed
from forebay.ingest.datasets.history import inflow_history, table_gauges
from forebay.ingest.datasets.history_checks import check_history
from forebay.ingest.datasets.inflows import given_inflows, plants_with_rows
from forebay.ingest.datasets.observations import observations
from forebay.ingest.repairs import repairs_dataset
from forebay.ingest.series.feeds import Feeds
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Tables
from forebay.ingest.times.timeline import Timeline


def case_datasets(
    tables: Tables, assets: dict[str, Assets], feeds: Feeds, blocks: LoadBlocks, settings: Settings
) -> dict[str, xr.Dataset]:
    """Return every field of `Case` but the inflows and their history."""
    timeline = blocks.timeline
    assumed = [note for table in assets.values() for note in table.assumptions]
    datasets = {
        "time": timeline.dataset(settings),
        "curves": blocks.curves,
        "constraint_terms": constraint_terms(tables, assets["constraints"]),
        "hydro_planes": hydro_planes(tables["hydro_planes"], assets["hydro"]),
        "repairs": repairs_dataset([*feeds.repairs, *assumed, *blocks.assumptions]),
        "observations": observations(tables, timeline),
        **plant_tables(tables, assets),
        "regimes": read_chain(tables, timeline, min(settings.horizon.repeat, timeline.stages)).to_dataset(),
    }
    return datasets | planned_datasets(tables, assets, blocks, settings)


def planned_datasets(
    tables: Tables, assets: dict[str, Assets], blocks: LoadBlocks, settings: Settings
) -> dict[str, xr.Dataset]:
    """Return the fields of `Case` that `changes` reach, and so may differ by regime."""
    timeline, loads, datasets = blocks.timeline, blocks.loads, {}
    price_carbon(assets, settings.carbon_price_per_t)
    for name, table in assets.items():
        lower_unlimited(table)
        datasets[name] = asset_dataset(table, timeline, settings.currency)
    for load, places, name, factor in (
        (loads.demand, "buses", "demand_mw", "demand_factor"),
        (loads.gas, "gas_nodes", "demand_dam3_per_day", "demand_factor"),
        (loads.renewables, "renewables", "available_mw", "output_factor"),
    ):
        dimensions = ("stage", "block", tables[places].table.dimension)
        datasets[places] = datasets[places].assign_coords(timeline.block_coordinate)
        datasets[places][name] = (
            dimensions,
            load.amounts * assets[places][factor][:, None],
            load.rows.table.columns[-1].attrs(settings.currency),
        )
    power = loads.demand.amounts
    tiers = deficit_tiers(tables["deficit_tiers"], assets["buses"], power, timeline, settings.currency)
    plain = unclassed(assets["gas_classes"], assets["gas_nodes"])
    require_shortage_costs(assets["gas_nodes"], loads.gas.amounts * plain[:, None])
    datasets |= gas_datasets(datasets, assets, timeline, settings)
    return datasets | {"deficit_tiers": tiers}


def inflow_datasets(
    tables: Tables, feeds: Feeds, timeline: Timeline, model: InflowModel
) -> dict[str, xr.Dataset]:
    """Return the fields `inflows` and `inflow_history`, and check that they can serve the inflow model."""
    given, measured, names = tables["inflows"], tables["inflow_history"], tables["hydro"]["name"]
    history = inflow_history(measured, feeds.of("inflow_history"), names, timeline)
    files = np.where(plants_with_rows(measured, names), measured.file, "").astype(object)
    for feed in feeds.of("inflow_history"):
        files[feed.places] = feed.keys.file
    from_history = model.needs is not None and len(names) > 0
    expected = plants_with_rows(given, names) | ((files != "") & from_history)
    inflows = given_inflows(given, names, expected, timeline, from_history)
    if from_history:
        if "inflow_history" not in feeds.lost:
            left = inflows["probability"].values.sum(axis=1) == 0
            check_history(measured, given, history, files, timeline, left, model)
    elif ignored := [file for file in files if file]:
        given.findings.warn(
            f"{ignored[0]} is ignored, because inflows.model is {model.name}"
            f"{'' if len(given) else ', and so no plant has any inflow'}. "
            "Set it to historical or par to use the history."
        )
    elif len(names) and not len(given):
        given.findings.warn(f"{given.file} is missing or has no rows, so no hydro plant has any inflow.")
    return {"inflows": inflows, "inflow_history": history}


def check_without_stages(tables: Tables, assets: dict[str, Assets]) -> None:
    """Check the deficit tiers and the inflow history, as far as can be done without a valid horizon."""
    tier_shares(tables["deficit_tiers"], assets["buses"])
    table_gauges(tables["inflow_history"], assets["hydro"].names)
