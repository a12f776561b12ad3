"""From a case's folder to a `Case`, with its settings and tables checked against each other."""

from collections.abc import Sequence
from pathlib import Path

from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem
from forebay.ingest.blocks.demand import tier_shares
from forebay.ingest.blocks.loads import STEADY
from forebay.ingest.checks.balancing import check_balancing
from forebay.ingest.checks.hourly import check_hourly
from forebay.ingest.checks.report_files import report_files
from forebay.ingest.checks.sizing import check_sizing
from forebay.ingest.checks.studies import check_sampling, check_studies, check_tree_size
from forebay.ingest.checks.what_if import check_what_ifs
from forebay.ingest.config.document import FILE
from forebay.ingest.config.layers import may_extend
from forebay.ingest.config.read import Draft, draft_settings
from forebay.ingest.datasets.build import case_datasets, finished_case, inflow_datasets, read_assets
from forebay.ingest.datasets.history import table_gauges
from forebay.ingest.findings import Findings
from forebay.ingest.series.feeds import Feeds, read_feeds
from forebay.ingest.series.profiles import read_profiles
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.read import Tables
from forebay.ingest.times.timeline import Timeline


def check_case(folder: Path, overrides: Sequence[str] = ()) -> tuple[Settings, Case]:
    """Read `case.yaml` and the tables, and check each against the other. Raises with every fault of both."""
    findings = Findings()
    try:
        draft = draft_settings(folder, overrides, findings)
    except InputError as error:
        findings.problems += error.problems
        # The tables of a newer format would only be misjudged.
        known_format = error.problems[0].column != "format"
        if (folder / FILE).exists() and known_format and not may_extend(folder, overrides):
            _check_without_stages(*read_assets(folder, None, None, findings)[:2])
        raise InputError(findings.problems) from None

    settings = draft.settings
    timed = draft.sound("blocks") and all(
        draft.sound("horizon", k) for k in ("start", "step", "stages", "buffer_stages")
    )
    timeline = Timeline.of(settings) if timed else None
    tables, assets, tied = read_assets(folder, settings, timeline, findings)
    feeds = read_feeds(folder, settings, tables, findings)
    feeds.repairs += tied
    if not draft.sound("series"):
        feeds.lost.update(tables)
    if settings.studies:
        _require_demand(tables, assets, feeds, settings)
    _warn_of_unused(tables, settings)
    check_studies(draft, assets)
    check_what_ifs(draft, assets)
    datasets = {}
    if timeline is None:
        _check_without_stages(tables, assets)
    else:
        datasets = case_datasets(tables, assets, feeds, timeline, settings)
        if draft.sound("inflows"):
            datasets |= inflow_datasets(tables, feeds, timeline, settings.inflows.chosen)
            check_sampling(draft, datasets)
            check_tree_size(draft, datasets)
    _check_short_term(folder, draft, None if findings.problems else Case(**datasets, warnings=()))
    if draft.sound("report"):
        try:
            report_files(folder, settings)
        except InputError as error:
            findings.problems += error.problems
    _place_keys(draft)
    return settings, finished_case(datasets, findings)


def _check_short_term(folder: Path, draft: Draft, case: Case | None) -> None:
    profiles = read_profiles(folder, draft.settings, draft.document.findings)
    if draft.settings.hourly and all(map(draft.sound, ("hourly", "profiles", "series"))):
        check_hourly(draft, case, profiles)
    if draft.settings.balancing and draft.sound("balancing") and draft.sound("profiles"):
        check_balancing(draft, case, profiles)
    if draft.settings.sizing and draft.sound("sizing") and draft.sound("profiles"):
        check_sizing(draft, case, profiles)


def _place_keys(draft: Draft) -> None:
    """Give the faults that were found from the settings alone the lines on which their keys stand."""
    document = draft.document
    problems = document.findings.problems
    for number, problem in enumerate(problems):
        if problem.file == FILE and problem.row is None and problem.column:
            placed = document.problem(tuple(problem.column.split(".")), problem.message, problem.remedy)
            problems[number] = placed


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
    for name, cause in unused.items():
        if len(rows := tables[name]):
            rows.findings.warn(f"{rows.file} is not used, because {cause}.")


def _check_without_stages(tables: Tables, assets: dict[str, Assets]) -> None:
    tier_shares(tables["deficit_tiers"], assets["buses"])
    table_gauges(tables["inflow_history"], assets["hydro"].names)
