"""What a thermal plant's MWh costs, burns and emits, on each fuel and in each segment of its curve."""

import numpy as np
import xarray as xr

from forebay.case.case import Case


def carbon_price(case: Case) -> xr.DataArray:
    """Return what each plant pays for a tonne, over (stage, thermal)."""
    at = case.buses.indexes["bus"].get_indexer(case.thermal["bus"].values)
    return case.thermal["max_mw"].copy(data=case.buses["carbon_price_per_t"].values[:, at])


def has_offers(case: Case) -> bool:
    return bool(case.thermal_fuels.sizes["plant_fuel"] or case.thermal_segments.sizes["segment"])


def offers(case: Case) -> xr.Dataset:
    """Return one entry for each segment and fuel of the plants that list either.

    `fuel` is "" for the plant's gas, backup or unnamed fuel, which `thermal` prices. The entries of one
    `segment` share its `width_mw`. Costs are beside the plant's `cost_per_mwh`, and leave out carbon.
    """
    rows = [
        (plant, f"{plant} above {start:.12g} MW", end - start, extra, fuel, rate * factor)
        for plant, node in zip(case.thermal["thermal"].values, case.thermal["gas_node"].values, strict=True)
        if plant in case.thermal_fuels["thermal"].values or plant in case.thermal_segments["thermal"].values
        for start, end, extra, factor in _segments(case.thermal_segments, plant)
        for fuel, rate in _fuels(case.thermal_fuels, plant, on_gas=node != "")
    ]
    names = ("plant", "segment", "width_mw", "extra_cost_per_mwh", "fuel", "gj_per_mwh")
    found = xr.Dataset(
        {name: ("offer", list(values)) for name, values in zip(names, zip(*rows, strict=True), strict=True)},
        {"offer": np.arange(1, len(rows) + 1), "stage": case.time["stage"].values},
    )
    at = case.fuels.indexes["fuel"].get_indexer(found["fuel"].values)
    for column, name in (("price_per_gj", "fuel_cost_per_mwh"), ("co2_t_per_gj", "co2_t_per_mwh")):
        per_gj = np.pad(case.fuels[column].values, ((0, 0), (0, 1)))[:, at]
        found[name] = (("stage", "offer"), per_gj * found["gj_per_mwh"].values)
    return found


def _segments(segments: xr.Dataset, plant: str) -> list[tuple[float, float, float, float]]:
    own = segments["thermal"].values == plant
    columns = (segments[name].values[own] for name in ("above_mw", "extra_cost_per_mwh", "heat_rate_factor"))
    steps = sorted(zip(*columns, strict=True))
    if not steps or steps[0][0] > 0:
        steps.insert(0, (0.0, 0.0, 1.0))
    ends = [*(step[0] for step in steps[1:]), np.inf]
    return [(start, end, extra, factor) for (start, extra, factor), end in zip(steps, ends, strict=True)]


def _fuels(listed: xr.Dataset, plant: str, on_gas: bool) -> list[tuple[str, float]]:
    own = listed["thermal"].values == plant
    fuels = list(zip(listed["fuel"].values[own], listed["gj_per_mwh"].values[own], strict=True))
    return [("", 0.0), *fuels] if on_gas or not fuels else fuels


def costs_at_full_load(case: Case) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the cost of each plant's last MWh with its carbon, over (stage, thermal).

    The first is on gas, which it leaves out, or for any other plant on its cheapest fuel. The second is on
    a gas plant's cheapest other fuel, and NaN without one.
    """
    thermal, carbon = case.thermal, carbon_price(case)
    main = thermal["cost_per_mwh"] + carbon * thermal["co2_t_per_mwh"]
    backup = thermal["backup_cost_per_mwh"] + carbon * thermal["backup_co2_t_per_mwh"]
    if not has_offers(case):
        return main, backup
    found = offers(case)
    last = found.isel(offer=np.isinf(found["width_mw"].values))
    at = thermal.indexes["thermal"].get_indexer(last["plant"].values)
    extra, cheapest = np.zeros(main.shape[1]), np.full(main.shape, np.nan)
    extra[at] = last["extra_cost_per_mwh"].values
    fuel = last["fuel_cost_per_mwh"].values + carbon.values[:, at] * last["co2_t_per_mwh"].values
    np.fmin.at(cheapest.T, at, np.where(last["fuel"].values == "", np.nan, fuel).T)
    listed, on_gas = thermal["cost_per_mwh"] + cheapest, thermal["gas_node"] != ""
    other = backup.copy(data=np.fmin(backup.values, listed.values)).where(on_gas)
    return main.where(on_gas, listed.fillna(main)) + extra, other + extra
