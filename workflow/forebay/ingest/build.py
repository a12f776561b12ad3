"""Builds a `Case` from valid settings, as it stands or as a what-if study alters it.

This is what the `ingest` job runs. It leaves out the checks of `read.py`, so that an edit to those
reruns nothing.
"""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from forebay.case.case import Case
from forebay.case.settings import Settings, Study
from forebay.ingest.blocks.loads import build_blocks
from forebay.ingest.checks.plausibility import plausibility_warnings
from forebay.ingest.config.document import ConfigDocument
from forebay.ingest.config.layers import check_study_layer
from forebay.ingest.consistency.check import check_assets
from forebay.ingest.datasets.build import case_datasets, inflow_datasets
from forebay.ingest.datasets.factors import (
    apply_factors,
)
from forebay.ingest.findings import Findings, within
from forebay.ingest.regimes import RegimeReader
from forebay.ingest.series.feeds import read_feeds
from forebay.ingest.tables.alterations import (
    read_alterations,
)
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.read import read_assets, read_tables
from forebay.ingest.tables.rows import Tables
from forebay.ingest.times.timeline import Timeline


def read_case(folder: Path, settings: Settings) -> Case:
    """Return the case, using only the `CASE_KEYS` of `settings`. Raises `InputError` with every fault."""
    findings, timeline = Findings(), Timeline.of(settings)
    tables = read_tables(folder, settings, timeline, findings)
    regimes, assets = RegimeReader.of(tables), read_assets(tables, timeline)
    return finished_case(_datasets(folder, settings, timeline, tables, assets, regimes, findings), findings)


def read_study_case(folder: Path, settings: Settings, study: str) -> Case:
    """Return the case as a what-if study alters it. Raises `InputError` with every fault."""
    return altered_case(folder, settings, study, ConfigDocument(Findings()))[0]


def altered_case(
    folder: Path, settings: Settings, study: str, document: ConfigDocument
) -> tuple[Case, dict[str, Assets]]:
    """Return a what-if study's case and its assets. Faults are added to those of `document`, and raised."""
    findings, own = document.findings, settings.of_study(study)
    check_study_layer(folder, settings.studies[study].layer, study, document)
    findings.raise_problems()
    timeline = Timeline.of(own)
    tables = read_tables(folder, own, timeline, findings)
    changes, factors = read_alterations(own, study, tables, timeline, document)
    regimes, assets = RegimeReader.of(tables, changes, factors), read_assets(tables, timeline, changes)
    datasets = _datasets(folder, own, timeline, tables, assets, regimes, findings)
    findings.warnings[:] = dict.fromkeys(findings.warnings)
    return finished_case(datasets, findings), assets


def _datasets(
    folder: Path,
    settings: Settings,
    timeline: Timeline,
    tables: Tables,
    assets: dict[str, Assets],
    regimes: RegimeReader,
    findings: Findings,
) -> dict[str, xr.Dataset]:
    """Return the fields of a `Case`, by the phases that follow the reading of the tables."""
    check_assets(assets, timeline)
    feeds = read_feeds(folder, settings, tables, findings)
    blocks = build_blocks(tables, assets, feeds, timeline, settings.blocks)
    datasets = case_datasets(tables, assets, feeds, blocks, settings)
    datasets |= inflow_datasets(tables, feeds, timeline, settings.inflows.chosen)
    if regimes.factors is not None:
        apply_factors(datasets, regimes.factors, timeline, settings.inflows.chosen)
    regimes.add_to(datasets, blocks, settings, findings)
    return datasets


def finished_case(datasets: dict[str, xr.Dataset], findings: Findings) -> Case:
    """Return the `Case` with its warnings, or raise `InputError` if any problem was found."""
    findings.raise_problems()
    case = Case(**datasets, warnings=())
    # The report prints warnings as plain text, without the marks that set names off in a terminal.
    return replace(
        case,
        warnings=tuple(text.replace("`", "") for text in (*findings.warnings, *plausibility_warnings(case))),
    )


def concerns(warning: str, name: str, study: Study) -> bool:
    """Return whether a warning about a study's case is the study's own, and not one of the unaltered case."""
    layer = (f"In {study.layer}: ", within(study.layer, "")) if study.layer else ()
    return warning.replace("`", "").startswith((f"Study {name} ", *layer))
