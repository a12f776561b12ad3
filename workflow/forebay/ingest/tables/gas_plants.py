"""Ties thermal plants to gas nodes, and takes out of their cost the gas that it includes."""

import numpy as np

from forebay.errors import quote
from forebay.ingest.findings import Repair, series
from forebay.ingest.parse.names import matches
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows

# Each column that selects plants, and the column of `thermal` that it is matched with.
_SELECTORS = {"plant": "name", "fuel": "fuel", "bus": "bus"}
_HEAT_RATE = "gas_dam3_per_mwh"


def tie_gas_plants(ties: Rows, thermal: Assets, nodes: Assets) -> list[Repair]:
    """Give the selected plants their gas node, and return the assumptions for the report.

    `thermal` is changed in place: cost -= heat rate x included gas price.
    """
    _check(ties)
    plants = thermal.rows
    _warn_of_double_charge(plants)
    chosen = np.where(plants.empty("gas_node"), _last_matches(ties, plants), -1)
    places, notes = ties.positions("gas_node", nodes.names), []
    for row in np.unique(chosen[chosen >= 0]):
        if places[row] < 0:
            continue
        own, stated = chosen == row, ties["gas_cost_per_dam3"][row]
        reference = nodes["reference_price_per_dam3"][:, places[row]]
        if ties.empty("gas_cost_per_dam3")[row] and nodes.lacking("reference_price_per_dam3")[places[row]]:
            ties.flag(
                np.arange(len(ties)) == row,
                "gas_cost_per_dam3",
                f"is empty, and so is `reference_price_per_dam3` of {quote(ties['gas_node'][row])}",
                "Give either, so that the gas in the plants' costs is not charged twice",
            )
        _fill(plants, "gas_node", own, ties, row)
        unrated = own & plants.empty(_HEAT_RATE)
        _fill(plants, _HEAT_RATE, unrated, ties, row)
        thermal[_HEAT_RATE][:, unrated] = ties[_HEAT_RATE][row]
        included = reference if np.isnan(stated) else np.full(len(reference), stated)
        thermal["cost_per_mwh"][:, own] -= thermal[_HEAT_RATE][:, own] * included[:, None]
        notes += _notes(ties, row, thermal, own, included, reference)
    return notes


def _check(ties: Rows) -> None:
    ties.flag(
        np.all([ties.empty(column) for column in _SELECTORS], axis=0),
        "plant",
        "is empty, and so are `fuel` and `bus`",
        "Fill in at least one of the three; `*` is every plant",
    )
    ties.flag(
        ties.filled("gas_node") & ties.empty(_HEAT_RATE),
        _HEAT_RATE,
        "is empty, but the row has a `gas_node`",
        "Give the gas burnt for each MWh, about 0.19 for a combined cycle",
    )


def _warn_of_double_charge(plants: Rows) -> None:
    """Warn where a plant's cost comes from a layer without its gas, and so probably includes the gas."""
    cost, node, rate = (plants.sources_of(column)[0] for column in ("cost_per_mwh", "gas_node", _HEAT_RATE))
    apart = plants.filled("gas_node") & (plants["cost_per_mwh"] > 0) & (node != cost) & (rate != cost)
    for file in dict.fromkeys(node[apart]):
        names = series(plants["name"][apart & (node == file)].tolist())
        plants.findings.warn(
            f"{file} gives a gas node to {names}, whose cost comes from another layer. If that cost includes "
            "fuel, the gas is charged twice: tie such plants in gas_plants.csv instead, which takes it out."
        )


def _last_matches(ties: Rows, plants: Rows) -> np.ndarray:
    """Return for each plant the last row that selects it, or -1."""
    chosen, idle = np.full(len(plants), -1), dict[str, list[str]]()
    for row in np.flatnonzero(~np.any([ties.faulty[column] for column in _SELECTORS], axis=0)):
        patterns = {column: ties[column][row] for column in _SELECTORS if ties[column][row]}
        selected = np.ones(len(plants), dtype=bool)
        for column, pattern in patterns.items():
            selected &= np.array([matches(pattern, text) for text in plants[_SELECTORS[column]]], dtype=bool)
        chosen[selected] = row
        if not selected.any() and ties["if_unmatched"][row] != "ignore":
            written = ", ".join(f"{column} {quote(pattern)}" for column, pattern in patterns.items())
            idle.setdefault(ties.file_of(row), []).append(f"row {ties.lines[row]} ({written})")
    for file, rows in idle.items():
        ties.findings.warn(f"In {file}, no thermal plant matches {series(rows, 'or', most=len(rows))}.")
    return chosen


def _fill(plants: Rows, column: str, among: np.ndarray, ties: Rows, row: int) -> None:
    """Give plants a cell of `ties`, as if it stood in their own rows."""
    # The absent columns of a table share one array of cells.
    plants.cells[column] = np.where(among, ties.cells[column][row], plants.cells[column]).astype(object)
    plants[column][among] = ties[column][row]
    plants.faulty[column][among] = ties.faulty[column][row]


def _notes(
    ties: Rows, row: int, thermal: Assets, own: np.ndarray, included: np.ndarray, reference: np.ndarray
) -> list[Repair]:
    def note(among: np.ndarray, sentences: str) -> Repair:
        names = series(thermal.names[among].tolist(), most=len(among))
        label = f"row {ties.lines[row]}"
        return Repair(ties.file_of(row), label, "assumption", "", "", int(among.sum()), f"{names}{sentences}")

    text = (
        f": tied to gas node {ties['gas_node'][row]}, burning {_span(thermal[_HEAT_RATE][:, own])} dam3/MWh. "
        f"That gas, at {_span(included)} a dam3, was taken out of the stated cost."
    )
    if (np.abs(included - reference) > 1e-9).any():
        text += f" A gas-blind study buys it back at {_span(reference)}, and so sees another cost."
    notes = [note(own, text)]
    costs = thermal["cost_per_mwh"]
    if (cheap := own & ((costs < -1e-9) & (thermal["max_mw"] > 0)).any(axis=0)).any():
        text = (
            ": the stated cost is below that of the gas, as under a cheap contract or for must-run output. "
            f"The rest of the cost is kept negative, down to {costs[:, cheap].min():.6g} a MWh, so that "
            "the stated cost holds at that gas price."
        )
        notes.append(note(cheap, text))
    return notes


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{value:.6g}" for value in (values.min(), values.max())))
