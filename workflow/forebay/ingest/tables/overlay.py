"""Lays the rows of one layer's table over those of the layers beneath it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forebay.case.schema import ASSET_TABLES, Table
from forebay.errors import quote
from forebay.ingest.findings import Findings, series
from forebay.ingest.parse.names import identifier
from forebay.ingest.tables.rows import Rows, joined

# Rows with the same key are merged cell by cell.
_KEYS = dict.fromkeys(ASSET_TABLES, ("name",)) | {
    "constraint_terms": ("constraint", "variable", "asset"),
    "block_shares": ("period", "block"),
    "regimes": ("name",),
    "transitions": ("from_regime", "to_regime", "period"),
    "inflows": ("period", "outcome", "hydro"),
    "inflow_history": ("period", "hydro"),
}
# An asset's rows only make sense together, so they are replaced together.
_SETS = {"deficit_tiers": "bus", "hydro_planes": "hydro"} | dict.fromkeys(
    ("thermal_fuels", "thermal_segments"), "thermal"
)
_LOADS = ("demand", "gas_demand", "renewable_output")


def partial(table: Table) -> Table:
    """Return the table as one of several layers may give it, where an asset needs only its name."""
    if not table.dimension:
        return table
    return replace(table, columns=tuple(replace(c, required=c.name == "name") for c in table.columns))


def overlaid(table: Table, layers: Sequence[Rows], blocks: int) -> Rows:
    """Return the table of the whole case, from its converted layers, the weakest first."""
    rows = layers[0]
    for upper in layers[1:]:
        split, rows = len(rows), joined([rows, upper])
        if table.name in _KEYS:
            rows = _merge_cells(rows, split, _KEYS[table.name])
        elif table.name in _SETS:
            owners = rows[_SETS[table.name]]
            replaced = np.isin(owners, owners[split:]) & (np.arange(len(rows)) < split)
            rows = rows.take(np.flatnonzero(~replaced))
        elif table.name in _LOADS:
            rows = _replace_loads(rows, split, blocks)
    rows.table, rows.file = table, " or ".join(layer.file for layer in reversed(layers))
    for column in table.columns if table.dimension and rows.readable else ():
        if column.required:
            remedy = f"Fill it in ({column.hint}), or spell the name as the layer that has the asset does"
            rows.flag(rows.empty(column.name), column.name, "is empty in every layer", remedy)
    return rows


def warn_of_hidden_cells(layers: dict[str, list[tuple[int, Rows]]], findings: Findings) -> None:
    """Warn where a weaker layer's `changes` override a cell that a stronger layer sets.

    `layers` has each table's rows in each layer, with that layer's rank.
    """
    for rank, changes in layers["changes"]:
        changed = set(zip(changes["table"], changes["name"], map(identifier, changes["column"]), strict=True))
        for rows in (rows for name in ASSET_TABLES for above, rows in layers[name] if above > rank):
            hidden = [
                f"{quote(column)} of {quote(name)}"
                for column in rows.table.headings
                for name in rows["name"][rows.filled(column)]
                if (rows.table.name, name, column) in changed
            ]
            if hidden:
                findings.warn(
                    f"{rows.file} sets {series(hidden)}, but {changes.file} still holds in the periods that "
                    "it covers. To override it there too, add a change of your own."
                )


def _keys(rows: Rows, columns: Sequence[str]) -> list[tuple[object, ...] | None]:
    """Return each row's key, or None where it is faulty or outside the horizon. An empty number is 0."""
    parts = [rows[c] if rows.table[c].kind == "text" else np.nan_to_num(rows[c]) for c in columns]
    unsound = np.any([rows.faulty[column] for column in columns], axis=0)
    keys = zip(*(part.tolist() for part in parts), strict=True)
    return [None if bad else key for key, bad in zip(keys, unsound, strict=True)]


def _merge_cells(rows: Rows, split: int, columns: Sequence[str]) -> Rows:
    """Return the rows with the filled cells from `split` on laid over the earlier rows of the same key."""
    keys = _keys(rows, columns)
    beneath = {key: row for row, key in enumerate(keys[:split]) if key}
    # A repeat within a layer stays, to be reported. That of a name has been reported already.
    match = beneath.__getitem__ if rows.table.dimension else beneath.pop
    pairs = [(match(key), row) for row, key in enumerate(keys[split:], split) if key in beneath]
    lower, upper = np.array(pairs, dtype=int).reshape(-1, 2).T
    for column in rows.table.headings:
        given = ~rows.empty(column)[upper]
        rows.copy_cells(column, upper[given], lower[given])
    return rows.take(np.setdiff1d(np.arange(len(rows)), upper))


def _replace_loads(rows: Rows, split: int, blocks: int) -> Rows:
    """Return the rows without the earlier ones that those from `split` on replace.

    A row without a block stands for every block, in either layer.
    """
    keys = _keys(rows, ("period", rows.table.headings[2], "block"))
    given: dict[object, set[object]] = {}
    for period, asset, block in filter(None, keys[split:]):
        given.setdefault((period, asset), set()).add(block)
    kept: list[tuple[int, int]] = []  # each row, and the block to which it is narrowed, or 0
    for row, key in enumerate(keys):
        above = given.get(key[:2]) if key and row < split else None
        if not key or not above:
            kept.append((row, 0))
        elif not above & {0, key[2]}:
            kept += [(row, 0)] if key[2] else [(row, n) for n in range(1, blocks + 1) if n not in above]
    order, narrowed = np.array(kept, dtype=int).reshape(-1, 2).T
    rows = rows.take(order)
    rows["block"][narrowed > 0] = narrowed[narrowed > 0]
    return rows
