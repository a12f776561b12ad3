"""Each what-if study less its baseline, scenario by scenario."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.analysis.costs import cost_parts, penalties_paid
from forebay.analysis.regimes import mean_price
from forebay.analysis.stages import as_met, horizon_total, slabs
from forebay.analysis.statistics import Estimate, Interval, Record, estimate, interval_kind
from forebay.case.case import Case
from forebay.case.regimes import on_average
from forebay.case.settings import Settings
from forebay.files import open_dataset


class Comparison(Record):
    """A study less the one that it is set `against`. Prices are means, weighted by demand and hours."""

    against: str
    # False where an override left the two with different scenarios, whose errors then add up.
    paired: bool
    interval: Interval
    sweep: str | None
    sweep_value: float | None
    cost: Estimate
    cost_without_penalties: Estimate | None = None
    deficit_mwh: Estimate
    gas_shortage_dam3: Estimate
    power_price_per_mwh: Estimate | None
    gas_price_per_dam3: Estimate | None
    power_price_by_stage: list[Estimate]
    cost_parts: dict[str, float]


def study_case(folder: Path, case: Case, settings: Settings, name: str) -> Case:
    """Return the case that a study was planned on, `on_average`. `case` is the one that the others share."""
    return on_average(Case.load(folder / name / "case.nc") if settings.studies[name].alters else case)


def comparisons(folder: Path, case: Case, settings: Settings) -> dict[str, Comparison]:
    pairs = {name: other for name in settings.studies if (other := settings.baseline(name)) is not None}
    measured = {name: _measure(folder, case, settings, name) for name in {*pairs, *pairs.values()}}
    return {name: _compare(settings, name, other, measured) for name, other in pairs.items()}


def _measure(folder: Path, case: Case, settings: Settings, name: str) -> xr.Dataset:
    """Return each scenario's totals and mean prices."""
    gas_demand = partial(
        as_met, study_case(folder, case, settings, name), lambda own: own.gas_nodes["demand_dam3_per_day"]
    )
    with open_dataset(folder / name / "simulation.nc") as simulation:
        found = {
            "cost": simulation["total_cost"].compute(),
            "own_cost": simulation["total_cost"].compute() - penalties_paid(simulation),
            "deficit": horizon_total(simulation, "deficit_mw"),
            "shortage": horizon_total(simulation, "gas_shortage_dam3_per_day"),
        }
        hours = simulation["hours"].sum("block").compute()
        for price, weight in (("power_price_per_mwh", "demand_mw"), ("gas_price_per_dam3", None)):
            if price in simulation:
                parts = [
                    mean_price(slab[price], slab[weight] if weight else gas_demand(slab))
                    for slab in slabs(simulation, [price, weight or "regime"])
                ]
                by_stage = xr.concat(parts, "stage", coords="minimal", compat="override")
                found |= {f"{price}_by_stage": by_stage, price: by_stage.weighted(hours).mean("stage")}
        facts = {"interval": interval_kind(simulation), "cost_parts": cost_parts(simulation)}
    if settings.studies[name].gas == "check":
        with open_dataset(folder / name / "gas_check.nc") as check:
            found["shortage"] = horizon_total(check, "gas_shortage_dam3")
    return xr.Dataset(found, attrs=facts)


def _compare(settings: Settings, name: str, against: str, measured: dict[str, xr.Dataset]) -> Comparison:
    own, other, point = measured[name], measured[against], settings.studies[name].point
    kinds = own.attrs["interval"], other.attrs["interval"]
    paired = kinds[0] == kinds[1] and all(
        np.array_equal(own.coords.get(it, []), other.coords.get(it, []))
        for it in ("probability", "first_year")
    )

    def difference(variable: str, stage: int | None = None) -> Estimate:
        one, two = (it[variable] if stage is None else it[variable].isel(stage=stage) for it in (own, other))
        if paired:
            return estimate(one - two, kinds[0])
        first, second = estimate(one, kinds[0]), estimate(two, kinds[1])
        centre = first.mean - second.mean
        half = math.hypot(first.ci95[1] - first.mean, second.ci95[1] - second.mean)
        return Estimate(mean=centre, ci95=(centre - half, centre + half))

    power, gas = (it in own and it in other for it in ("power_price_per_mwh", "gas_price_per_dam3"))
    parts, before = own.attrs["cost_parts"], other.attrs["cost_parts"]
    stages = range(settings.horizon.stages if power else 0)
    return Comparison(
        against=against,
        paired=paired,
        interval="none" if "none" in kinds else "sampled" if "sampled" in kinds else "exact",
        sweep=point.sweep if point else None,
        sweep_value=point.value if point else None,
        cost=difference("cost"),
        cost_without_penalties=difference("own_cost"),
        deficit_mwh=difference("deficit"),
        gas_shortage_dam3=difference("shortage"),
        power_price_per_mwh=difference("power_price_per_mwh") if power else None,
        gas_price_per_dam3=difference("gas_price_per_dam3") if gas else None,
        power_price_by_stage=[difference("power_price_per_mwh_by_stage", stage) for stage in stages],
        cost_parts={part: parts.get(part, 0.0) - before.get(part, 0.0) for part in before | parts},
    )
