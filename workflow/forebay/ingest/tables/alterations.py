"""Turns a study's `changes` and `scale` into rows, to be read and checked as the `changes` table is."""

from dataclasses import replace

import numpy as np

from forebay.case.schema import ASSET_TABLES, TABLES, Table
from forebay.case.settings import Settings
from forebay.case.what_if import Alteration, Change, Scale
from forebay.errors import quote
from forebay.ingest.config.document import ConfigDocument, Key
from forebay.ingest.findings import suggest
from forebay.ingest.parse.names import identifier, matches
from forebay.ingest.tables.cells import check_range, convert_cells
from forebay.ingest.tables.changes import check_spans
from forebay.ingest.tables.rows import Rows, Tables
from forebay.ingest.times.timeline import Timeline

# The tables by period, whose numbers may come from raw series or a model: whose they are, and their column.
BY_PERIOD = {
    "demand": ("buses", "mw"),
    "gas_demand": ("gas_nodes", "dam3_per_day"),
    "renewable_output": ("renewables", "mw"),
    "inflows": ("hydro", "m3s"),
}
_FACTORS = {"renewable_output": "output_factor", "inflows": "inflow_factor"}
# The tables that have several rows for an asset, which their first column names, and no periods.
UNDATED = ("deficit_tiers", "thermal_fuels", "thermal_segments", "hydro_planes", "constraint_terms")
_KNOWN = (*ASSET_TABLES, *BY_PERIOD, *UNDATED)
_ROWS = replace(
    TABLES["changes"],
    columns=tuple(replace(it, required=False, choices=()) for it in TABLES["changes"].columns),
)


def read_alterations(
    settings: Settings, study: str, tables: Tables, timeline: Timeline, document: ConfigDocument
) -> tuple[Rows, Rows]:
    """Return a study's valid alterations of assets, and its factors on loads and inflows.

    Those of the tables that have neither stages nor periods are applied to `tables` here.
    """
    rows = _alteration_rows(settings, study, tables, timeline, document)
    check_spans(rows)
    rows.flag_beyond_blocks(timeline.blocks)
    rows = rows.take(np.flatnonzero(~np.any(list(rows.faulty.values()), axis=0)))
    _warn_of_idle(rows, study, timeline)
    _alter_undated(tables, rows)
    of_assets, factors = (np.isin(rows["table"], list(names)) for names in (ASSET_TABLES, BY_PERIOD))
    return rows.take(np.flatnonzero(of_assets)), rows.take(np.flatnonzero(factors))


def _alteration_rows(
    settings: Settings, study: str, tables: Tables, timeline: Timeline, document: ConfigDocument
) -> Rows:
    """Return a row for each asset of each entry, the changes first. `scales` marks those with a factor."""
    keys, year = settings.studies[study], int(timeline.months[0]) // 12
    entries: list[tuple[Key, Change | Scale]] = [
        (("studies", study, kind, place), entry)
        for kind in ("changes", "scale")
        for place, entry in enumerate(getattr(keys, kind))
    ]
    found = [(key, cells) for key, entry in entries for cells in _cells(entry, key, tables, document)]
    places = [document.problem(key, "", "") for key, _ in found]
    rows = Rows(
        _ROWS,
        document.file,
        document.findings,
        np.array([place.row or 0 for place in places], dtype=int),
        {name: np.array([cells[name] for _, cells in found], dtype=object) for name in _ROWS.headings},
        files=np.array([place.file for place in places], dtype=object),
    )
    scales = np.array([key[2] == "scale" for key, _ in found], dtype=bool)
    for name in _ROWS.headings:
        own = np.where(scales, "factor", name) if name == "value" else [name] * len(found)
        dotted = [f"{place.column}.{it}" for place, it in zip(places, own, strict=True)]
        rows.headings[name] = np.array(dotted, dtype=object)
    convert_cells(
        rows, settings.reading.model_copy(update={"decimal": "point"}), True, year + 60, timeline.needed
    )
    rows.values["scales"] = scales
    return rows


def _cells(entry: Change | Scale, key: Key, tables: Tables, document: ConfigDocument) -> list[dict[str, str]]:
    name = identifier(entry.table)
    if name not in _KNOWN:
        message, remedy = f"{quote(entry.table)} is not a table", suggest(name, _KNOWN)
        if name in TABLES:
            message = f"{quote(name)} cannot be altered here"
            remedy = "Scale `inflows`, or give rows in a `layer`" if "inflow" in name else "Use a `layer`"
        document.report((*key, "table"), message, remedy)
        return []
    table = TABLES[name]
    column = identifier(entry.column or "") or (BY_PERIOD[name][1] if name in BY_PERIOD else "")
    if fault := _fault(entry, table, column):
        document.report((*key, fault[0]), *fault[1:])
        return []
    cells = {"table": name, "column": column, "from": entry.first, "to": entry.last, "regime": entry.regime}
    number = entry.value if isinstance(entry, Change) else entry.factor
    numbers = {"month": entry.month, "block": entry.block, "value": number}
    texts = {heading: "" if it is None else str(it) for heading, it in (cells | numbers).items()}
    return [texts | {"name": asset} for asset in _assets(entry, key, table, column, tables, document)]


def _fault(entry: Alteration, table: Table, column: str) -> tuple[str, str, str] | None:
    numbers = [it.name for it in table.columns if it.kind == "number"]
    known = [BY_PERIOD[table.name][1]] if table.name in BY_PERIOD else numbers
    if not column:
        return "column", "is missing", suggest("", known)
    if column not in known:
        if column in table.headings:
            return "column", f"{quote(column)} is not an amount", "Give the altered rows in a `layer`"
        return "column", f"{quote(column)} is not a column of `{table.name}`", suggest(column, known)
    if isinstance(entry, Change):
        if table.name in BY_PERIOD:
            return "table", f"`{table.name}` takes no single value", "Use `scale`, or give rows in a `layer`"
        if not entry.name:
            return "name", "is missing", "Name the asset, or write `name: '*'` for all"
    if entry.regime is not None and table.name in BY_PERIOD:
        assets, factor = BY_PERIOD[table.name][0], _FACTORS.get(table.name, "demand_factor")
        return "regime", f"cannot go with `{table.name}`", f"Scale the column `{factor}` of `{assets}`"
    if entry.regime is not None and (table.name in UNDATED or not table[column].changeable):
        return "regime", f"is given, but `{column}` has one value in all regimes", "Remove it"
    times = {"from": entry.first, "to": entry.last, "month": entry.month, "block": entry.block}
    given = [name for name, value in times.items() if value is not None]
    if given and (table.name in UNDATED or not table[column].changeable):
        return given[0], f"is given, but `{column}` has one value for all stages", "Remove it"
    if table.name == "inflows" and entry.block:
        return "block", "is given, but an inflow holds for the whole stage", "Remove it"
    return None


def _assets(
    entry: Alteration, key: Key, table: Table, column: str, tables: Tables, document: ConfigDocument
) -> list[str]:
    rows = tables[BY_PERIOD[table.name][0] if table.name in BY_PERIOD else table.name]
    names = rows[rows.table.headings[0]]
    known = [name for name in dict.fromkeys(names) if name]
    # A pattern passes over the assets whose equations lack the column.
    fitting = known
    if table.dimension and table[column].structural:
        fitting = list(names[~rows.empty(column)])
    chosen: list[str] = []
    for written in entry.name or ["*"]:
        name = " ".join(written.split())
        own = [name] if name in known else [it for it in fitting if "*" in name and matches(name, it)]
        if not own and name == "*":
            message = f"{rows.file} has nothing with {quote(column)}"
            document.report((*key, "table"), message, "Name another table, or remove this entry")
        elif not own:
            document.report((*key, "name"), f"{quote(name)} is not in {rows.file}", suggest(name, known))
        chosen += own
    return list(dict.fromkeys(chosen))


def _warn_of_idle(rows: Rows, study: str, timeline: Timeline) -> None:
    """Warn of entries that cover no stage. They are no fault, since a rolling horizon leaves them behind."""
    for row in range(len(rows)):
        if not rows.stages_of(row, timeline).any():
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
