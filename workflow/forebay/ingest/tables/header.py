"""Finds a table's header in a grid, and sorts the cells below it into the schema's columns."""

from collections.abc import Collection

import numpy as np

from forebay.case.schema import Table
from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import Findings, listing, nearest, suggest
from forebay.ingest.formats.grid import CellGrid
from forebay.ingest.formats.limits import require_few_columns
from forebay.ingest.parse.names import identifier
from forebay.ingest.tables.headings import read_headings, units_row
from forebay.ingest.tables.rows import Rows, StatedUnit
from forebay.ingest.tables.totals import total_rows

_SEARCHED_ROWS = 200
_MOST_GUESSES = 50  # at what an unknown heading means, which is slow


def no_rows(table: Table, file: str, findings: Findings, readable: bool = True) -> Rows:
    """Return a table without rows."""
    cells = {name: np.empty(0, dtype=object) for name in table.headings}
    return Rows(table, file, findings, np.empty(0, dtype=int), cells, readable=readable)


def rows_from_grid(
    grid: CellGrid, table: Table, file: str, findings: Findings, assets: Collection[str] = ()
) -> Rows:
    """Return a grid's cells by column of the schema. `assets` may head the columns of a wide table."""
    if not len(grid.lines):
        findings.warn(f"{file} is empty, and was read as a table with no rows.")
        return no_rows(table, file, findings)
    require_few_columns(file, grid.cells.shape[1])
    top = _header_row(grid, table, file)
    header, line = grid.cells[top], int(grid.lines[top])
    unmerged, merged = grid.unmerged(lambda row: row > top)
    body, lines = unmerged[top + 1 :], grid.lines[top + 1 :]
    if merged:
        findings.warn(
            f"In {file}, merged cells gave their value to each cell that they cover: {merged:,} in all."
        )
    if grid.cut_short:
        findings.warn(grid.cut_short)
    units = units_row(header, body[0]) if len(body) else None
    headings = read_headings(header, units or [""] * len(header), table, assets)
    names = ["" if heading.asset else heading.name for heading in headings]
    places, doubtful = _match_headings(header, names, table, Problem(file, "", "", line), findings)
    wide = [place for place, heading in enumerate(headings) if heading.asset]
    needed = [places.get(column.name) for column in table.columns if column.required]
    _refuse_data_above(grid, top, needed + wide[:1], file, findings)

    # Files joined end to end repeat their header, and a row may hold nothing but a note.
    ours = [place for place, name in enumerate(names) if not name.startswith("note")]
    keep = (body != header).any(axis=1) & (body[:, ours] != "").any(axis=1)
    if units:
        keep &= (body != body[0]).any(axis=1)
    keep[keep] = ~total_rows(body[keep], lines[keep], places, table, file, findings)
    body, lines = body[keep], lines[keep]
    if not len(lines):
        findings.warn(
            f"{file} has a header but no rows, and was read as an empty table. "
            "If it was cut short, restore it."
        )
    for place, heading in enumerate(headings):
        if heading.unit == "%" and table[heading.name].unit in ("", "pu"):
            body[:, place] = [f"{cell}%" if cell[-1:].isdigit() else cell for cell in body[:, place]]
    absent = np.full(len(lines), "", dtype=object)
    cells = {name: body[:, places[name]] if name in places else absent for name in table.headings}
    rows = Rows(table, file, findings, lines, cells)

    for column in table.columns[:-2] if wide else table.columns:
        missing = column.required and column.name not in places
        if missing:
            findings.add(Problem(file, "is missing", f"Add it: {column.hint}", line, column.name))
        if missing or column.name in doubtful:
            rows.blank(np.ones(len(rows), dtype=bool), column.name)
    _refuse_unheaded_cells(rows, header, body, grid.separator)

    written = [quote(text)[1:-1] for text in header]
    spans = {place: slice(None) for name, place in places.items() if name not in doubtful}
    if wide:
        rows, spans = _lengthen(rows, body, {place: headings[place].asset for place in wide}, written)
    for place, span in spans.items():
        if (heading := headings[place]).unit:
            rows.units.append(
                StatedUnit(heading.name, span, heading.unit, heading.also, written[place], line)
            )
            rows.headings.setdefault(heading.name, np.full(len(rows), written[place], dtype=object))
    return rows


def _lengthen(
    wide: Rows, body: np.ndarray, assets: dict[int, str | None], written: list[str]
) -> tuple[Rows, dict[int, slice]]:
    """Return a wide table with a row for each cell of the assets' columns, and the rows of each column."""
    asset, value = wide.table.columns[-2:]
    # An empty cell is no row. Of a column that is all empty they stay, lest it pass for no demand.
    filled = body[:, list(assets)] != ""
    columns, origins = np.nonzero((filled | ~filled.any(axis=0) | value.gaps).T)
    places = np.array(list(assets))[columns]
    cells = {name: column[origins] for name, column in wide.cells.items()}
    cells[asset.name] = np.array(list(assets.values()), dtype=object)[columns]
    cells[value.name] = body[origins, places]
    rows = Rows(wide.table, wide.file, wide.findings, wide.lines[origins], cells)
    rows.faulty = {name: faulty[origins] for name, faulty in wide.faulty.items()}
    rows.headings = dict.fromkeys((asset.name, value.name), np.array(written, dtype=object)[places])
    edges = np.searchsorted(columns, np.arange(len(assets) + 1))
    return rows, {place: slice(edges[n], edges[n + 1]) for n, place in enumerate(assets)}


def _header_row(grid: CellGrid, table: Table, file: str) -> int:
    known = set(table.headings)
    scores = [len(known.intersection(map(identifier, row))) for row in grid.cells[:_SEARCHED_ROWS]]
    if not max(scores):
        remedy = f"Begin with a row of column names, separated by commas: {listing(table.headings, most=20)}"
        raise InputError([Problem(file, "has no header", remedy, int(grid.lines[0]))])
    return scores.index(max(scores))


def _match_headings(
    header: np.ndarray, names: list[str], table: Table, at: Problem, findings: Findings
) -> tuple[dict[str, int], set[str]]:
    """Return each column's place, and the columns whose heading was only guessed from a misspelling."""
    places: dict[str, int] = {}
    doubtful, problems, count = set(), [], 0
    free = [heading for heading in table.headings if heading not in names]
    for place, name in enumerate(names):
        if name in places:
            problems.append(Problem(at.file, "is there twice", "Keep one of them", at.row, name))
        elif name in table.headings:
            places[name] = place
        elif name and not name.startswith("note") and len(problems) > _MOST_GUESSES:
            count += 1
        elif name and not name.startswith("note"):
            remedy = suggest(name, free, "Columns of your own must begin with `note`")
            problems.append(
                Problem(at.file, "is not a known column", remedy, at.row, quote(header[place])[1:-1])
            )
            if meant := nearest(name, free):
                places.setdefault(meant, place)
                doubtful.add(meant)
    findings.add_alike(problems, len(problems) + count)
    return places, doubtful


def _refuse_data_above(
    grid: CellGrid, top: int, needed: list[int | None], file: str, findings: Findings
) -> None:
    """Report data above the header, where sorting a sheet can put it. Titles there are passed over."""
    places = [place for place in needed if place is not None]
    above = grid.cells[:top]
    for row, line in zip(above, grid.lines, strict=False):
        filled = all(row[places]) and not row[0].startswith("#")
        if filled and any(cell.replace(".", "").replace(",", "").isdigit() for cell in row[1:]):
            message = f"looks like data, but stands above the header in row {grid.lines[top]}"
            findings.add(Problem(file, message, "Move the header to the top", int(line)))
            return


def _refuse_unheaded_cells(rows: Rows, header: np.ndarray, body: np.ndarray, separator: str) -> None:
    unheaded = header == ""
    if unheaded[0] and all(cell.isdigit() for cell in body[:, 0]):
        unheaded[0] = False  # the row numbers that pandas and R write
    stray = (body != "") & unheaded
    spoilt = stray.any(axis=1)
    remedy = "Remove it, or head its column with a name that begins with `note`"
    if separator == ",":
        remedy += ". A comma within a number or a name needs quotes around the cell"
    rows.findings.add_alike(
        (
            rows.problem(
                row, None, f"{quote(body[row, stray[row].argmax()])} has no heading above it", remedy
            )
            for row in np.flatnonzero(spoilt)
        ),
        int(spoilt.sum()),
    )
    # The row's cells may have slipped sideways, so only the first can be trusted.
    for name in rows.cells:
        if name != identifier(header[0]):
            rows.blank(spoilt, name)
