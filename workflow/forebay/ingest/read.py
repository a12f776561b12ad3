"""Reads a case's folder and checks all of it. `check_case` shows the phases of `ingest`, in their order."""

from collections.abc import Sequence
from pathlib import Path

from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.errors import InputError
from forebay.ingest.blocks.loads import build_blocks
from forebay.ingest.build import finished_case
from forebay.ingest.checks.outputs import check_outputs
from forebay.ingest.checks.studies import check_scenarios, check_studies
from forebay.ingest.config.document import FILE
from forebay.ingest.config.layers import may_extend
from forebay.ingest.config.read import DraftSettings, draft_settings
from forebay.ingest.consistency.check import check_assets
from forebay.ingest.datasets.build import case_datasets, check_without_stages, inflow_datasets
from forebay.ingest.findings import Findings
from forebay.ingest.regimes import RegimeReader
from forebay.ingest.series.feeds import read_feeds
from forebay.ingest.series.profiles import read_profiles
from forebay.ingest.tables.read import read_assets, read_tables
from forebay.ingest.times.timeline import Timeline
from forebay.ingest.what_if import check_what_ifs


def check_case(folder: Path, overrides: Sequence[str] = ()) -> tuple[Settings, Case]:
    """Return a case's settings and data. Raises `InputError` with every fault of its keys and files."""
    # A faulty profile does not keep the case's own data from being checked, so its faults stand apart.
    findings, of_profiles = Findings(), Findings()

    draft = _read_config(folder, overrides, findings)
    settings = draft.settings
    timeline = Timeline.of(settings) if draft.has_stages else None

    tables = read_tables(folder, settings, timeline, findings)
    regimes, assets = RegimeReader.of(tables), read_assets(tables, timeline)

    check_assets(assets, timeline)

    feeds = read_feeds(folder, settings, tables, findings)
    if not draft.sound("series"):
        feeds.lost.update(tables)
    profiles = read_profiles(folder, settings, of_profiles)
    after_files = findings.position()

    datasets = {}
    if timeline is None:
        check_without_stages(tables, assets)
    else:
        blocks = build_blocks(tables, assets, feeds, timeline, settings.blocks)
        datasets = case_datasets(tables, assets, feeds, blocks, settings)
        regimes.add_to(datasets, blocks, settings, findings)
        if draft.sound("inflows"):
            datasets |= inflow_datasets(tables, feeds, timeline, settings.inflows.chosen)

    with findings.inserting_at(after_files):
        check_studies(draft, tables, assets, feeds)
        check_what_ifs(draft, assets)
    if "inflows" in datasets:
        check_scenarios(draft, datasets)
    case = None if findings.problems else Case(**datasets, warnings=())
    findings.problems += of_profiles.problems
    check_outputs(draft, case, profiles)

    draft.document.place_problems()
    return settings, finished_case(datasets, findings)


def _read_config(folder: Path, overrides: Sequence[str], findings: Findings) -> DraftSettings:
    """Return the draft settings. If `case.yaml` is unreadable, raise its faults with those of the tables."""
    try:
        return draft_settings(folder, overrides, findings)
    except InputError as error:
        findings.problems += error.problems
        # The tables of a newer format would only be misjudged.
        known_format = error.problems[0].column != "format"
        if (folder / FILE).exists() and known_format and not may_extend(folder, overrides):
            tables = read_tables(folder, None, None, findings)
            assets = read_assets(tables, None)
            check_assets(assets, None)
            check_without_stages(tables, assets)
        raise InputError(findings.problems) from None
