"""Reads a heading as a column of the schema, perhaps in another unit, or as an asset of a wide table."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from forebay.case.schema import Column, Table
from forebay.ingest.parse.names import identifier
from forebay.ingest.parse.spellings import UnitError, is_unit, split_unit
from forebay.ingest.parse.units import convert

_VALUE_NAMES = ("", "value", "load", "demand", "inflow", "flow", "output")
_NO_UNIT = re.compile(r"|-+|units?|text|name|month|date|period|#|yyyy.*|[\[(].*[])]", re.IGNORECASE)
_PERCENT = re.compile(r"(.*?)[\s_]*[\[(]?%[])]?")


@dataclass(frozen=True)
class Heading:
    """What a heading means. `name` is a column of the table, or else the heading as an identifier."""

    name: str
    unit: str | None = None
    also: str | None = None  # a second unit, as in `max_mw [MW]`
    asset: str | None = None  # in a wide table


def series_columns(table: Table) -> tuple[Column, Column] | None:
    """Return the columns of the asset and the value, if the table may be written wide."""
    by_asset = "period" in table.headings and table.columns[-2].refers_to
    return (table.columns[-2], table.columns[-1]) if by_asset else None


def read_heading(text: str, table: Table) -> Heading:
    """Return the column and the unit that one heading names."""
    name = identifier(text)
    if name in table.headings or name.startswith("note"):
        return Heading(name)
    if (share := _PERCENT.fullmatch(name)) and share[1] in table.headings:
        return Heading(share[1], "%")
    stem, unit = split_unit(name if split_unit(text)[1] is None else text)
    stem, also = split_unit(identifier(stem))
    if unit and (column := _column_of(stem, also or unit, table)):
        return Heading(column, unit, also)
    return Heading(name)


def read_headings(
    header: np.ndarray, units: list[str], table: Table, assets: Collection[str]
) -> list[Heading]:
    """Return the meaning of each heading, in a long table or a wide one.

    `units` are those of the row below the header, and `assets` the names that a wide table may use.
    """
    texts = [f"{text} [{unit}]" if text and unit else text for text, unit in zip(header, units, strict=True)]
    headings = [read_heading(text, table) for text in texts]
    columns = series_columns(table)
    if columns is None or any(heading.name == columns[0].name for heading in headings):
        return headings
    keys, wide, seen = table.headings[:-2], [], False
    # Headings may be in any letter case, unless two assets differ only in that.
    counts = Counter(name.casefold() for name in assets)
    spelt = {name.casefold(): name for name in assets if counts[name.casefold()] == 1}
    for text, unit, heading in zip(header, units, headings, strict=True):
        name = " ".join(text.split())
        asset, own_unit = (name, None) if name.casefold() in counts else split_unit(name)
        asset = spelt.get(asset.casefold(), asset)
        known = asset in assets and heading.name not in keys
        seen |= known
        if known or (asset and heading.name not in keys and not heading.name.startswith("note")):
            heading = Heading(columns[1].name, unit or own_unit, own_unit, asset)
        wide.append(heading)
    return wide if seen else headings


def units_row(header: np.ndarray, row: np.ndarray) -> list[str] | None:
    """Return the unit of each column, or "" for none, if `row` gives units. Return None if it holds data."""
    units = []
    for heading, cell in zip(header, row, strict=True):
        bare = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell
        ours = not identifier(heading).startswith("note")
        unit = ours and (bare == "%" or is_unit(bare))
        # `MW` may also be a name, in a row that then has other names or numbers.
        if ours and not unit and not _NO_UNIT.fullmatch(cell):
            return None
        units.append(bare if unit and identifier(heading) != "name" else "")
    return units if any(units) or set(row) - {""} == {"-"} else None


def _column_of(stem: str, unit: str, table: Table) -> str | None:
    columns = series_columns(table)
    if columns and stem in (*_VALUE_NAMES, table.name):
        return columns[1].name
    alike = [it for it in table.columns if it.kind == "number" and stem == split_unit(it.name)[0]]
    # The unit tells `max_mw` from `max_mwh`.
    if len(alike) > 1:
        alike.sort(key=lambda column: not _converts(unit, column.unit))
    return alike[0].name if alike else None


def _converts(unit: str, target: str) -> bool:
    try:
        convert(1.0, unit, target)
    except UnitError:
        return False
    return True
