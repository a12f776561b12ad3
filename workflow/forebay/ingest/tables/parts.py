"""Finds the files and sheets that make up each table."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from forebay.case.schema import TABLES
from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import Findings, series
from forebay.ingest.formats.read import format_of
from forebay.ingest.formats.sources import (
    IGNORED,
    READ,
    WORKBOOKS,
    candidates,
    name_parts,
    near_miss,
    numbered_part,
)
from forebay.ingest.formats.workbooks import sheet_label, sheet_names
from forebay.ingest.parse.names import identifier


@dataclass(frozen=True)
class Part:
    """One file or sheet that holds some or all of a table."""

    path: Path
    sheet: str | None
    label: str  # as messages name it
    stem: str  # the name that says which table it is
    in_folder: bool = False

    @property
    def group(self) -> tuple[str, object]:
        """What the parts of one table must have in common to be joined."""
        if self.in_folder:
            return "folder", self.path.parent
        if numbered_part(self.stem):
            return "numbered", self.path if self.sheet else self.path.suffix.casefold()
        return "whole", self


def find_tables(
    folder: Path, used: Iterable[tuple[Path, str | None]], findings: Findings
) -> dict[str, list[Part]]:
    """Return the parts of each table that the folder has, with an empty list where it cannot be read.

    The files and sheets in `used` belong to raw series, and are passed over.
    """
    taken = {(path.resolve(), sheet and identifier(sheet)) for path, sheet in used}
    parts, unread, damaged = [], [], False
    for path in candidates(folder):
        if (path.resolve(), None) in taken:
            continue
        if name_parts(path)[1] not in (*READ, "txt"):
            unread.append(path)
            continue
        try:
            parts += _parts_in(folder, path, {sheet for file, sheet in taken if file == path.resolve()})
        except InputError as error:
            findings.problems += error.problems
            damaged = True
    found: dict[str, list[Part]] = {}
    for part in sorted(parts, key=lambda part: part.stem not in TABLES):
        if table := part.stem if part.stem in TABLES else numbered_part(part.stem):
            _claim(found.setdefault(table, []), part, findings)
    absent = [table for table in TABLES if table not in found]
    _report_others([p for p in parts if p.stem not in TABLES and not numbered_part(p.stem)], found, findings)
    for path in unread:
        if (table := name_parts(path)[0].partition(".")[0]) in absent:
            findings.add(Problem(path.name, "is not in a format that is read", f"Save it as {table}.csv"))
            found.setdefault(table, [])
    # A workbook that cannot be opened may hold any table.
    return {table: [] for table in absent if damaged} | found


def _parts_in(folder: Path, path: Path, taken_sheets: set[str | None]) -> list[Part]:
    stem, ending = name_parts(path)
    if path.parent != folder:
        label = path.relative_to(folder).as_posix()
        return [] if taken_sheets else [Part(path, None, label, identifier(path.parent.name), in_folder=True)]
    sheets = sheet_names(path) if ending in WORKBOOKS and format_of(path) == "workbook" else []
    stems = {name: identifier(name) for name in sheets if identifier(name) not in taken_sheets}
    # `demand_2027.xlsx` is a part of its table, whatever its one sheet is called.
    lone_part = numbered_part(stem) and len(sheets) == 1
    if lone_part or not any(name in TABLES or numbered_part(name) for name in stems.values()):
        own = [sheet for sheet, name in stems.items() if not name.startswith(IGNORED)]
        if len(own) == 1 < len(sheets) and stem in TABLES:
            return [Part(path, own[0], sheet_label(path, own[0]), stem)]
        return [] if taken_sheets else [Part(path, None, path.name, stem)]
    kept = {sheet: name for sheet, name in stems.items() if not name.startswith(IGNORED)}
    return [Part(path, sheet, sheet_label(path, sheet), name) for sheet, name in kept.items()]


def _claim(parts: list[Part], part: Part, findings: Findings) -> None:
    if parts and parts[0].group != part.group:
        remedy = "Merge the two, or begin its name with `note` to keep it unread"
        findings.add(Problem(part.label, f"looks like a second copy of {quote(parts[0].label)}", remedy))
    else:
        parts.append(part)


def _report_others(others: list[Part], found: dict[str, list[Part]], findings: Findings) -> None:
    absent, strays = [table for table in TABLES if table not in found], []
    for part in others:
        table = near_miss(part.stem, absent)
        if table is None:
            strays.append(quote(part.label.replace(", sheet", " sheet", 1))[1:-1])
            continue
        if table not in found:
            right = quote(table) if part.sheet else table + part.path.suffix.lower()
            remedy = f"Did you mean {right}? Rename it, or begin its name with `note` to keep it unread"
            findings.add(Problem(part.label, "is not a known table", remedy))
        # A misspelt file is read all the same, so that its own faults are reported with its name's.
        _claim(found.setdefault(table, []), part, findings)
    if strays:
        findings.warn(f"Not read, as no table has such a name: {series(strays)}.")
