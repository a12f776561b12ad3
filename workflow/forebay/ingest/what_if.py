"""The case as a what-if study has it: with its layer, its keys, its changes and its factors."""

from pathlib import Path

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.hourly import LOADS
from forebay.case.settings import Settings, Study
from forebay.errors import InputError, quote
from forebay.inflow_models.protocol import InflowModel
from forebay.ingest.config.document import FILE, Document, read_document
from forebay.ingest.config.layers import findings_in, within
from forebay.ingest.datasets.build import case_datasets, checked_assets, finished_case, inflow_datasets
from forebay.ingest.findings import Findings
from forebay.ingest.formats.sources import candidates
from forebay.ingest.series.feeds import read_feeds
from forebay.ingest.tables.alterations import BY_PERIOD, UNDATED, alteration_rows
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.cells import check_range
from forebay.ingest.tables.changes import changed_assets, check_spans, stages_of
from forebay.ingest.tables.read import Tables, read_tables
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline, described

# The model recalls earlier inflows, and a factor is divided out of them again.
LEAST_LAGGED_FACTOR = 0.01


def read_study_case(folder: Path, settings: Settings, study: str) -> Case:
    """Raises `InputError` with every fault."""
    return altered_case(folder, settings, study, Document(Findings()))[0]


def altered_case(
    folder: Path, settings: Settings, study: str, document: Document
) -> tuple[Case, dict[str, Assets]]:
    """Faults are placed by `document`, added to its findings and raised."""
    findings, own = document.findings, settings.of_study(study)
    _check_layer(folder, settings.studies[study].layer, study, document)
    findings.raise_problems()
    timeline = Timeline.of(own)
    tables = read_tables(folder, own, timeline, findings)
    rows = alteration_rows(own, study, tables, timeline, document)
    check_spans(rows)
    rows.flag_beyond_blocks(timeline.blocks)
    rows = rows.take(np.flatnonzero(~np.any(list(rows.faulty.values()), axis=0)))
    _warn_of_idle(rows, study, timeline)
    _alter_undated(tables, rows)
    of_assets = rows.take(np.flatnonzero(~np.isin(rows["table"], [*BY_PERIOD, *UNDATED])))
    assets = changed_assets(tables, timeline, of_assets)
    tied = checked_assets(tables, assets, timeline)
    feeds = read_feeds(folder, own, tables, findings)
    feeds.repairs += tied
    datasets = case_datasets(tables, assets, feeds, timeline, own)
    datasets |= inflow_datasets(tables, feeds, timeline, own.inflows.chosen)
    _scale_loads(datasets, rows, timeline)
    _scale_inflows(datasets, rows, timeline, own.inflows.chosen)
    findings.warnings[:] = dict.fromkeys(findings.warnings)
    return finished_case(datasets, findings), assets


def concerns(warning: str, name: str, study: Study) -> bool:
    """Whether a warning about the study's case is its own, and not one that the case has anyway."""
    layer = (f"In {study.layer}: ", within(study.layer, "")) if study.layer else ()
    return warning.replace("`", "").startswith((f"Study {name} ", *layer))


def _check_layer(folder: Path, layer: str | None, study: str, document: Document) -> None:
    if layer is None:
        return
    key, path = ("studies", study, "layer"), folder / layer
    if not path.is_dir():
        document.report(key, f"{quote(layer)} is not a folder", "Give its path from the case's folder")
    elif path.resolve() == folder.resolve():
        document.report(key, "is the case itself", "Put the tables that differ in a folder of their own")
    elif not candidates(path):
        document.report(key, f"{quote(layer)} holds no table", "Add one, such as `pipelines.csv`")
    elif (path / FILE).exists():
        try:
            with findings_in(layer, document.findings) as findings:
                keys = [name for name in read_document(path, findings).data if name != "format"]
        except InputError as error:
            document.findings.problems += error.problems
            return
        if keys:
            message = f"{quote(layer)} has {quote(keys[0])} in its {FILE}, and only its tables are read"
            document.report(key, message, "Move its keys to the study's `set`")


def _warn_of_idle(rows: Rows, study: str, timeline: Timeline) -> None:
    """No fault, as a horizon that rolls on leaves an entry behind."""
    for row in range(len(rows)):
        if not stages_of(rows, row, timeline).any():
            what = f"{quote(rows['column'][row])} of {quote(rows['table'][row])}"
            rows.findings.warn(f"Study {quote(study)} alters {what} only outside the horizon, to no effect.")


def _alter_undated(tables: Tables, rows: Rows) -> None:
    for row in np.flatnonzero(np.isin(rows["table"], UNDATED)):
        target, column, number = tables[rows["table"][row]], rows["column"][row], rows["value"][row]
        own = target[target.table.headings[0]] == rows["name"][row]
        target[column][own] = target[column][own] * number if rows["scales"][row] else number
        own &= ~np.isnan(target[column])
        # From here on, a fault in these cells is the study's.
        target.cells[column][own] = [f"{value:.15g}" for value in target[column][own]]
        files, lines = target.sources[column] = target.sources_of(column)
        files[own], lines[own] = rows.file_of(row), rows.lines[row]
        target.headings.setdefault(column, np.full(len(target), column, dtype=object))
        target.headings[column][own] = rows.headings["value"][row]
        check_range(target, column, target.table[column], own)


def _factors(rows: Rows, table: str, names: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Over (stage, block, asset)."""
    factors, places = np.ones((*timeline.hours.shape, len(names))), rows.positions("name", names)
    for row in np.flatnonzero(rows["table"] == table).tolist():
        blocks = slice(None) if np.isnan(block := rows["block"][row]) else int(block) - 1
        factors[stages_of(rows, row, timeline), blocks, places[row]] *= rows["value"][row]
    return factors


def _scale_loads(datasets: dict[str, xr.Dataset], rows: Rows, timeline: Timeline) -> None:
    """The blocks keep the hours that were fitted to the loads as they were."""
    for table, (assets, variable) in LOADS.items():
        load = datasets[assets][variable]
        factors = _factors(rows, table, load[load.dims[2]].values, timeline)
        datasets[assets][variable] = load.copy(data=load.values * factors)


def _scale_inflows(
    datasets: dict[str, xr.Dataset], rows: Rows, timeline: Timeline, model: InflowModel
) -> None:
    """The factors apply to what the inflow process yields, so the table and the history stay."""
    if not (own := rows["table"] == "inflows").any():
        return
    if model.needs and model.needs.latest:
        remedy = f"Make it at least {LEAST_LAGGED_FACTOR}, or use another `inflows.model`"
        rows.flag(
            own & (rows["value"] < LEAST_LAGGED_FACTOR), "value", f"is too small under `{model.name}`", remedy
        )
    factors = _factors(rows, "inflows", datasets["inflows"]["hydro"].values, timeline)[:, 0]
    datasets["inflows"]["factor"] = ("stage", "hydro"), factors, described("Multiplies the inflows")
