"""Builds the tiers of the cost of power not served, and requires a cost of gas not served."""

import numpy as np
import xarray as xr

from forebay.errors import quote
from forebay.ingest.parse.shares import sums_to_one
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline


def require_shortage_costs(nodes: Assets, demand: np.ndarray) -> None:
    """Report the gas nodes that have (stage, block, node) `demand` and no cost of shortage."""
    nodes.rows.flag(
        nodes.lacking("shortage_cost_per_dam3") & (demand > 0).any(axis=(0, 1)),
        "shortage_cost_per_dam3",
        "is empty, but the node has demand",
        "Give the cost of gas not served",
    )


def tier_shares(tiers: Rows, buses: Assets) -> list[tuple[np.ndarray, np.ndarray, float]]:
    """Return each bus's tiers' shares and costs, and the share left over, which is NaN after a fault."""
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
    """Return `Case.deficit_tiers`. What a bus's tiers leave over is one more tier, at the bus's own cost."""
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
