"""Reads a table of demand or renewable output into an array by stage and block."""

import numpy as np

from forebay.errors import Problem, quote
from forebay.ingest.findings import series
from forebay.ingest.parse.periods import period_spans
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline


def demand_by_block(rows: Rows, names: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Return (stage, block, asset) amounts from a table of period, block, asset and amount."""
    _, _, where, amount = rows.table.headings
    rows.flag_beyond_blocks(timeline.blocks)
    places = rows.positions(where, names)
    placed = np.flatnonzero((places >= 0) & rows.filled("period") & ~rows.faulty["block"])
    # One entry for each row and block that it covers.
    block = rows["block"][placed, None]
    at, blocks = np.nonzero(np.isnan(block) | (block == np.arange(1, timeline.blocks + 1)))
    entries = placed[at]
    periods, owners = rows["period"][entries].astype(int), places[entries]
    rows.flag_repeats(entries, [periods, blocks, owners], where, f"the same period, block and {where}")

    demand = np.zeros((timeline.stages, timeline.blocks, len(names)))
    gaps, repeated = [], set()
    unplaced = _unplaced(rows, places)
    order = np.argsort(owners, kind="stable")
    for place in np.unique(places[places >= 0]):
        own = order[slice(*np.searchsorted(owners, [place, place + 1], sorter=order))]
        sources = timeline.sources(set(periods[own].tolist()))
        repeated.update(timeline.repeated(sources))
        wanted, stage_slots = np.unique(sources, return_inverse=True)
        own = own[np.isin(periods[own], wanted)]
        cells = np.searchsorted(wanted, periods[own]), blocks[own]
        values = np.zeros((len(wanted), timeline.blocks))
        absent = np.ones(values.shape, dtype=bool)
        values[cells], absent[cells] = rows[amount][entries[own]], False
        demand[:, :, place] = values[stage_slots]
        for period, owner in unplaced:
            if owner in (-1, place):
                absent[(wanted == period) | (period < 0)] = False
        if absent.any():
            gaps.append(_gap(rows, names[place], wanted, absent, timeline))
    rows.findings.add_alike(gaps, len(gaps))
    rows.warn_of_reused(repeated)
    return demand


def _unplaced(rows: Rows, places: np.ndarray) -> set[tuple[int, int]]:
    """Return the period and asset, or -1, of each row with a faulty key, which may be what a gap lacks."""
    faulty = ~rows.skipped & ((places < 0) | rows.faulty["period"] | rows.faulty["block"])
    periods = np.nan_to_num(rows["period"][faulty], nan=-1).astype(int)
    return set(zip(periods.tolist(), places[faulty].tolist(), strict=True))


def _gap(rows: Rows, name: str, periods: np.ndarray, absent: np.ndarray, timeline: Timeline) -> Problem:
    whole, partly = absent.all(axis=1), absent.any(axis=1) & ~absent.all(axis=1)
    missing = period_spans(periods[whole].tolist())
    for block in np.flatnonzero(absent[partly].any(axis=0)):
        missing += [
            f"{span} block {block + 1}" for span in period_spans(periods[partly & absent[:, block]].tolist())
        ]
    remedy = "Add the missing rows, with 0 where there is no demand"
    if whole.any():
        remedy += ", or change `horizon` in case.yaml"
    if np.isin(periods[whole], timeline.periods[timeline.reported :]).any():
        remedy += ". A buffer stage needs its own rows, or those of its period in an earlier year"
    return Problem(rows.file, f"{quote(name)} has no row for {series(missing)}", remedy, column="period")
