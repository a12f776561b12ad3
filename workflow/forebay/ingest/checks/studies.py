"""Checks what the studies and the solver's settings ask of the tables."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from forebay.case.chain import Chain
from forebay.case.schema import ASSET_TABLES, STORAGE_TABLES
from forebay.case.sequences import historical_sequences
from forebay.case.settings import MAX_TREE_PATHS, Settings
from forebay.errors import Problem, quote
from forebay.ingest.blocks.loads import STEADY
from forebay.ingest.checks.endless import check_endless
from forebay.ingest.config.document import Key
from forebay.ingest.config.read import DraftSettings
from forebay.ingest.findings import series, suggest
from forebay.ingest.series.feeds import Feeds
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Tables
from forebay.ingest.times.timeline import complete_years


def check_studies(draft: DraftSettings, tables: Tables, assets: dict[str, Assets], feeds: Feeds) -> None:
    """Check that there is something to plan, and that the studies that alter no input have what they need."""
    if draft.settings.studies:
        _require_demand(tables, assets, feeds, draft.settings)
    _warn_of_unused(tables, draft.settings)
    unaltered = {name: study for name, study in draft.settings.studies.items() if not study.alters}
    check_needs(replace(draft, settings=draft.settings.model_copy(update={"studies": unaltered})), assets)


def check_needs(draft: DraftSettings, assets: dict[str, Assets]) -> None:
    """Check that `assets` have what every study of `draft` needs."""
    for name in draft.settings.studies:
        _check_foresight(draft, name)
    stores = [assets[name].rows for name in STORAGE_TABLES]
    if all(rows.readable and not rows.faulty["name"].any() for rows in stores):
        known = [name for rows in stores for name in rows["name"]]
        known += list(assets["pipelines"].names[(assets["pipelines"]["line_pack_share"] != 0).any(axis=0)])
        valued = draft.settings.value_of_storage
        named: dict[Key, str] = {("value_of_storage", place): store for place, store in enumerate(valued)}
        for name, study in draft.settings.studies.items():
            idle = enumerate(study.without_storage)
            named |= {("studies", name, "without_storage", n): it for n, it in idle if it not in valued}
        for key, store in named.items():
            if store not in known:
                message = f"{quote(store)} is in neither {stores[0].file} nor {stores[1].file}"
                if others := [rows.file for rows in stores[2:] if len(rows)]:
                    message += f", nor in {' or '.join(others)}"
                draft.document.report(key, message, suggest(store, known))

    if pressed := [name for name, study in draft.settings.studies.items() if study.gas_flow == "pressure"]:
        _check_pressure_limits(pressed[0], assets["pipelines"], assets["gas_nodes"])

    blind = [name for name, study in draft.settings.studies.items() if study.gas == "check"]
    if blind and assets["buses"].rows.readable and not len(assets["buses"].names):
        message = "`check` tests a power plan, and the case has no power system"
        draft.document.report(("studies", blind[0], "gas"), message, "Use `integrated`")
    elif blind:
        nodes = assets["gas_nodes"]
        used = [assets[it].rows.positions("gas_node", nodes.names) for it in ("thermal", "power_to_gas")]
        fed = np.isin(np.arange(len(nodes.names)), np.concatenate(used))
        nodes.rows.flag(
            fed & nodes.lacking("reference_price_per_dam3"),
            "reference_price_per_dam3",
            f"is empty, but a plant trades gas here in study {quote(blind[0])}, which has `gas: check`",
            "Give the price that the plan should assume",
        )


def _check_foresight(draft: DraftSettings, name: str) -> None:
    study, key = draft.settings.studies[name], ("studies", name)
    foresight, report = study.foresight, draft.document.report
    if study.deterministic and study.risk.averse:
        message = "weighs outcomes, and a deterministic plan has only one"
        report((*key, "risk"), message, "Remove `risk` or `deterministic`")
    if study.deterministic and foresight.scenarios:
        message = "is compared with a policy, and a deterministic study has none"
        report((*key, "foresight"), message, "Move it to a study without `deterministic`")
    if foresight.samples_prices and foresight.scenarios in (0, "all"):
        message = "has a price deviation, which needs a number of scenarios to sample"
        report((*key, "foresight"), message, "Give it `scenarios`, such as 200")


def check_scenarios(draft: DraftSettings, datasets: dict[str, xr.Dataset]) -> None:
    """Check that the inflows can be sampled, or enumerated, as the settings ask."""
    check_endless(draft, datasets)
    _check_sampling(draft, datasets)
    _check_tree_size(draft, datasets)


def _check_sampling(draft: DraftSettings, datasets: dict[str, xr.Dataset]) -> None:
    """Check that historical sampling has a history to follow.

    It must run last: after any other fault, the history may not be what its files hold.
    """
    settings, history = draft.settings, datasets["inflow_history"]
    if settings.simulation.sampling != "historical":
        return
    if not settings.inflows.chosen.needs:
        message, remedy = (
            f"follows the history, which `inflows.model: {settings.inflows.model}` ignores",
            "Use `historical` or `par` there",
        )
    elif draft.document.findings.problems:
        return
    elif not history.sizes["record"]:
        message, remedy = "follows the inflow history, and the case has none", "Add one, or use `in-sample`"
    elif not len(years := historical_sequences(datasets["time"], history)[0]):
        message = "finds no run of the history as long as the horizon in which every plant is measured"
        remedy = "Fill the gaps, shorten `horizon`, or use `out-of-sample`"
    else:
        begun = (history["season"] == datasets["time"]["season"][0]).values
        firsts = np.unique(history["year"].values[begun & ~np.isnan(history["m3s"].values).all(axis=1)])
        if len(lost := np.setdiff1d(firsts, years)):
            draft.document.findings.warn(
                f"The simulation leaves out {len(lost):,} of the history's {len(firsts):,} years, whose "
                f"sequences meet a gap: {series([str(year) for year in lost])}."
            )
        return
    draft.document.report(("simulation", "sampling"), f"`historical` {message}", remedy)


def _outcomes(settings: Settings, datasets: dict[str, xr.Dataset]) -> list[int]:
    """Return how many outcomes each stage has, through the buffer."""
    time, given = datasets["time"], (datasets["inflows"]["probability"].values > 0).sum(axis=1)
    years = complete_years(datasets["inflow_history"], time.attrs["seasons"])[time["season"].values]
    model = settings.inflows.chosen
    counts = np.where(given > 0, given, [model.outcome_count(int(count)) for count in years])
    uncertain = np.zeros(len(counts), dtype=bool)
    for name, table in ASSET_TABLES.items():
        for column in table.headings:
            if column.endswith("_deviation"):
                values = datasets["regimes"].get(f"{name}.{column}", datasets[name][column])
                uncertain |= (values > 0).any(set(values.dims) - {"stage"}).values
    return [
        count * settings.uncertainty.draws(count) if count and deviates else count
        for count, deviates in zip(counts.tolist(), uncertain, strict=True)
    ]


def _check_tree_size(draft: DraftSettings, datasets: dict[str, xr.Dataset]) -> None:
    """Report each key that asks for the whole scenario tree, if that has too many paths."""
    chain = Chain.read(datasets["regimes"], datasets["time"].sizes["stage"], 0)
    paths, studies = chain.paths(_outcomes(draft.settings, datasets)), draft.settings.studies
    if paths <= MAX_TREE_PATHS:
        return
    size = f"{paths:,}" if paths < 10**12 else f"about 1e{math.log10(paths):.0f}"
    buffer = ", buffer included" if draft.settings.horizon.buffer_stages else ""
    message = f"walks the whole tree, which has {size} paths{buffer}; the limit is {MAX_TREE_PATHS:,}"
    endless = draft.settings.horizon.repeat and all(study.ends_on is None for study in studies.values())
    if draft.settings.sddp.stop == "gap" and not endless:
        draft.document.report(("sddp", "stop"), f"`gap` {message}", "Use `statistical`, or fewer stages")
    if draft.settings.simulation.scenarios == "all":
        draft.document.report(("simulation", "scenarios"), f"`all` {message}", "Give a number, such as 200")
    for name, study in studies.items():
        if study.foresight.scenarios == "all":
            key = ("studies", name, "foresight", "scenarios")
            draft.document.report(key, f"`all` {message}", "Give a number, such as 200")


def _check_pressure_limits(study: str, pipes: Assets, nodes: Assets) -> None:
    rows = pipes.rows
    tied = rows.filled("weymouth_k") | rows.filled("length_km") | rows.filled("max_compression")
    ends = [rows.positions(end, nodes.names)[tied] for end in ("from_node", "to_node")]
    reason = f"study {quote(study)} has `gas_flow: pressure`"
    nodes.rows.flag(
        np.isin(np.arange(len(nodes.names)), ends) & nodes.lacking("max_bar"),
        "max_bar",
        f"is empty, but a pipe ties this node's pressure and {reason}",
        "Give the highest absolute pressure that the node may have",
    )
    if len(rows) and rows.readable and rows.empty("weymouth_k").all() and not tied.any():
        remedy = "Give it, or `length_km` and `diameter_mm`; or use `gas_flow: transport`"
        rows.flag(
            np.arange(len(rows)) == 0, "weymouth_k", f"is empty for every pipeline, but {reason}", remedy
        )


def _require_demand(tables: Tables, assets: dict[str, Assets], feeds: Feeds, settings: Settings) -> None:
    demands = tables["demand"], tables["gas_demand"]
    fed = any(feeds.of(rows.table.name) or rows.table.name in feeds.lost for rows in demands)
    nodes = assets["gas_nodes"]
    steady = (nodes[STEADY] > 0).any() or nodes.rows.faulty[STEADY].any()
    if not fed and not steady and all(rows.readable and not len(rows) for rows in demands):
        message = "is missing or has no rows, and so is gas_demand.csv, so there is nothing to plan"
        remedy = "Add demand for power or for gas, as a table or under `series` in case.yaml"
        if settings.balancing or settings.sizing:
            remedy += "; or write `studies: {}` there for no monthly plan"
        demands[0].findings.add(Problem(demands[0].file, message, remedy))


def _warn_of_unused(tables: Tables, settings: Settings) -> None:
    flexible = ("batteries", "pumped_hydro", "pumps", "flexible_loads", "power_to_gas")
    unused = {} if settings.studies else dict.fromkeys(flexible, "the case has no studies")
    unused |= {} if settings.balancing else {"power_nodes": "case.yaml has no `balancing`"}
    unused |= {} if settings.studies else {"regimes": "the case has no studies"}
    if settings.studies and len(tables["regimes"]) and (settings.balancing or settings.sizing):
        tables["regimes"].findings.warn(
            "Balancing and sizing use the tables without the changes of any regime."
        )
    for name, cause in unused.items():
        if len(rows := tables[name]):
            rows.findings.warn(f"{rows.file} is not used, because {cause}.")
