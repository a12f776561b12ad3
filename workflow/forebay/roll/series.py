"""Extends the tables that give a value for each period, and the cargoes, to the stages that enter."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from forebay.ingest.findings import series
from forebay.ingest.parse.periods import period_text
from forebay.ingest.times.days import first_day, is_day, middle_month
from forebay.roll.move import ASSUMED, Rollover
from forebay.roll.sheets import Sheets, as_text

_LOADS = ("demand", "gas_demand", "renewable_output")
_DATED_NAME = re.compile(r" \(\d{4}-\d\d(-\d\d)?\)$")


def extend_series(move: Rollover, sheets: Sheets) -> None:
    for table in _LOADS:
        _extend(move, sheets, table, move.tables[table].table.headings[2], needed=True)
    fixed = move.case.inflows["probability"].values.sum(axis=1) > 0
    if not move.settings.inflows.chosen.needs or not move.case.inflow_history.sizes["record"]:
        _extend(move, sheets, "inflows", None, needed=True)
    elif fixed[0] and move.case.hydro.sizes["hydro"] and not _has_rows(move, "inflows", 0):
        move.assume(
            f"The table inflows gave the inflows of {move.closed}, but has none for {move.start}, so the "
            "inflow model draws them. Add your forecast there if you have one."
        )
    _extend(move, sheets, "block_shares", None, needed=False)
    _extend(
        move,
        sheets,
        "transitions",
        "from_regime",
        needed=not move.tables["transitions"].empty("period").any(),
    )
    _extend_cargoes(move, sheets)


def _has_rows(move: Rollover, table: str, stage: int) -> bool:
    available = set(move.tables[table]["period"].tolist())
    return move.new.own_sources(available)[stage] in available


def _extend(move: Rollover, sheets: Sheets, table: str, by: str | None, needed: bool) -> None:
    """Each asset of the column `by` is a series of its own. Without `needed`, a stage may go without rows."""
    rows = move.tables[table]
    owners = rows[by] if by else np.full(len(rows), table, dtype=object)
    dated = np.isfinite(rows["period"]) & (owners != "")
    copies: dict[tuple[int, int], list[str]] = defaultdict(list)
    for owner in dict.fromkeys(owners[dated]):
        available = set(rows["period"][dated & (owners == owner)].astype(int).tolist())
        for target, source in _sources(move, available, needed).items():
            copies[target, source].append(owner)
    for (target, source), names in sorted(copies.items()):
        taken = rows.take(np.flatnonzero((rows["period"] == source) & np.isin(owners, names)))
        new, old = period_text(target), period_text(source)
        sheets.append(table, as_text(taken).assign(period=new, note=f"{ASSUMED}: as {old}"))
        rule = (
            "the same season of an earlier year" if _years_apart(target, source) else "the last that is given"
        )
        whose = f" ({series(names)})" if by else ""
        move.assume(f"The table {table} repeats {old}, {rule}, for {new}, with no growth{whose}.")


def _sources(move: Rollover, available: set[int], needed: bool) -> dict[int, int]:
    """Return the periods to add, each with the one that it copies."""
    new, had = move.new, [it in available for it in move.old.own_sources(available).tolist()]
    own, earlier = new.own_sources(available), replace(new, reported=0).sources(available)
    added: dict[int, int] = {}
    for stage in move.entering:
        source = int(earlier[stage])
        # A buffer that repeats earlier years by itself goes on doing so.
        if own[stage] in available or (stage >= new.reported and source in available and not had[-1]):
            continue
        if source not in available:
            before = [it for it in available if first_day(np.array(it)) < new.edges[stage]]
            if not before or not (needed or all(had)):
                continue
            source = max(before, key=lambda it: int(first_day(np.array(it))))
        added[int(new.periods[stage] if is_day(np.array(source)) else new.months[stage])] = source
    return added


def _years_apart(target: int, source: int) -> bool:
    return (target - source) % (7 * 52 if is_day(np.array(target)) else 12) == 0


def _extend_cargoes(move: Rollover, sheets: Sheets) -> None:
    """Nothing is bought on the user's behalf: a repeated cargo is an offer."""
    rows, new = move.tables["lng_cargoes"], move.new
    arrival, without = rows["arrival"], []
    for store in dict.fromkeys(rows["store"]):
        own = rows["store"] == store
        available = set(arrival[own].astype(int).tolist())
        for stage in move.entering:
            ends = np.where(is_day(arrival[own]), arrival[own] + 7, first_day(arrival[own] + 1))
            if ends.max() > new.edges[stage]:
                continue
            period, month = int(new.periods[stage]), int(new.months[stage])
            options = {period - move.step * new.seasons: period, month - 12: month}
            if all(it in available for it in move.old.own_sources(available)[: stage + 1].tolist()):
                options |= {period - move.step: period, month - 1: month}
            # A month's cargoes are repeated once, with the month's first week.
            opens = middle_month(np.array([period - move.step]))[0] != month
            source = next(
                (it for it, to in options.items() if it in available and (opens or to == period)), None
            )
            if source is None:
                without.append(period_text(period))
                continue
            when, old = period_text(options[source]), period_text(source)
            frame = as_text(rows.take(np.flatnonzero(own & (arrival == source))))
            names = [f"{_DATED_NAME.sub('', name)} ({when})" for name in frame["name"]]
            note = f"{ASSUMED}: as {old}"
            sheets.append("lng_cargoes", frame.assign(name=names, arrival=when, kind="spot", note=note))
            move.assume(f"The cargoes of {old} for {store} are on offer again in {when}, as spot cargoes.")
    if without:
        move.assume(
            f"No LNG cargo was added for {series(sorted(set(without)))} at tanks that had none a year before."
        )
