"""Brings the columns that were written in other units to those of the schema."""

import re

import numpy as np

from forebay.case.schema import Column
from forebay.case.settings import Settings
from forebay.errors import Problem, quote
from forebay.ingest.parse.spellings import CURRENCIES, parse_unit
from forebay.ingest.parse.units import UnitError, convert
from forebay.ingest.tables.cells import check_range
from forebay.ingest.tables.rows import Rows, StatedUnit
from forebay.ingest.times.days import first_day, is_day, month_of
from forebay.ingest.times.timeline import Timeline

_SYMBOLS = {"us$": "usd", "r$": "brl", "\u20ac": "eur", "\u00a3": "gbp"}


def rescale(rows: Rows, timeline: Timeline | None, settings: Settings | None) -> None:
    """Convert each column whose heading states a unit.

    `settings` is None, and `timeline` may be, where `case.yaml` has faults of its own.
    """
    hours = _hours(rows, timeline) if rows.units else None
    problems = []
    for stated in rows.units:
        column, among = rows.table[stated.column], np.zeros(len(rows), dtype=bool)
        among[stated.rows] = True
        heat = settings.reading.heating_value if settings and "dam3" in column.unit else None
        sound = among & np.isfinite(rows[column.name])
        try:
            if (unit := _checked_unit(stated, column, settings.currency if settings else None)) is None:
                continue
            if hours is not None and not _is_rate(unit, column, heat):
                sound &= np.isfinite(rows["period"])
                if (
                    settings
                    and settings.blocks.count
                    and "block" in rows.cells
                    and rows.filled("block").any()
                ):
                    message = f"{quote(unit)} is an amount, and `blocks.count` leaves the blocks' hours open"
                    raise UnitError(message, f"Give the values in {column.unit}")
            spans = None if hours is None else hours[sound]
            rows[column.name][sound] = convert(rows[column.name][sound], unit, column.unit, spans, heat)
            check_range(rows, column.name, column, sound)
        except UnitError as error:
            remedy = error.remedy.replace("`heating_value`", "`reading.heating_value` in case.yaml")
            problems.append(Problem(rows.file, error.message, remedy, stated.line, stated.heading))
            rows.blank(among, column.name)
    rows.findings.add_alike(problems, len(problems))


def _checked_unit(stated: StatedUnit, column: Column, currency: str | None) -> str | None:
    """Return the unit to convert from, or None where there is nothing to convert."""
    if not column.unit or column.unit == "pu":
        if stated.unit.casefold() in ("%", "pu"):
            return None
        raise UnitError(f"{quote(stated.unit)} does not fit this column", "Leave the unit out")
    units = [stated.unit, stated.also or stated.unit]
    if "currency" in column.unit:
        if stated.also and stated.unit.casefold() in CURRENCIES.split():  # `cost_per_mwh [USD]`
            units[0] = f"{stated.unit} {stated.also}"
        units = [_priced(unit, currency) for unit in units]
    if parse_unit(units[0]) != parse_unit(units[1]):
        message = f"{quote(stated.unit)} contradicts {quote(stated.also)} in the column's name"
        raise UnitError(message, "State one unit only, as in `max [GW]`")
    return units[0]


def _priced(unit: str, currency: str | None) -> str:
    """Return a price's unit with a currency in it. Raises if it names another currency than the case's."""
    words = re.findall(r"[a-z$\u20ac\u00a3]+", unit.casefold())
    named = {_SYMBOLS.get(word, word) for word in words if word in CURRENCIES.split()}
    if currency and named - {_SYMBOLS.get(currency.casefold(), currency.casefold()), "$", "currency"}:
        raise UnitError(f"{quote(unit)} is not in the case's currency", f"Give it in {currency}")
    return unit if named else f"currency {unit}"


def _is_rate(unit: str, column: Column, heating_value: str | None) -> bool:
    try:
        convert([], unit, column.unit, None, heating_value)
    except UnitError:
        return False
    return True


def _hours(rows: Rows, timeline: Timeline | None) -> np.ndarray | None:
    """Return the hours of each row's block, or else of its whole period. None if the rows have no length."""
    if "period" not in rows.values:
        return None
    periods = np.nan_to_num(rows["period"], nan=12 * 2000).astype(np.int64)
    dates, days = np.unique(periods[is_day(periods)]), 7
    if not rows.table.by_stage and len(dates):
        # A history's dates are the first days of months, or else as long as they are apart.
        if (first_day(month_of(dates)) == dates).all():
            periods = month_of(periods)
        elif len(dates) > 1 and (days := int(np.diff(dates).min())) not in (1, 7):
            return None
    hours = 24.0 * np.where(is_day(periods), days, first_day(periods + 1) - first_day(periods))
    if "block" not in rows.values or timeline is None:
        return hours
    whole = timeline.hours.sum(axis=1)
    # Under `blocks.hours` the stages do not follow the calendar.
    if not np.allclose(whole, 24 * np.diff(timeline.edges)):
        hours = np.where(is_day(periods) == timeline.weekly, whole[0], hours)
    blocks = np.nan_to_num(rows["block"]).clip(0, timeline.blocks).astype(int)
    return np.asarray(hours * np.append(1.0, timeline.hours[0] / whole[0])[blocks])
