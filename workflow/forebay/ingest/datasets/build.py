"""From a case's tables to the fields of a `Case`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.inflow_models.protocol import InflowModel
from forebay.ingest.blocks.demand import deficit_tiers, require_shortage_costs
from forebay.ingest.blocks.loads import read_loads
from forebay.ingest.blocks.shares import with_block_shares
from forebay.ingest.checks.plausibility import doubts
from forebay.ingest.consistency.check import check_assets
from forebay.ingest.consistency.flexibility import check_flexibility
from forebay.ingest.consistency.gas import check_gas_assets, gas_datasets, unclassed
from forebay.ingest.consistency.pipes import with_constants
from forebay.ingest.consistency.power_nodes import check_power_nodes
from forebay.ingest.datasets.constraints import constraint_terms, hydro_planes
from forebay.ingest.datasets.fuels import plant_tables, price_carbon
from forebay.ingest.datasets.history import inflow_history
from forebay.ingest.datasets.history_checks import check_history
from forebay.ingest.datasets.inflows import given_inflows, plants_with_rows
from forebay.ingest.datasets.observations import observations
from forebay.ingest.findings import Findings
from forebay.ingest.repairs import repairs_dataset
from forebay.ingest.series.feeds import Feeds, read_feeds
from forebay.ingest.series.raw import Repair
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.changes import changed_assets
from forebay.ingest.tables.gas_plants import tie_gas_plants
from forebay.ingest.tables.read import Tables, read_tables
from forebay.ingest.times.timeline import Timeline


def read_case(folder: Path, settings: Settings) -> Case:
    """Read the tables, using only the `CASE_KEYS` of `settings`. Raises `InputError` with every fault."""
    findings = Findings()
    timeline = Timeline.of(settings)
    tables, assets, tied = read_assets(folder, settings, timeline, findings)
    feeds = read_feeds(folder, settings, tables, findings)
    feeds.repairs += tied
    datasets = case_datasets(tables, assets, feeds, timeline, settings)
    datasets |= inflow_datasets(tables, feeds, timeline, settings.inflows.chosen)
    return finished_case(datasets, findings)


def read_assets(
    folder: Path, settings: Settings | None, timeline: Timeline | None, findings: Findings
) -> tuple[Tables, dict[str, Assets], list[Repair]]:
    """Also says which plants were tied to gas nodes."""
    tables = read_tables(folder, settings, timeline, findings)
    assets = changed_assets(tables, timeline)
    return tables, assets, checked_assets(tables, assets, timeline)


def checked_assets(tables: Tables, assets: dict[str, Assets], timeline: Timeline | None) -> list[Repair]:
    """Ties plants to gas nodes, checks the assets, and says which plants were tied."""
    tied = tie_gas_plants(tables["gas_plants"], assets["thermal"], assets["gas_nodes"])
    check_assets(assets, timeline)
    check_gas_assets(assets)
    check_flexibility(assets)
    check_power_nodes(assets["power_nodes"])
    return tied


def case_datasets(
    tables: Tables, assets: dict[str, Assets], feeds: Feeds, timeline: Timeline, settings: Settings
) -> dict[str, xr.Dataset]:
    """Every field of `Case` but the inflows."""
    timeline = with_block_shares(timeline, tables["block_shares"], settings.blocks)
    loads, timeline, curves = read_loads(tables, assets["gas_nodes"], feeds, timeline, settings.blocks)
    datasets = {
        "time": timeline.dataset(settings),
        "curves": curves,
        "constraint_terms": constraint_terms(tables, assets["constraints"]),
        "hydro_planes": hydro_planes(tables["hydro_planes"], assets["hydro"]),
        "repairs": repairs_dataset(feeds.repairs),
        "observations": observations(tables, timeline),
        **plant_tables(tables, assets),
    }
    price_carbon(assets, settings.carbon_price_per_t)
    for name, table in assets.items():
        table.lower_unlimited()
        datasets[name] = table.dataset(timeline, settings.currency)
    datasets["pipelines"] = with_constants(datasets["pipelines"], settings.gas_properties)
    for load, places, name in (
        (loads.demand, "buses", "demand_mw"),
        (loads.gas, "gas_nodes", "demand_dam3_per_day"),
        (loads.renewables, "renewables", "available_mw"),
    ):
        dimensions = ("stage", "block", tables[places].table.dimension)
        datasets[places] = datasets[places].assign_coords(timeline.block_coordinate)
        datasets[places][name] = (
            dimensions,
            load.amounts,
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


def finished_case(datasets: dict[str, xr.Dataset], findings: Findings) -> Case:
    findings.raise_problems()
    case = Case(**datasets, warnings=())
    # The report prints warnings as plain text, without the marks that set names off in a terminal.
    return replace(
        case, warnings=tuple(text.replace("`", "") for text in (*findings.warnings, *doubts(case)))
    )
