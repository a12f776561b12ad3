"""Reads every table of a case, checks the names that tie them together, and applies `changes`."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from forebay.case.schema import TABLES, Table
from forebay.case.settings import Reading, Settings
from forebay.errors import InputError
from forebay.ingest.findings import Findings, findings_in, within
from forebay.ingest.formats.grid import CellGrid
from forebay.ingest.formats.limits import MOST_CASE_VALUES, require_within
from forebay.ingest.formats.memory import refusing_excess
from forebay.ingest.formats.read import read_table
from forebay.ingest.formats.sources import used_by
from forebay.ingest.parse.periods import FIRST_DAY
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.cells import convert_cells
from forebay.ingest.tables.changes import changed_assets
from forebay.ingest.tables.gas_plants import tie_gas_plants
from forebay.ingest.tables.header import no_rows, rows_from_grid
from forebay.ingest.tables.headings import series_columns
from forebay.ingest.tables.overlay import overlaid, partial, warn_of_hidden_cells
from forebay.ingest.tables.parts import Part, find_tables
from forebay.ingest.tables.rows import Rows, Tables, joined
from forebay.ingest.tables.scaling import rescale
from forebay.ingest.times.timeline import PeriodWindow, Timeline

_FAR_DAYS = 7 * 52 * 200


@dataclass(frozen=True)
class PartReader:
    """Reads one file or sheet as a table. `every_period` keeps the rows outside the horizon too."""

    settings: Settings | None
    timeline: Timeline | None
    every_period: bool = False

    def read(
        self, table: Table, part: Part | None, findings: Findings, known: Tables, readable: bool = False
    ) -> Rows:
        """Return one part's converted rows. `known` has the assets that may head a wide table's columns."""
        reading = self.settings.reading if self.settings else Reading()
        rows = no_rows(table, part.label if part else table.file, findings, readable)
        marks, separator = reading, ","
        if part:
            try:
                grid = read_grid(part, table, reading, findings)
                columns = series_columns(table)
                assets = set(known[str(columns[0].refers_to)]["name"]) - {""} if columns else set()
                rows, separator = rows_from_grid(grid, table, part.label, findings, assets), grid.separator
                marks = reading.model_copy(update={"decimal": "point"}) if grid.typed else reading
            except InputError as error:
                findings.problems += error.problems
        # A history lies behind the start, and the other tables around it.
        year = int(self.timeline.months[0]) // 12 if self.timeline else 2020
        last_year = year + (1 if table.name in ("inflow_history", "observations") else 60)
        convert_cells(rows, marks, separator == ",", last_year, self._window())
        rescale(rows, self.timeline, self.settings)
        return rows

    def _window(self) -> PeriodWindow | None:
        if self.timeline is None or not self.every_period:
            return self.timeline.needed if self.timeline else None
        start = int(self.timeline.periods[0])
        days = range(start - _FAR_DAYS, start + _FAR_DAYS) if self.timeline.weekly else None
        return PeriodWindow(range(FIRST_DAY), days, looks_back=True)


def read_tables(
    folder: Path,
    settings: Settings | None,
    timeline: Timeline | None,
    findings: Findings,
    every_period: bool = False,
) -> Tables:
    """Return every table of the schema, merged over the layers. One without a file has no rows."""
    reader = PartReader(settings, timeline, every_period)
    used = list(used_by(folder, [*settings.series.values(), *settings.profiles.values()])) if settings else []
    found: dict[str, dict[str, list[Part]]] = {}
    for layer in (*(settings.extends if settings else ()), ""):
        with findings_in(layer, findings) as own:
            found[layer] = find_tables(folder / layer, used, own)
    tables: Tables = {}

    def read_layer(table: Table, layer: str) -> Rows:
        parts: list[Part | None] = [*found[layer][table.name]] or [None]
        label = parts[0].label if parts[0] else table.file
        with findings_in(layer, findings) as own, refusing_excess(label):
            rows = joined([reader.read(table, part, own, tables) for part in parts])
            if table.dimension:
                _check_names(rows)
        rows.findings, rows.file = findings, within(layer, rows.file)
        if rows.files is not None:
            rows.files = np.array([within(layer, file) for file in rows.files], dtype=object)
        return rows

    layered: dict[str, list[tuple[int, Rows]]] = {}
    for name, table in TABLES.items():
        holders = [(rank, layer) for rank, layer in enumerate(found) if name in found[layer]]
        form = partial(table) if len(holders) > 1 else table
        layered[name] = [(rank, read_layer(form, layer)) for rank, layer in holders]
        if len(layers := [rows for _, rows in layered[name]]) > 1:
            tables[name] = overlaid(table, layers, timeline.blocks if timeline else 1)
        else:
            tables[name] = layers[0] if layers else reader.read(table, None, findings, tables, True)
    warn_of_hidden_cells(layered, findings)
    for rows in tables.values():
        for column in rows.table.columns:
            if column.refers_to:
                rows.flag_unknown(column.name, tables[column.refers_to])
    return tables


def read_assets(
    tables: Tables, timeline: Timeline | None, study: Rows | None = None, regime: str = ""
) -> dict[str, Assets]:
    """Return every table of assets by stage, with `changes` applied and thermal plants tied to gas nodes.

    The rows of a `study` are applied after those of the `changes` table.
    """
    _require_few_values(tables, timeline)
    assets = changed_assets(tables, timeline, study, regime)
    assets["thermal"].assumptions.extend(
        tie_gas_plants(tables["gas_plants"], assets["thermal"], assets["gas_nodes"])
    )
    return assets


def _require_few_values(tables: Tables, timeline: Timeline | None) -> None:
    """Raise `InputError` if a table has too many assets to be held for every stage and block."""
    for rows in tables.values():
        if timeline and rows.table.dimension:
            sizes = f"{len(rows):,} rows, {timeline.stages:,} stages and {timeline.blocks:,} blocks"
            what = f"makes {{}} values with its {sizes}"
            remedy = "Shorten `horizon`, use fewer `blocks`, or join assets"
            require_within(rows.file, len(rows) * timeline.hours.size, MOST_CASE_VALUES, what, remedy)


def read_grid(part: Part, table: Table, reading: Reading, findings: Findings) -> CellGrid:
    """Return the text cells of one part of a table."""
    try:
        grid = read_table(part.path, part.sheet, reading.encoding, table.headings)
    except InputError as error:
        # The readers know a file by its name alone, without the table's folder.
        folder = part.label.removesuffix(part.path.name) if part.in_folder else ""
        remedy = "Name the table's sheet for the table, and begin the others' names with `note`"
        raise InputError(
            replace(p, file=folder + p.file, remedy=remedy if "`sheet`" in p.remedy else p.remedy)
            for p in error.problems
        ) from None
    if grid.warning:
        findings.warn(grid.warning)
    return grid


def _check_names(rows: Rows) -> None:
    names = rows["name"]
    rows.flag(
        np.array([name.startswith("#") and not name[1:2].isdigit() for name in names], dtype=bool),
        "name",
        "begins with `#`, but tables have no comments",
        "Delete the row, or put remarks in a column that begins with `note`",
    )
    named = np.flatnonzero(rows.filled("name"))
    rows.flag_repeats(named, [names[named]], "name", "the same name")
