"""Each real plant as a hydro row of its own."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.hydro.flows import add_history, lateral_flows
from forebay.importers.newave.hydro.limits import HydroLimits
from forebay.importers.newave.hydro.planes import head_planes
from forebay.importers.newave.hydro.plant import HydroPlant
from forebay.importers.newave.hydro.rows import add_asset, add_constraint
from forebay.importers.newave.hydro.system import HydroSystem
from forebay.importers.newave.hydro.timeline import HM3_PER_M3S_MONTH, HOURS_PER_MONTH

_MWH_PER_HM3 = HOURS_PER_MONTH / HM3_PER_M3S_MONTH  # at 1 MW for each m3/s
_DIVERTED = 0.05  # a plant whose gauge lacks this share of the water from above is fed by a diversion


def add_plants(
    draft: CaseDraft,
    periods: pd.PeriodIndex,
    system: HydroSystem,
    natural: pd.DataFrame,
    limits: HydroLimits,
    planes: bool,
) -> None:
    """Add a row of `hydro` for each real plant, with the inflow history and the plants' constraints.

    `natural` is in m3/s over (month of the history, plant).
    """
    real = _without_diversions(draft, system.physical(), natural)
    worth = real.accumulated(HydroPlant.productivity)
    for code, plant in real.plants.items():
        below = real.downstream[code]
        mwh_per_hm3 = _MWH_PER_HM3 * (worth[code].mean() or np.nan)
        prices = ("VAZMIN", "DESVIO") if plant.min_outflow_m3s.any() else ("DESVIO",)
        row: dict[str, Any] = {
            "name": plant.name,
            "bus": real.rees[plant.ree].bus,
            "downstream": real.plants[below].name if below else None,
            "max_turbine_m3s": plant.max_turbine_m3s,
            "mw_per_m3s": plant.productivity(),
            "max_mw": plant.max_mw,
            "min_outflow_m3s": plant.min_outflow_m3s,
            "withdrawal_m3s": plant.withdrawal_m3s,
            "shortfall_cost_per_hm3": limits.price(plant.ree, *prices) * mwh_per_hm3,
            "evaporation_mm_per_day": plant.evaporation_mm_per_day,
            "area_at_min_km2": float(plant.area(plant.min_hm3)),
            "note_code": code,
            "note_ree": real.rees[plant.ree].name,
        }
        if plant.useful_hm3:
            row |= {
                "min_hm3": plant.min_hm3,
                "max_hm3": plant.ceiling_hm3,
                "initial_hm3": plant.volume(plant.initial_fill),
                "area_at_max_km2": np.maximum(plant.area(plant.ceiling_hm3), row["area_at_min_km2"]),
            }
        if (plant.floor_hm3 > plant.min_hm3).any():
            price = limits.price(plant.ree, "VOLMIN", "VAZMIN") * mwh_per_hm3
            row |= {"guide_hm3": plant.floor_hm3, "guide_cost_per_hm3": price}
        if planes and (fitted := head_planes(plant)):
            row["mw_per_m3s"] = fitted[0]
            draft.add("hydro_planes", fitted[1])
        full_area = max(float(plant.area(plant.max_hm3)), row["area_at_min_km2"])
        add_asset(draft, periods, "hydro", row, max_hm3=plant.max_hm3, area_at_max_km2=full_area)

    add_history(draft, lateral_flows(real, natural).rename(columns=lambda code: real.plants[code].name))
    _add_curves(draft, periods, system, limits)
    twins = system.twins()
    for side, word, group in (("min", "GHMIN", limits.least_output), ("max", "ELETRI", limits.most_output)):
        for limit in group:
            plants = [real.plants[code] for code in limit.plants if code not in twins]
            if plants and not np.isnan(limit.mw).all():
                row = {"name": limit.name, side: limit.mw, "penalty": limits.price(plants[0].ree, word)}
                add_constraint(draft, periods, row, "hydro_mw", {plant.name: 1 for plant in plants})


def _without_diversions(draft: CaseDraft, system: HydroSystem, natural: pd.DataFrame) -> HydroSystem:
    """Cut the link above a gauge that measures only the diverted part of a river.

    Its lateral inflow would be large and negative, and would force releases from the plant above.
    """
    mean, downstream = natural.mean(), dict(system.downstream)
    for code, plant in system.plants.items():
        above = sorted(system.upstream(code), key=lambda other: mean[other.code])
        while above and mean[code] < (1 - _DIVERTED) * sum(mean[other.code] for other in above):
            cut = above.pop()
            downstream[cut.code] = 0
            draft.left_out(
                f"{plant.name} gets only part of the water of {cut.name}, so the two are not linked: "
                f"it takes the flow of its own gauge, which {cut.name} does not regulate."
            )
    return replace(system, downstream=downstream)


def _add_curves(draft: CaseDraft, periods: pd.PeriodIndex, system: HydroSystem, limits: HydroLimits) -> None:
    """Add each REE's least stored energy, in MWmonth. A fictitious reservoir is as full as its real one."""
    worth, twins = system.accumulated(lambda plant: plant.mean_productivity(1)), system.twins()
    for ree, curve in limits.curves.items():
        factors: dict[str, float] = {}
        least = np.zeros(len(periods))
        for plant in system.members(ree):
            real = system.plants[twins.get(plant.code, plant.code)]
            if plant.useful_hm3 and real.useful_hm3:
                factor = worth[plant.code].mean() / HM3_PER_M3S_MONTH * plant.useful_hm3 / real.useful_hm3
                factors[real.name] = factors.get(real.name, 0) + factor
                least += factor * (real.min_hm3 + curve.share * real.useful_hm3 * real.built)
        if factors and curve.share.any():
            name, price = f"CURVA {system.rees[ree].name}", curve.price_per_mwh * HOURS_PER_MONTH
            row = {"name": name, "min": least, "per": "stage", "penalty": price}
            add_constraint(draft, periods, row, "storage_hm3", factors)
