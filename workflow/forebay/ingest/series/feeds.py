"""Reads the entries of `series`, and turns each into values by asset in the unit of its table."""

from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from forebay.case.schema import LARGEST
from forebay.case.series import Series
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import Findings, Repair, listing, suggest
from forebay.ingest.parse.shares import sums_to_one
from forebay.ingest.parse.units import UnitError, convert, unit_in
from forebay.ingest.series.context import fold
from forebay.ingest.series.raw import RawSeries, time_text
from forebay.ingest.series.read import read_series
from forebay.ingest.series.repair import repair
from forebay.ingest.tables.rows import Rows, Tables
from forebay.ingest.times.days import seconds
from forebay.ingest.times.feed import Feed, series_problem

# For each table: that of its assets, its unit, and the rules by which its series are repaired.
_TARGETS: dict[str, tuple[str, str, Literal["load", "renewable", "inflow"]]] = {
    "demand": ("buses", "MW", "load"),
    "gas_demand": ("gas_nodes", "dam3/day", "load"),
    "renewable_output": ("renewables", "MW", "renewable"),
    "inflow_history": ("hydro", "m3/s", "inflow"),
}

# For each series of a file, its share by the place of each asset.
Shares = dict[str, dict[int, float]]


@dataclass
class Feeds:
    """The entries of `series` that were read, and what was repaired in them."""

    read: list[Feed] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)
    # The tables with a series that could not be read, so that nothing follows from what they lack.
    lost: set[str] = field(default_factory=set)

    def of(self, table: str) -> list[Feed]:
        """Return the entries that give values to one table."""
        return [feed for feed in self.read if feed.keys.table == table]


def read_feeds(folder: Path, settings: Settings, tables: Tables, findings: Findings) -> Feeds:
    """Return the entries of `series`. Those that cannot be read are left out, and reported to `findings`."""
    feeds = Feeds()
    zone: tzinfo | None = ZoneInfo(settings.timezone) if settings.timezone else None
    for name, written in settings.series.items():
        defaults = {key: value for key, value in settings.reading if getattr(written, key, "") is None}
        if written.table != "gas_demand":
            defaults.pop("heating_value", None)
        keys = written.model_copy(update=defaults)
        try:
            raw, values, places = _read(folder, name, keys, tables[_TARGETS[keys.table][0]])
        except InputError as error:
            findings.problems += [problem for problem in error.problems if problem not in findings.problems]
            feeds.lost.add(keys.table)
            continue
        own_zone = pd.DatetimeIndex(raw.values.index).tz
        zone = zone or own_zone
        feeds.read.append(
            Feed(name, keys, _edges(raw), zone if own_zone else None, values, places, raw.numbered_weeks)
        )
        feeds.repairs += [*raw.repairs, *_partly_used(keys, raw)]
    feeds.repairs = list(dict.fromkeys(feeds.repairs))
    return feeds


def _read(folder: Path, name: str, keys: Series, assets: Rows) -> tuple[RawSeries, np.ndarray, np.ndarray]:
    """Return the repaired file, its (interval, column) values, and the position of each column's asset."""
    problems: list[Problem] = []
    shares = _written_shares(name, keys, assets, problems)
    try:
        raw = read_series(folder, keys, f"series.{name}", list(keys.columns) or None)
        shares = shares or _shares_by_name(name, keys, list(raw.values.columns), assets, problems)
        factors = _unit_factors(name, keys, raw, problems)
        raw = repair(raw, keys, _TARGETS[keys.table][2], f"series.{name}")
    except InputError as error:
        raise InputError([*problems, *error.problems]) from None
    if problems or not all(shares.values()):
        raise InputError(problems)
    places = sorted({place for split in shares.values() for place in split})
    values = np.zeros((len(places), len(raw.values)))
    for column, split in shares.items():
        converted = raw.values[column].to_numpy(dtype=float) * factors[column] * keys.scale
        if (np.abs(converted) > LARGEST).any():
            message = f"{quote(column)} is over {LARGEST:g} {_TARGETS[keys.table][1]}, which is too large"
            raise InputError([series_problem(name, None, message, "Check `unit` and `scale`")])
        for place, share in split.items():
            values[places.index(place)] += share * converted
    return raw, np.ascontiguousarray(values.T), np.array(places)


def _edges(raw: RawSeries) -> np.ndarray:
    index = pd.DatetimeIndex(raw.values.index)
    end = index[-1:] + (pd.offsets.MonthBegin() if raw.step is None else raw.step)
    return np.append(seconds(index), seconds(end))


def _names_known(assets: Rows) -> bool:
    """Return whether every asset's name was read. If one was lost, an unknown name may be that one."""
    return assets.readable and not assets.faulty["name"].any()


def _written_shares(name: str, keys: Series, assets: Rows, problems: list[Problem]) -> Shares:
    known, shares = assets["name"].tolist(), {}
    for column, target in keys.columns.items():
        split = {target: 1.0} if isinstance(target, str) else target
        whole = sum(split.values()) if sums_to_one(list(split.values())) else 1
        shares[column] = {
            known.index(asset): share / whole for asset, share in split.items() if asset in known
        }
        for asset in split:
            if asset not in known and _names_known(assets):
                remedy = suggest(asset, known, f"If it is new, add it to {assets.file}")
                problems.append(
                    series_problem(name, "columns", f"{quote(asset)} is not in {assets.file}", remedy)
                )
    return shares


def _shares_by_name(
    name: str, keys: Series, columns: list[str], assets: Rows, problems: list[Problem]
) -> Shares:
    known, shares = assets["name"].tolist(), {}
    folded = [fold(asset) for asset in known]
    for column in columns:
        if column in known:
            shares[column] = {known.index(column): 1.0}
        else:
            found = [text for text in (fold(column), fold(unit_in(column)[0])) if folded.count(text) == 1]
            shares[column] = {folded.index(found[0]): 1.0} if found else {}
    if (unmatched := [column for column in columns if not shares[column]]) and _names_known(assets):
        message = f"{keys.file} has {listing(unmatched, most=20)}, which {assets.file} does not name"
        remedy = (
            f"Under `columns`, list the series to use with the asset of each, as in "
            f"{quote(f'{unmatched[0]}: {known[0]}')}"
            if known
            else f"Add the assets to {assets.file}"
        )
        problems.append(series_problem(name, None, message, remedy))
    return shares


def _unit_factors(name: str, keys: Series, raw: RawSeries, problems: list[Problem]) -> dict[str, np.ndarray]:
    """Return for each series the (interval,) factors that turn its values into the table's unit."""
    target, hours = _TARGETS[keys.table][1], np.diff(_edges(raw)) / 3600
    units = {column: raw.units[column] for column in raw.values.columns}
    if bare := [column for column, unit in units.items() if not unit]:
        message = f"is missing, and {keys.file} does not give the unit of {listing(bare)}"
        problems.append(series_problem(name, "unit", message, f"Add it, as in `unit: {target}`"))
    factors = {}
    for unit in dict.fromkeys(filter(None, units.values())):
        try:
            factors[unit] = convert(np.ones(len(hours)), unit, target, hours, keys.heating_value)
        except UnitError as error:
            problems.append(series_problem(name, "unit", error.message, error.remedy))
    return {column: factors[unit] for column, unit in units.items() if unit in factors}


def _partly_used(keys: Series, raw: RawSeries) -> list[Repair]:
    first, last = (time_text(raw.values.index[end], raw.step) for end in (0, -1))
    return [
        Repair(keys.file, column, "assumption", first, last, len(raw.values), action)
        for column, split in keys.columns.items()
        if isinstance(split, dict) and not sums_to_one(list(split.values()))
        for action in [f"Its shares sum to {sum(split.values()):.6g}, and the rest was left out."]
    ]
