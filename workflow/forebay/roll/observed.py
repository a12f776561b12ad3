"""What the user has measured, from the case's `observations` and from the file that `--observed` names."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from forebay.case.schema import OBSERVATIONS, QUANTITIES
from forebay.errors import InputError, Problem
from forebay.ingest.datasets.observations import observed_rows
from forebay.ingest.findings import Findings
from forebay.ingest.formats.read import format_of
from forebay.ingest.formats.workbooks import sheet_names
from forebay.ingest.parse.names import identifier
from forebay.ingest.tables.parts import Part
from forebay.ingest.tables.read import PartReader
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.days import is_day
from forebay.roll.move import Rollover
from forebay.roll.sheets import Sheets, number_text

Key = tuple[str, str, str]  # period, quantity and name
_KEYS = ("period", "quantity", "name")


@dataclass
class Observations:
    """`fresh` is what the new case's table gains."""

    measured: dict[Key, float]
    assumed: dict[Key, float]
    fresh: list[Key]

    def note(self, key: Key, value: float, measured: bool) -> None:
        self.assumed.pop(key, None)
        (self.measured if measured else self.assumed)[key] = value
        self.fresh.append(key)

    def write(self, sheets: Sheets) -> None:
        values = self.assumed | self.measured
        rows = [
            dict(zip(_KEYS, key, strict=True))
            | {"value": number_text(values[key]), "source": "observed" if key in self.measured else "plan"}
            for key in dict.fromkeys(self.fresh)
        ]
        if rows and len(own := sheets["observations"]):
            replaced = set(self.fresh)
            kept = [key not in replaced for key in zip(*(own[key] for key in _KEYS), strict=True)]
            sheets["observations"] = own[kept]
        sheets.put("observations", _KEYS, rows)


def read_record(move: Rollover, observed: Path | None) -> Observations:
    record = Observations({}, {}, [])
    for period, quantity, name, value, source in move.case.observations.to_dataframe().values:
        (record.measured if source == "observed" else record.assumed)[period, quantity, name] = value
    findings = Findings()
    _check_names(move, move.tables["observations"], findings)
    if observed is not None:
        rows = _read(move, observed, findings)
        _check_names(move, rows, findings)
        _check_periods(move, rows)
        given = observed_rows(rows, move.old)
        for period, quantity, name, value, source in given[given["period"] <= move.closed].values:
            if source == "observed":
                record.note((period, quantity, name), value, measured=True)
        if later := int((given["period"] > move.closed).sum()):
            move.assume(f"Rows of {observed.name} after {move.closed} were passed over: {later} in all.")
        move.assumptions += findings.warnings
    findings.raise_problems()
    return record


def _read(move: Rollover, path: Path, findings: Findings) -> Rows:
    if not path.is_file():
        raise InputError([Problem(str(path), "is not a file", "Name the table of observations")])
    sheets = sheet_names(path) if format_of(path) == "workbook" else []
    sheet = next((name for name in sheets if identifier(name) == OBSERVATIONS.name), None)
    part = Part(path, sheet, path.name, OBSERVATIONS.name)
    return PartReader(move.settings, move.old).read(OBSERVATIONS, part, findings, move.tables)


def _check_names(move: Rollover, rows: Rows, findings: Findings) -> None:
    """A slip in a name would let the plan's value stand in for the measured one."""
    rows.findings = findings
    current = (rows["period"] == move.old.periods[0]) & (rows["source"] == "observed")
    for quantity, table in QUANTITIES.items():
        rows.flag_unknown("name", move.tables[table], current & (rows["quantity"] == quantity))


def _check_periods(move: Rollover, rows: Rows) -> None:
    periods, closed = rows["period"], move.old.periods[0]
    if move.old.weekly:
        remedy = f"Write the week's first day, as `{move.closed}`"
        rows.flag(
            np.isfinite(periods) & ~is_day(periods), "period", "is a month, but stages are weeks", remedy
        )
    # A file may run ahead, to serve several rolls, but not for a quantity that it lacks for this one.
    for quantity in QUANTITIES:
        own = rows["quantity"] == quantity
        rows.flag(
            own & (periods > closed) & (not (periods[own] == closed).any()),
            "period",
            f"is after {move.closed}, the period that this roll closes",
            f"Date each row by the period that it describes: the new start's storage is dated {move.closed}",
        )
