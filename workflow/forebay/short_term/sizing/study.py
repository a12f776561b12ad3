"""The whole sizing study, as the dataset that docs/reference/outputs.md describes."""

from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.case import Case
from forebay.case.sizing import Sizing
from forebay.ingest.times.sizing_hours import common_hours
from forebay.sddp.arrays import Floats
from forebay.short_term.sizing.areas import describe_area
from forebay.short_term.sizing.gas import hourly_pressures
from forebay.short_term.sizing.grid import AcGrid, PowerFlow
from forebay.short_term.sizing.hours import prices
from forebay.short_term.sizing.least_cost import least_cost, period_costs
from forebay.short_term.sizing.rules import METHODS, StorageRule, initial_charge, m3_per_mwh
from forebay.short_term.sizing.search import Mixes, search
from forebay.short_term.sizing.variables import labelled
from forebay.short_term.sizing.weather import unit_outputs


@dataclass(frozen=True)
class _StoreOperation:
    """One mix under one way of running the store, by hour."""

    mix: int
    drawn_mw: Floats  # from the grid, by the store and power-to-gas together
    store_mw: Floats  # into the store; negative out of it
    level_mwh: Floats
    initial_mwh: float
    power_to_gas_mw: Floats


def size_storage(case: Case, keys: Sizing, profiles: dict[str, "pd.Series[float]"]) -> xr.Dataset:
    """Find the best mix under each rule, and return the content of `sizing.nc`."""
    study = _SizingStudy(case, keys, profiles)
    best, sizes, runs = {}, [], {}
    for method in METHODS:
        losses = study.losses if study.counts_losses(method) else None
        best[method], found = search(study.mixes, study.rule(method), study.load, losses)
        sizes.append(found)
        runs[method] = study.by_rule(method, best[method])
        runs[f"no_store_{method}"] = study.without_store(best[method])
    runs["price_on_surplus_mix"] = study.by_rule("price", best["surplus"])
    if keys.least_cost:
        runs["least_cost"] = study.optimised(best["power_to_gas"])
    zone = study.index.tz
    inputs = xr.Dataset(
        {
            "price_per_mwh": ("time", study.price),
            "unit_mw": (("plant", "time"), study.mixes.unit_mw),
            "rating_mw": ("plant", study.rating),
            "mix_count": (("mix", "plant"), study.mixes.counts.astype(int)),
            "mix_size_mwh": (("rule", "mix"), np.array(sizes)),
        },
        {
            "time": study.index.tz_convert(None) if zone else study.index,
            "rule": list(METHODS),
            "plant": list(keys.plants),
            "area": list(keys.areas),
            "run": list(runs),
        },
        {"timezone": str(zone or ""), "price_threshold": study.threshold},
    )
    parts = [inputs, study.areas, xr.concat([study.described(run) for run in runs.values()], "run")]
    if keys.gas_source is not None:
        parts.append(study.pressures(keys.gas_source))
    return labelled(xr.merge(parts, join="exact", compat="no_conflicts"))


class _SizingStudy:
    def __init__(self, case: Case, keys: Sizing, profiles: dict[str, "pd.Series[float]"]) -> None:
        hours = common_hours(keys, profiles)
        self.case, self.keys, self.index = case, keys, pd.DatetimeIndex(hours.index)
        unit_mw, self.rating = unit_outputs(keys, hours)
        self.mixes = Mixes.every([plant.counts for plant in keys.plants.values()], unit_mw, self.rating)
        self.areas = xr.concat(
            [describe_area(it, hours, profiles[it.load]) for it in keys.areas.values()], "area"
        )
        self.load, self.generators = (
            self.areas["load_mw"].values.sum(axis=0),
            self.areas["generator_mw"].values,
        )
        self.burnt_mw = self.generators / [[area.generator_efficiency] for area in keys.areas.values()]
        self.m3_per_mwh = m3_per_mwh(keys.power_to_gas.heating_value_mj_per_m3)
        self.price = prices(keys, hours)
        mean = float(f"{self.price.mean():.12g}")  # a flat price must equal its own mean
        self.threshold = mean if keys.price_threshold is None else keys.price_threshold
        self.grid = None if keys.grid_bus is None else AcGrid(case, keys.grid_bus)
        self.idle = np.zeros(len(hours))
        self.losses = cache(self._losses)

    def rule(self, method: str) -> StorageRule:
        made = self.burnt_mw.sum(axis=0) / self.keys.power_to_gas.efficiency
        return StorageRule(
            method, self.keys.share, self.price > self.threshold, self.generators.sum(axis=0), made
        )

    def counts_losses(self, method: str) -> bool:
        return self.grid is not None and method != "surplus"

    def _losses(self, mix: int) -> Floats:
        """Return the grid's losses in MW over (hour,), with the store and the generators idle."""
        return np.nan_to_num(self._flow(mix, self.idle, 0 * self.generators).loss_mw)

    def _surplus(self, method: str, mix: int) -> Floats:
        return self.mixes.surplus(mix, self.load + (self.losses(mix) if self.counts_losses(method) else 0))

    def without_store(self, mix: int) -> _StoreOperation:
        return _StoreOperation(mix, self.idle, self.idle, self.idle, 0.0, self.idle)

    def by_rule(self, method: str, mix: int) -> _StoreOperation:
        rule, surplus = self.rule(method), self._surplus(method, mix)
        drawn, levels = rule.charge(surplus), rule.levels(surplus)
        made = rule.power_to_gas_mw if method == "power_to_gas" else self.idle
        initial = float(initial_charge(levels)) + 0.0
        return _StoreOperation(mix, drawn, drawn - made, levels + initial, initial, made)

    def optimised(self, mix: int) -> _StoreOperation:
        assert self.keys.least_cost
        found = least_cost(
            self.keys.least_cost,
            self._surplus("least_cost", mix) + self.generators.sum(axis=0),
            self.price,
            self.burnt_mw.sum(axis=0),
            self.keys.power_to_gas.efficiency,
            self.m3_per_mwh / 1e3,
        )
        charge, level, made = found.charge_mw, found.level_mwh, found.power_to_gas_mw
        return _StoreOperation(mix, charge + made, charge, level, level[-1], made)

    def described(self, run: _StoreOperation) -> xr.Dataset:
        """Return one run's variables of `sizing.nc`."""
        makes_gas, counts = bool(run.power_to_gas_mw.any()), self.mixes.counts[run.mix]
        made_mw = run.power_to_gas_mw * self.keys.power_to_gas.efficiency
        tank = np.cumsum(made_mw - self.burnt_mw.sum(axis=0) * makes_gas) * self.m3_per_mwh / 1e3
        generators = self.generators * makes_gas
        needed = run.drawn_mw - generators.sum(axis=0) - self.mixes.surplus(run.mix, self.load)
        hourly = {
            "store_mw": run.store_mw,
            "level_mwh": run.level_mwh,
            "power_to_gas_mw": run.power_to_gas_mw,
        }
        hourly["tank_dam3"] = (tank - tank.min()).round(9)
        if self.grid:
            hourly |= asdict(self._flow(run.mix, run.drawn_mw, generators))
            needed += np.nan_to_num(hourly["loss_mw"])
        hourly |= {"import_mw": needed.clip(min=0), "export_mw": (-needed).clip(min=0)}
        totals = {
            "size_mwh": max(run.level_mwh.max(), run.initial_mwh),
            "initial_mwh": run.initial_mwh,
            "import_cost": self.price @ hourly["import_mw"],
            "gas_m3": made_mw.sum() * self.m3_per_mwh,
        }
        if self.keys.least_cost:
            peaks = np.abs(run.store_mw).max(), run.power_to_gas_mw.max(), hourly["tank_dam3"].max()
            totals["equipment_cost"] = period_costs(self.keys.least_cost, len(needed)) @ [
                totals["size_mwh"],
                *peaks,
            ]
        by_hour = {name: ("time", values) for name, values in hourly.items()}
        return xr.Dataset({**by_hour, **totals, "count": ("plant", counts.astype(int))})

    def _flow(self, mix: int, drawn_mw: Floats, generators: Floats) -> PowerFlow:
        keys = self.keys
        assert self.grid and keys.grid_bus is not None
        store, output = keys.store_bus or keys.grid_bus, self.mixes.counts[mix, :, None] * self.mixes.unit_mw
        taken: list[tuple[str, np.ndarray]] = [(store, drawn_mw)]
        taken += [(plant.bus or store, -mw) for plant, mw in zip(keys.plants.values(), output, strict=True)]
        for area, load, own in zip(
            keys.areas.values(), self.areas["load_mw"].values, generators, strict=True
        ):
            mva = load * (1 + 1j * np.tan(np.arccos(area.power_factor)))
            taken.append((area.bus or keys.grid_bus, mva - own))
        return self.grid.flow(taken)

    def pressures(self, source: str) -> xr.Dataset:
        """Return the gas grid's pressures. The tank is at the power-to-gas plant, and sends what is burnt."""
        burnt = self.burnt_mw * self.m3_per_mwh
        taken = [(it.gas_node or source, m3) for it, m3 in zip(self.keys.areas.values(), burnt, strict=True)]
        taken.append((self.keys.power_to_gas.gas_node or source, -burnt.sum(axis=0)))
        return hourly_pressures(self.case, source, taken)
