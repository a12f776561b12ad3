"""Extends the `changes` that form a series, such as prices by month. A one-off change ends as written."""

from collections import defaultdict

import numpy as np
import pandas as pd

from forebay.case.schema import ASSET_TABLES
from forebay.ingest.findings import series
from forebay.ingest.parse.periods import period_text
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.days import is_day, middle_month
from forebay.roll.move import ASSUMED, Rollover
from forebay.roll.sheets import Sheets, as_text

_RULES = {True: "the same season a year earlier", False: "the last value"}


def extend_changes(move: Rollover, sheets: Sheets) -> None:
    changes = move.tables["changes"]
    if not len(changes):
        return
    keys = pd.DataFrame({name: changes[name] for name in ("table", "name", "column", "regime")})
    groups = {key: np.asarray(rows) for key, rows in keys.groupby(list(keys), sort=False).indices.items()}
    for stage in move.entering:
        _extend_to(move, sheets, stage, groups)


def _extend_to(move: Rollover, sheets: Sheets, stage: int, groups: dict[tuple[str, ...], np.ndarray]) -> None:
    changes, year = move.tables["changes"], move.new.seasons
    periods = move.new.periods[stage] + move.step * np.arange(-2 * year, 1)
    covers, reaches = _cover(changes, periods)
    extended, lapsing, seasonal = {}, [], set()
    for key, rows in groups.items():
        if reaches[rows].any():
            continue
        held = [_in_force(changes, rows[covers[rows, it]]) for it in range(2 * year)]
        dated = np.array([np.isfinite(changes["to"][it]).any() for it in held])
        values = np.array([changes["value"][it].mean() for it, ends in zip(held, dated, strict=True) if ends])
        if dated[-min(year, stage + 1) :].all():
            trend = (np.diff(values) >= 0).all() or (np.diff(values) <= 0).all()
            yearly = bool(dated[year]) and not trend
        elif dated[0] and dated[year] and not _one_span(changes, held[0], held[year]):
            yearly = True
        else:
            lapsing += [key] if dated[-1] else []
            continue
        extended[key] = held
        seasonal |= {_family(*key)} if yearly else set()

    when, copied = period_text(periods[-1]), defaultdict(list)
    for key in extended:
        copied[_family(*key) in seasonal].append(key)
    for yearly, keys in copied.items():
        source = year if yearly else 2 * year - 1
        old, rows = period_text(periods[source]), np.concatenate([extended[key][source] for key in keys])
        rows = _with_regimes_above(changes, rows, covers[:, -1])
        cells = {"from": when, "to": when, "month": "", "note": f"{ASSUMED}: as {old}"}
        sheets.append("changes", as_text(changes.take(rows)).assign(**cells))
        move.assume(f"Series in changes repeat {old}, {_RULES[yearly]}, for {when}: {_named(keys)}.")
    if lapsing:
        move.assume(f"These changes end as written, and do not hold in {when}: {_named(lapsing)}.")


def _with_regimes_above(changes: Rows, rows: np.ndarray, holds: np.ndarray) -> np.ndarray:
    """Return the rows to copy, with those of a regime that override them and that the copies would hide."""
    if not changes.filled("regime").any():
        return rows
    cell = list(zip(changes["table"], changes["name"], changes["column"], strict=True))
    first = {cell[row]: row for row in sorted(rows, reverse=True)}
    above = [row for row in np.flatnonzero(holds) if row > first.get(cell[row], len(cell))]
    return np.union1d(rows, np.array(above, dtype=int))


def _cover(changes: Rows, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each row holds in each period, and whether it is dated to the last one or later."""
    months = middle_month(periods)
    first, last = (changes[end][:, None] for end in ("from", "to"))
    since, until = (np.where(is_day(end), periods, months) - end for end in (first, last))
    in_season = ~(np.abs(months % 12 + 1 - changes["month"][:, None]) > 0)
    return (since >= 0) & ~(until > 0) & in_season, (since[:, -2] < 0) | (until[:, -1] <= 0)


def _in_force(changes: Rows, rows: np.ndarray) -> np.ndarray:
    """A row for the whole stage overrides all before it."""
    whole = np.flatnonzero(np.isnan(changes["block"][rows]))
    return rows[whole[-1] :] if len(whole) else rows


def _one_span(changes: Rows, earlier: np.ndarray, later: np.ndarray) -> bool:
    """Return whether a single long change holds in both years, which does not make it seasonal."""
    return bool(np.array_equal(earlier, later) and np.isnan(changes["month"][later]).all())


def _family(table: str, name: str, column: str, _regime: str) -> tuple[str, str, str]:
    """A number and its upper limit repeat the same period, lest they cross."""
    return table, name, ASSET_TABLES[table][column].at_most or column


def _named(keys: list[tuple[str, ...]]) -> str:
    names = defaultdict(list)
    for table, name, column, regime in keys:
        names[table, column].append(f"{name} ({regime})" if regime else name)
    return "; ".join(
        f"{column} in {table} of {series(own, most=3)}" for (table, column), own in names.items()
    )
