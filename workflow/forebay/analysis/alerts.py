"""The thresholds of `alerts` that the plan crosses."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import xarray as xr

from forebay.analysis.gas_check import SHORTFALL_SHARE
from forebay.analysis.penalties import without_penalties
from forebay.analysis.stages import amount, block_mean, over_assets, reduce_by_stage
from forebay.analysis.statistics import Record, chance, mean
from forebay.analysis.violations import NOISE
from forebay.case.alerts import Alerts
from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.files import open_dataset

Kind = Literal["deficit_risk", "gas_shortfall_risk", "power_price_per_mwh", "gas_price_per_dam3"]

# A value that only rounding has put above its threshold raises nothing.
_ROUNDING = 1e-9


class Alert(Record):
    """`value` is the highest, which falls in `period`. `periods` are all that lie above the threshold.

    A risk is the whole system's, and `where` is the place that is expected to lack the most.
    """

    kind: Kind
    study: str
    where: str
    period: str
    value: float
    threshold: float
    periods: list[str]


def raised_alerts(folder: Path, case: Case, settings: Settings) -> list[Alert]:
    limits, studies = settings.alerts, settings.studies
    if not studies:
        return []
    blind = [name for name, study in studies.items() if study.gas == "check"]
    blind.sort(key=lambda name: studies[name].is_what_if)
    watched = list(studies) if limits.studies == "all" else [settings.lead_study]
    ahead = {"stage": slice(limits.stages)}
    alerts: list[Alert] = []
    for name in watched:
        with open_dataset(folder / name / "simulation.nc") as simulation:
            alerts += _of_simulation(simulation.isel(ahead), name, case, limits)
    if limits.gas_shortfall_risk is not None:
        for name in blind if limits.studies == "all" else blind[:1]:
            with open_dataset(folder / name / "gas_check.nc") as check:
                if "plant_shortfall_mw" in check:
                    risk = _check_risk(check.isel(ahead))
                    alerts += _risky("gas_shortfall_risk", name, risk, limits.gas_shortfall_risk)
    return alerts


def deficit_risk(simulation: xr.Dataset) -> xr.Dataset:
    """Return each stage's probability of a deficit, `risk`, and what each bus is expected to `lack`."""

    def reduce(slab: xr.Dataset) -> dict[str, xr.DataArray]:
        lack, demand = amount(slab["deficit_mw"]), over_assets(amount(slab["demand_mw"]))
        return {"risk": chance(over_assets(lack) > NOISE + 1e-7 * demand), "lack": mean(lack)}

    return reduce_by_stage(simulation, ["demand_mw", "deficit_mw"], reduce)


def _shortage_risk(simulation: xr.Dataset) -> xr.Dataset:
    def reduce(slab: xr.Dataset) -> dict[str, xr.DataArray]:
        lack = amount(slab["gas_shortage_dam3_per_day"])
        return {"risk": chance(over_assets(lack) > NOISE), "lack": mean(lack)}

    return reduce_by_stage(simulation, ["gas_shortage_dam3_per_day"], reduce)


def _check_risk(check: xr.Dataset) -> xr.Dataset:
    def reduce(slab: xr.Dataset) -> dict[str, xr.DataArray]:
        short = slab["shortfall_dam3"] > SHORTFALL_SHARE * slab["asked_dam3"] + NOISE
        return {"risk": chance(short), "lack": mean(slab["plant_shortfall_mw"])}

    return reduce_by_stage(check, ["asked_dam3", "shortfall_dam3", "plant_shortfall_mw"], reduce)


def _of_simulation(simulation: xr.Dataset, study: str, case: Case, limits: Alerts) -> Iterator[Alert]:
    if limits.deficit_risk is not None and "deficit_mw" in simulation:
        yield from _risky("deficit_risk", study, deficit_risk(simulation), limits.deficit_risk)
    if limits.gas_shortfall_risk is not None and "gas_shortage_dam3_per_day" in simulation:
        yield from _risky("gas_shortfall_risk", study, _shortage_risk(simulation), limits.gas_shortfall_risk)
    # Where nothing is bought, the price is often any of a range.
    if limits.power_price_per_mwh is not None:
        buses = _with_demand(case.buses["demand_mw"], "bus")
        yield from _dear("power_price_per_mwh", study, simulation, buses, limits.power_price_per_mwh)
    if limits.gas_price_per_dam3 is not None:
        nodes = _with_demand(case.gas_nodes["demand_dam3_per_day"], "gas_node")
        nodes |= set(case.thermal["gas_node"].values.tolist())
        yield from _dear("gas_price_per_dam3", study, simulation, nodes, limits.gas_price_per_dam3)


def _with_demand(demand: xr.DataArray, places: str) -> set[str]:
    return set(demand[places].values[demand.any(["stage", "block"]).values].tolist())


def _risky(kind: Kind, study: str, found: xr.Dataset, threshold: float) -> Iterator[Alert]:
    lack = found["lack"].isel(stage=int(found["risk"].values.argmax()))
    where = lack[lack.dims[0]].values[lack.values.argmax()]
    yield from _above(kind, study, str(where), found["risk"], threshold)


def _dear(kind: Kind, study: str, data: xr.Dataset, places: set[str], threshold: float) -> Iterator[Alert]:
    if kind not in data:
        return
    prices = reduce_by_stage(
        data, [kind], lambda slab: {kind: block_mean(mean(without_penalties(slab[kind])), slab["hours"])}
    )
    (dim,) = set(prices[kind].dims) - {"stage"}
    for where in prices[dim].values.tolist():
        if where in places:
            yield from _above(kind, study, where, prices[kind].sel({dim: where}), threshold)


def _above(kind: Kind, study: str, where: str, by_stage: xr.DataArray, threshold: float) -> Iterator[Alert]:
    values, periods = by_stage.values, by_stage["period"].values
    if (above := values > threshold + _ROUNDING * abs(threshold)).any():
        yield Alert(
            kind=kind,
            study=study,
            where=where,
            period=str(periods[values.argmax()]),
            value=float(values.max()),
            threshold=threshold,
            periods=periods[above].tolist(),
        )
