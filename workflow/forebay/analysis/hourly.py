"""The `hourly` of `summary.json`: the first stage in blocks and in hours, measured alike."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forebay.analysis.stages import amount
from forebay.analysis.statistics import Record, with_fields_by_asset
from forebay.analysis.violations import NOISE
from forebay.case.case import Case
from forebay.case.regimes import chain_of, in_regime
from forebay.case.schema import STORES
from forebay.files import load_tree


class _Totals(Record):
    cost: float
    future_cost: float
    peak_net_load_mw: float
    peak_price_per_mwh: float
    curtailed_mwh: float
    curtailment_hours: float
    discharged_mwh: float
    power_to_gas_mwh: float
    deficit_mwh: float
    peak_deficit_mw: float
    shortage_hours: float
    peak_gas_burn_dam3_per_day: float
    peak_gas_draw_dam3_per_day: float
    gas_shortage_dam3: float
    gas_shortage_hours: float


_TotalsAndLevels: Any = with_fields_by_asset(_Totals, (stock.level for stock in STORES.values()))


class StageFigures(_TotalsAndLevels):
    """A stage's totals, the system's peaks, and each store's final level under the name that it declares.

    `future_cost` is what the cuts expect of all later stages.
    """

    missed: dict[str, dict[str, float]]


class PlantRamp(Record):
    steepest_mw_per_h: float
    limit_mw_per_h: float | None
    hours_at_limit: int


class Ramps(Record):
    """The steepest changes in demand less available renewable output, and in each thermal plant's output."""

    rise_mw_per_h: float
    fall_mw_per_h: float
    rise_in_three_hours_mw: float
    thermal: dict[str, PlantRamp]


class HourlySummary(Record):
    study: str
    period: str
    shape_years: list[int]
    blocks: StageFigures
    hours: StageFigures
    ramps: Ramps
    regime: str | None = None


def both_runs(tree: xr.DataTree) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the blocks, and the hours with their dimension named as that of the blocks."""
    return tree["by_block"].to_dataset(), tree["by_hour"].to_dataset().rename(hour="block")


def total(run: xr.Dataset, *names: str) -> np.ndarray:
    """Return the sum in each block or hour, over all assets. A variable that the run lacks counts as zero."""
    found = (run[name].transpose("block", ...).values.sum(axis=1) for name in names if name in run)
    return sum(found, np.zeros(run.sizes["block"]))


def net_load(run: xr.Dataset) -> np.ndarray:
    return np.asarray(total(run, "demand_mw") - total(run, "renewable_mw", "curtailed_mw"))


def gas_draw(run: xr.Dataset) -> np.ndarray:
    """Return what the plants burn, and the other demand that is served."""
    wanted = total(run, "gas_burn_dam3_per_day", "gas_demand_dam3_per_day")
    return np.asarray(wanted - total(run, "gas_shortage_dam3_per_day"))


def price(run: xr.Dataset) -> np.ndarray:
    """Weighted by the buses' demand."""
    if "demand_mw" not in run:
        return total(run)
    return run["power_price_per_mwh"].weighted(run["demand_mw"] + 1e-9).mean("bus").to_numpy()


def summarise_hourly(path: Path, case: Case) -> HourlySummary:
    tree = load_tree(path)
    blocks, hours = both_runs(tree)
    if regime := tree.attrs.get("regime"):
        case = in_regime(case, chain_of(case).names.index(regime))
    return HourlySummary(
        study=tree.attrs["study"],
        period=str(blocks["period"].values),
        shape_years=np.atleast_1d(tree.attrs["shape_years"]).tolist(),
        blocks=_figures(blocks),
        hours=_figures(hours),
        ramps=_ramps(hours, case),
        regime=regime,
    )


def _figures(run: xr.Dataset) -> StageFigures:
    hours = run["hours"].values
    curtailed, deficit, short = (
        total(run, name) for name in ("curtailed_mw", "deficit_mw", "gas_shortage_dam3_per_day")
    )

    def by_asset(name: str) -> dict[str, float]:
        return amount(run[name]).to_series().rename(str).to_dict() if name in run else {}

    missed = {
        str(name): {asset: size for asset, size in by_asset(str(name)).items() if size > NOISE}
        for name in run.filter_by_attrs(kind="violation")
    }
    return StageFigures(
        cost=float(run["cost"].sum()),
        future_cost=float(run["future_cost"]),
        peak_net_load_mw=net_load(run).max(),
        peak_price_per_mwh=price(run).max(),
        curtailed_mwh=hours @ curtailed,
        curtailment_hours=hours @ (curtailed > NOISE),
        discharged_mwh=hours @ total(run, "battery_discharge_mw", "pumped_hydro_discharge_mw"),
        power_to_gas_mwh=hours @ total(run, "power_to_gas_mw"),
        deficit_mwh=hours @ deficit,
        peak_deficit_mw=deficit.max(),
        shortage_hours=hours @ (deficit > NOISE),
        peak_gas_burn_dam3_per_day=total(run, "gas_burn_dam3_per_day").max(),
        peak_gas_draw_dam3_per_day=gas_draw(run).max(),
        gas_shortage_dam3=hours @ short / 24,
        gas_shortage_hours=hours @ (short > NOISE),
        **{stock.level: by_asset(stock.level) for stock in STORES.values()},
        missed={name: assets for name, assets in missed.items() if assets},
    )


def _ramps(run: xr.Dataset, case: Case) -> Ramps:
    load, length, plants = net_load(run), float(run["hours"][0]), {}
    for name in case.thermal["thermal"].values:
        changes = np.abs(np.diff(run["thermal_mw"].sel(thermal=name))) / length
        limit = float(case.thermal["ramp_mw_per_h"].sel(thermal=name)[0])
        plants[str(name)] = PlantRamp(
            steepest_mw_per_h=changes.max(),
            limit_mw_per_h=None if np.isnan(limit) else limit,
            hours_at_limit=int((changes >= limit - NOISE).sum()),
        )
    return Ramps(
        rise_mw_per_h=np.diff(load).max(initial=0) / length,
        fall_mw_per_h=(-np.diff(load)).max(initial=0) / length,
        rise_in_three_hours_mw=(load[3:] - load[:-3]).max(initial=0),
        thermal=plants,
    )
