"""Power and gas demand by stage and block, and the cost of not serving it."""

import numpy as np
import xarray as xr

from forebay.errors import Problem, quote
from forebay.ingest.findings import series
from forebay.ingest.parse.periods import FIRST_DAY, period_spans
from forebay.ingest.parse.shares import sums_to_one
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline


def demand_by_block(rows: Rows, names: np.ndarray, timeline: Timeline) -> np.ndarray:
    """(stage, block, place), from a table of period, block, place and amount."""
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
    warn_of_repeats(rows, repeated)
    return demand


def warn_of_repeats(rows: Rows, periods: set[int]) -> None:
    if periods:
        rows.findings.warn(
            f"{rows.file} has no rows for {series(period_spans(periods))}, in the buffer, so the same "
            f"{'weeks' if min(periods) >= FIRST_DAY else 'months'} of the latest year that has them "
            "were used."
        )


def _unplaced(rows: Rows, places: np.ndarray) -> set[tuple[int, int]]:
    """The period and place, or -1, of each row with a faulty key, which may be what a gap lacks."""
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


def require_shortage_costs(nodes: Assets, demand: np.ndarray) -> None:
    nodes.rows.flag(
        nodes.lacking("shortage_cost_per_dam3") & (demand > 0).any(axis=(0, 1)),
        "shortage_cost_per_dam3",
        "is empty, but the node has demand",
        "Give the cost of gas not served",
    )


def tier_shares(tiers: Rows, buses: Assets) -> list[tuple[np.ndarray, np.ndarray, float]]:
    """For each bus: its tiers' shares and costs, and the share left over, which is NaN after a fault."""
    places = tiers.positions("bus", buses.names)
    doubtful = not tiers.readable or (places < 0).any()
    result, problems = [], []
    for bus, name in enumerate(buses.names):
        own = np.flatnonzero(places == bus)
        shares, rest = tiers["share"][own], 1 - tiers["share"][own].sum()
        priced = not np.isnan(buses["deficit_cost_per_mwh"][:, bus]).any()
        # Shares just short of 1 are rounded only where nothing else could price the rest.
        if len(own) and (rest < 1e-9 or (rest > 0 and not priced)) and sums_to_one(shares.tolist()):
            shares, rest = shares / shares.sum(), 0.0
        elif rest < 0:
            message = f"the shares of {quote(name)} sum to {1 - rest:.6g}"
            remedy = "Give each tier's own width, so that they sum to at most 1"
            problems.append(tiers.problem(own[-1], "share", message, remedy))
        result.append((shares, tiers["cost_per_mwh"][own], np.nan if doubtful else rest))
    tiers.findings.add_alike(problems, len(problems))
    return result


def deficit_tiers(
    tiers: Rows, buses: Assets, demand: np.ndarray, timeline: Timeline, currency: str
) -> xr.Dataset:
    steps = tier_shares(tiers, buses)
    left_over = np.array([rest > 0 for _, _, rest in steps], dtype=bool)
    unpriced = buses.lacking("deficit_cost_per_mwh")
    buses.rows.flag(
        unpriced & left_over & (demand > 0).any(axis=(0, 1)),
        "deficit_cost_per_mwh",
        "is empty, but the bus has demand that no deficit tier covers",
        f"Give the cost of power not served, or tiers in {tiers.file} whose shares sum to 1",
    )
    left_over &= ~unpriced
    count = max(
        [1, *(len(shares) + int(more) for (shares, _, _), more in zip(steps, left_over, strict=True))]
    )
    share, cost = np.zeros((2, timeline.stages, count, len(steps)))
    for bus, (shares, costs, rest) in enumerate(steps):
        last = len(shares)
        share[:, :last, bus], cost[:, :last, bus] = shares, costs
        if left_over[bus]:
            share[:, last, bus], cost[:, last, bus] = rest, buses["deficit_cost_per_mwh"][:, bus]
    return xr.Dataset(
        {
            name: (("stage", "tier", "bus"), values, tiers.table[name].attrs(currency))
            for name, values in (("share", share), ("cost_per_mwh", cost))
        },
        timeline.stage_coordinate | {"tier": np.arange(1, count + 1), "bus": buses.names.astype(str)},
    )
