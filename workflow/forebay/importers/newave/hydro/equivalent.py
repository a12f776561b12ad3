"""One energy reservoir for each REE, as a hydro row with 1 MW for each m3/s.

Water counts for all the energy that it will give on its way down, and belongs to the REE where it enters the
river. A row's "m3/s" are thus MW, and its "hm3" are 2.628 for each MWmonth.
"""

from typing import Any

import numpy as np
import pandas as pd

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.hydro.flows import add_history, lateral_flows
from forebay.importers.newave.hydro.limits import HydroLimits
from forebay.importers.newave.hydro.plant import HydroPlant
from forebay.importers.newave.hydro.rows import add_asset, add_constraint
from forebay.importers.newave.hydro.system import HydroSystem
from forebay.importers.newave.hydro.timeline import HM3_PER_M3S_MONTH, HOURS_PER_MONTH

_MWH_PER_HM3 = HOURS_PER_MONTH / HM3_PER_M3S_MONTH
_DRY = 0.1  # the quantile of run-of-river inflow that must be released in its own month


def add_equivalents(
    draft: CaseDraft, periods: pd.PeriodIndex, system: HydroSystem, natural: pd.DataFrame, limits: HydroLimits
) -> None:
    """Add a row of `hydro` for each REE, with its history of inflow energy and its constraints.

    `natural` is in m3/s over (month of the history, plant).
    """
    rees = [ree for ree in system.rees if system.members(ree)]
    names = {ree: system.rees[ree].name for ree in rees}
    lateral = lateral_flows(system, natural)
    # Each month of the history meets the plants as they stand in that month of the horizon's last year.
    last_year = {month: stage for stage, month in enumerate(periods.month)}
    stages = np.array([last_year.get(month, len(periods) - 1) for month in natural.index.month])
    worth = system.accumulated(HydroPlant.productivity)
    inflow = _inflow_energy(system, lateral, worth, stages)
    shares = _shares(system, rees, lateral, stages)
    most_mw = _most_output(system, limits)
    full = system.accumulated(lambda plant: plant.mean_productivity(1))
    at_start = system.accumulated(lambda plant: plant.mean_productivity(plant.initial_fill))

    for ree in rees:
        members = system.members(ree)
        capacity = sum(p.useful_hm3 * p.built * full[p.code] for p in members)
        initial = sum(p.useful_hm3 * p.initial_fill * at_start[p.code][0] for p in members)
        guide = sum((p.floor_hm3 - p.min_hm3) * full[p.code] for p in members)
        guide_price = np.full(len(periods), limits.price(ree, "VOLMIN", "VAZMIN"))
        if curve := limits.curves.get(ree):
            guide, guide_price = np.maximum(guide, curve.share * capacity), curve.price_per_mwh
        # Where little can be stored the inflow passes anyway, and a floor would only add penalties.
        stores = np.max(capacity) > HM3_PER_M3S_MONTH * inflow[ree].mean()
        least = _least_release(system, ree, lateral * stores, periods) / shares.loc[ree, ree]
        prices = ("VAZMIN", "DESVIO") if least.any() else ("DESVIO",)
        row = {
            "name": names[ree],
            "bus": system.rees[ree].bus,
            "max_hm3": sum((p.ceiling_hm3 - p.min_hm3) * full[p.code] for p in members),
            "initial_hm3": float(initial),
            "max_turbine_m3s": most_mw[ree] / shares.loc[ree, ree],
            "mw_per_m3s": 1,
            "min_outflow_m3s": least,
            "withdrawal_m3s": sum(p.withdrawal_m3s * worth[p.code] for p in members),
            "shortfall_cost_per_hm3": limits.price(ree, *prices) * _MWH_PER_HM3,
            **_evaporation(members, worth),
            "note": "Energy: m3/s stands for MW, and 2.628 hm3 for a MWmonth",
        }
        if np.any(guide):
            row |= {"guide_hm3": guide, "guide_cost_per_hm3": guide_price * _MWH_PER_HM3}
        add_asset(draft, periods, "hydro", row, max_hm3=float(np.asarray(capacity)[0]))

    add_history(draft, inflow[rees].rename(columns=names).round(1))
    for ree in rees:
        factors = {names[source]: share for source, share in shares[ree].items() if share > 0}
        if len(factors) > 1:
            row = {"name": f"GHMAX {names[ree]}", "max": most_mw[ree]}
            add_constraint(draft, periods, row, "hydro_mw", factors)
        if floors := [limit.mw for limit in limits.least_output if system.plants[limit.plants[0]].ree == ree]:
            row = {"name": f"GHMIN {names[ree]}", "min": sum(floors), "penalty": limits.price(ree, "GHMIN")}
            add_constraint(draft, periods, row, "hydro_mw", factors)
        for source in shares.index[shares[ree] > 0]:
            if system.rees[source].bus != system.rees[ree].bus:
                draft.left_out(
                    f"What the water of {names[source]} generates in {names[ree]} is delivered at the "
                    f"subsystem of {names[source]}."
                )


def _inflow_energy(
    system: HydroSystem, lateral: pd.DataFrame, worth: dict[int, np.ndarray], stages: np.ndarray
) -> pd.DataFrame:
    """Return MW over (month, REE), less the unregulated flow that run-of-river plants cannot turbine."""
    energy = dict.fromkeys(system.rees, np.zeros(len(lateral)))
    passing: dict[int, np.ndarray] = {}
    for plant in system.headwaters_first():
        joining = lateral[plant.code].to_numpy()
        gained = joining * worth[plant.code][stages]
        if plant.useful_hm3:
            passing[plant.code] = plant.min_outflow_m3s[stages]
        else:
            flow = joining + sum(passing[above.code] for above in system.upstream(plant.code))
            passing[plant.code] = flow = flow - plant.withdrawal_m3s[stages]
            offered = flow * (plant.productivity() * (plant.max_mw > 0))[stages]
            gained = gained - np.maximum(offered - plant.most_mw()[stages], 0)
        energy[plant.ree] = energy[plant.ree] + gained
    return pd.DataFrame(energy, lateral.index)


def _shares(system: HydroSystem, rees: list[int], lateral: pd.DataFrame, stages: np.ndarray) -> pd.DataFrame:
    """Return, of the energy in each REE's inflow (rows), the mean share given by each REE (columns)."""
    energy = np.zeros((len(rees), len(rees)))
    productivity = {c: (p.productivity() * (p.max_mw > 0))[stages].mean() for c, p in system.plants.items()}
    for code, flow in lateral.mean().items():
        for below in system.course(code):
            energy[rees.index(system.plants[code].ree), rees.index(below.ree)] += (
                flow * productivity[below.code]
            )
    energy = np.maximum(energy, 0)
    energy += np.diag(np.diag(energy) == 0)
    return pd.DataFrame(energy / energy.sum(axis=1, keepdims=True), rees, rees)


def _most_output(system: HydroSystem, limits: HydroLimits) -> dict[int, Any]:
    """Return each REE's most MW over (month,). A limit on a set of plants lowers each in proportion."""
    most = {code: plant.most_mw() for code, plant in system.plants.items()}
    for limit in limits.most_output:
        total = sum(most[code] for code in limit.plants)
        kept = np.fmin(limit.mw / np.maximum(total, 1e-9), 1).mean(axis=0)
        most |= {code: most[code] * kept for code in limit.plants}
    return {ree: sum(most[plant.code] for plant in system.members(ree)) for ree in system.rees}


def _least_release(
    system: HydroSystem, ree: int, lateral: pd.DataFrame, periods: pd.PeriodIndex
) -> np.ndarray:
    """Return the MW over (month,) from minimum flows, and from dry-year inflow that nothing can store."""
    plants = [plant for plant in system.headwaters_first() if plant.ree == ree]
    own = lateral[[plant.code for plant in plants]]
    dry = own.groupby(own.index.month).quantile(_DRY).reindex(periods.month).fillna(0)
    flows: dict[int, np.ndarray] = {}
    regulated: set[int] = set()
    energy = np.zeros(len(periods))
    for plant in plants:
        above = [other.code for other in system.upstream(plant.code) if other.ree == ree]
        flow = np.zeros(len(periods))
        if not plant.useful_hm3:
            arriving = dry[plant.code].to_numpy() + sum(flows[code] for code in above)
            flow = np.maximum(arriving - np.maximum(plant.withdrawal_m3s, 0), 0)
        if plant.useful_hm3 or regulated.intersection(above):
            regulated.add(plant.code)
            flow = np.maximum(flow, plant.min_outflow_m3s)
        flows[plant.code] = flow
        energy += np.minimum(flow * plant.productivity(), plant.most_mw())
    return energy


def _evaporation(members: list[HydroPlant], worth: dict[int, np.ndarray]) -> dict[str, Any]:
    """Return an REE's columns of evaporation: areas weighted by their water's energy, and a mean depth."""
    weights = np.array([worth[plant.code].mean() for plant in members])
    low = weights * [plant.area(plant.min_hm3) for plant in members]
    high = np.maximum(weights * [plant.area(plant.max_hm3) for plant in members], low)
    depths = np.array([plant.evaporation_mm_per_day for plant in members])
    return {
        "evaporation_mm_per_day": (low + high) @ depths / ((low + high).sum() or 1),
        "area_at_min_km2": float(low.sum()),
        "area_at_max_km2": float(high.sum()),
    }
