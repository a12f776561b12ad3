"""Warns of a valid case that probably does not say what its author meant."""

import numpy as np

from forebay.case.case import Case
from forebay.case.rivers import reach
from forebay.ingest.findings import listing

# Wide enough for any real system, and narrow enough to catch kW or GW given as MW.
_APART = 100


def plausibility_warnings(case: Case) -> list[str]:
    """Return a sentence for each likely mistake of units, idle renewable plant or unvalued reservoir."""
    return [
        *_power_scale(case),
        *_gas_scale(case),
        *_inflow_scale(case),
        *_idle_renewables(case),
        *_end_of_horizon(case),
    ]


def _apart(need: float, capacity: float) -> bool:
    return need > 0 and (need > _APART * capacity or capacity > _APART * need)


def _capacity(limits: np.ndarray, need: float) -> float:
    """Return the largest sum of (stage, asset) limits, leaving out a huge one that is a deliberate slack."""
    ordinary = np.where(limits > _APART * need, 0, limits).sum(axis=1).max()
    return float(ordinary if ordinary * _APART >= need else limits.sum(axis=1).max())


def _power_scale(case: Case) -> list[str]:
    peak = float(case.buses["demand_mw"].values.sum(axis=2).max())
    hydro = case.hydro["max_turbine_m3s"].values * case.hydro["mw_per_m3s"].values
    renewable = case.renewables["available_mw"].values.max(axis=1)
    capacity = _capacity(np.hstack([hydro, case.thermal["max_mw"].values, renewable]), peak)
    if not _apart(peak, capacity):
        return []
    return [f"Power demand peaks at {peak:.6g} MW, against {capacity:.6g} MW of plants. Check the units."]


def _gas_scale(case: Case) -> list[str]:
    other = float(case.gas_nodes["demand_dam3_per_day"].values.sum(axis=2).max())
    # No plant burns for more than the whole demand.
    output = np.minimum(case.thermal["max_mw"].values, case.buses["demand_mw"].values.sum(axis=2).max())
    burn = 24 * float(np.nansum(output * case.thermal["gas_dam3_per_mwh"].values, axis=1).max())
    limits = [
        case.gas_supply["max_dam3_per_day"].values,
        case.gas_storage["max_withdrawal_dam3_per_day"].values,
    ]
    capacity = _capacity(np.hstack(limits), other + burn)
    if not _apart(other + burn, capacity):
        return []
    return [
        f"Gas demand peaks at {other:.6g} dam3/day and gas plants can burn {burn:.6g}, against a supply of "
        f"{capacity:.6g}. Check that all are in dam3, which is 1,000 m3."
    ]


def _inflow_scale(case: Case) -> list[str]:
    names = case.hydro["hydro"].values.tolist()
    lateral = case.inflows["m3s"].values[case.inflows["probability"].values > 0]
    if (case.inflows["probability"].values.sum(axis=1) == 0).any():
        lateral = np.vstack([lateral, case.inflow_history["m3s"].values])
    means = np.nansum(np.abs(lateral), axis=0) / np.maximum((~np.isnan(lateral)).sum(axis=0), 1)
    river = dict(zip(names, means @ reach(case.hydro), strict=True))
    turbines = case.hydro["max_turbine_m3s"].values.max(axis=0)
    odd = [name for name, most in zip(names, turbines, strict=True) if most > 0 and _apart(river[name], most)]
    if not odd:
        return []
    return [
        f"The mean flow reaching {listing(odd)} is over {_APART} times more or less than the turbines take. "
        "Check that both are in m3/s."
    ]


def _idle_renewables(case: Case) -> list[str]:
    idle = case.renewables["renewable"].values[~case.renewables["available_mw"].values.any(axis=(0, 1))]
    if not len(idle):
        return []
    return [
        f"No output is available from {listing(idle)} in any stage. "
        "Give it in renewable_output.csv or as a series."
    ]


def _end_of_horizon(case: Case) -> list[str]:
    if not case.time["reported"].values.all() or "repeat" in case.time.attrs:
        return []
    last = case.hydro.isel(stage=-1)
    free = (
        (last["max_hm3"] > last["min_hm3"])
        & last["final_hm3"].isnull()
        & (last["terminal_value_per_hm3"] == 0)
    )
    if not free.any():
        return []
    return [
        f"Water left in {listing(last['hydro'].values[free.values])} after the last stage is worth "
        "nothing, so the plan may drain it. Set horizon.buffer_stages, final_hm3 or "
        "terminal_value_per_hm3."
    ]
