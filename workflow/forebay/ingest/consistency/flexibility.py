"""Checks that pumps and power-to-gas plants make no energy from nothing."""

import numpy as np

from forebay.errors import quote
from forebay.ingest.tables.assets import Assets

_MOST_DAM3_PER_MWH = 0.2  # with no loss at all, and a gas of half the usual heat


def check_flexibility(assets: dict[str, Assets]) -> None:
    """Report each pump or power-to-gas plant whose round trip would yield more than it takes."""
    if len(assets["pumps"].names):
        _check_pumps(assets["pumps"], assets["hydro"])
    rates = np.nan_to_num(assets["thermal"]["gas_dam3_per_mwh"], nan=np.inf)
    plants, remedy = assets["power_to_gas"], "Give the gas made from each MWh, about 0.055"
    if rates.size:
        best = rates.min(axis=0).argmin()
        plants.rows.flag(
            (plants["gas_dam3_per_mwh"] >= rates.min(axis=1, keepdims=True)).any(axis=0),
            "gas_dam3_per_mwh",
            f"is no less than the {rates.min():g} that {quote(assets['thermal'].names[best])} burns for "
            "a MWh, so the two would make energy from nothing",
            remedy,
        )
    plants.rows.flag(
        np.fmax.reduce(plants["gas_dam3_per_mwh"]) > _MOST_DAM3_PER_MWH,
        "gas_dam3_per_mwh",
        "is more gas than a MWh can make, which is about 0.1 dam3 with no loss at all",
        remedy,
    )


def _check_pumps(pumps: Assets, hydro: Assets) -> None:
    """Report each pump that takes less than its water yields on some way back, other pumps included."""
    own, count = np.append(hydro.rows.named_or_own("reservoir"), -1), len(hydro.names)
    below, spilled = (own[hydro.rows.positions(it, hydro.names)] for it in ("downstream", "spill_to"))
    lower, upper = (own[pumps.rows.positions(it, hydro.names)] for it in ("from_hydro", "to_hydro"))
    routes = [(own[n], below[n], hydro["mw_per_m3s"][:, n]) for n in range(count) if below[n] >= 0]
    routes += [(own[n], spilled[n], 0 * hydro["mw_per_m3s"][:, n]) for n in range(count) if spilled[n] >= 0]
    for n in np.flatnonzero((lower >= 0) & (upper >= 0)):
        taken = pumps["mw_per_m3s"][:, n]
        best = np.full((count, len(taken)), -np.inf)
        best[upper[n]] = 0
        for _ in range(count):
            before = best.copy()
            for start, end, gain in routes:
                best[end] = np.fmax(best[end], best[start] + gain)
            if (best == before).all():
                break
        if (free := best[lower[n]] > taken * (1 + 1e-9)).any():
            pumps.rows.flag(
                np.arange(len(lower)) == n,
                "mw_per_m3s",
                f"is less than the {best[lower[n]][free].max():g} that the water yields on its way back "
                "down, so pumping would make energy from nothing",
                "Give that figure divided by the round trip's efficiency, about 0.75",
            )
        else:
            routes.append((lower[n], upper[n], -taken))
