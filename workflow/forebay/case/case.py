"""A validated case: labelled arrays with units, defaults filled in and `changes` applied."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TypeVar

import numpy as np
import xarray as xr

from forebay.case.schema import ASSET_TABLES, OBSERVATIONS, STOCKS, Stock
from forebay.files import load_tree, write_netcdf

_Class = TypeVar("_Class", bound=type)


def _no_observations() -> xr.Dataset:
    empty = {it.name: np.empty(0, float if it.kind == "number" else str) for it in OBSERVATIONS.columns}
    return xr.Dataset({name: ("observation", it, OBSERVATIONS[name].attrs("")) for name, it in empty.items()})


def _with_every_asset_table(cls: _Class) -> _Class:
    """Give the class a field for each table of assets that it does not list."""
    for name in ASSET_TABLES:
        if name not in cls.__annotations__:
            cls.__annotations__[name] = xr.Dataset
            setattr(cls, name, field(default_factory=xr.Dataset))
    return cls


@dataclass(frozen=True)
@_with_every_asset_table
class Case:
    """One dataset for each table. `stage` counts from 0 and runs through the buffer; `block` from 1.

    An asset table has the dimension shown below, with the names as its coordinate, in the file's order
    and of length 0 where the table is absent. Each column is a variable under its own name: numbers
    over (stage, asset), NaN where not applicable; text over (asset,), "" where not applicable. The
    limits of lines and constraints are over (stage, block, asset).

    Every table of assets is a field, listed here or not. It has no variables in a case that was saved
    before the table was declared.
    """

    # hours (stage, block); period (stage,) text; weight (stage,) the discount weight; reported (stage,)
    # false in the buffer; month (1 to 12), year and season (from 0), all (stage,) and those of the stage's
    # middle day. Attributes: currency, discount_rate, seasons (in a year: 12 or 52), step (month or week)
    # and, where the horizon repeats, repeat.
    time: xr.Dataset
    buses: xr.Dataset  # bus; also demand_mw (stage, block, bus)
    # share and cost_per_mwh (stage, tier, bus), padded with zeros. The shares of a bus with demand sum
    # to 1: what its tiers leave over is one more tier, at the bus's deficit_cost_per_mwh.
    deficit_tiers: xr.Dataset
    lines: xr.Dataset  # line
    hydro: xr.Dataset  # hydro
    thermal: xr.Dataset  # thermal
    renewables: xr.Dataset  # renewable; also available_mw (stage, block, renewable)
    gas_nodes: xr.Dataset  # gas_node; demand_dam3_per_day is all demand, over (stage, block, gas_node)
    gas_supply: xr.Dataset  # gas_supply
    pipelines: xr.Dataset  # pipeline; also line_pack_dam3, the usable line pack
    gas_storage: xr.Dataset  # gas_storage
    # gas_contract. In place of year_starts: month_number and year_number, which group the stages, and
    # month_part_dam3 and year_part_dam3, whose sums over a group are its minimum.
    gas_contracts: xr.Dataset
    lng_cargoes: xr.Dataset  # lng_cargo; due_dam3, what arrives in each stage, in place of arrival
    gas_classes: xr.Dataset  # gas_class
    constraints: xr.Dataset  # constraint
    constraint_terms: xr.Dataset  # each column over (term,)
    hydro_planes: xr.Dataset  # each column over (plane,)
    # m3s (stage, outcome, hydro) and probability (stage, outcome), padded with zeros. The probabilities
    # of a stage sum to 1, or to 0 where the table leaves that stage to the history.
    inflows: xr.Dataset
    # m3s (record, hydro), NaN where not measured and 0 for a plant with no rows at all; year and season
    # (record,); stage_number (record,), which is -1 for the period before the first stage. The records are
    # consecutive periods as long as a stage, oldest first.
    inflow_history: xr.Dataset
    fuels: xr.Dataset = field(default_factory=xr.Dataset)  # fuel
    power_nodes: xr.Dataset = field(default_factory=xr.Dataset)  # power_node
    batteries: xr.Dataset = field(default_factory=xr.Dataset)  # battery
    pumped_hydro: xr.Dataset = field(default_factory=xr.Dataset)  # pumped_hydro
    pumps: xr.Dataset = field(default_factory=xr.Dataset)  # pump
    flexible_loads: xr.Dataset = field(default_factory=xr.Dataset)  # flexible_load
    power_to_gas: xr.Dataset = field(default_factory=xr.Dataset)  # power_to_gas
    thermal_fuels: xr.Dataset = field(default_factory=xr.Dataset)  # each column over (plant_fuel,)
    thermal_segments: xr.Dataset = field(default_factory=xr.Dataset)  # each column over (segment,)
    # Each only where raw series gave it: power_curve_mw and gas_curve_dam3_per_day (stage, point), the
    # system's net load and gas demand sorted downwards, at the shares `point` of the stage, from 0 to 1;
    # power_steps_mw and gas_steps_dam3_per_day (stage, block), what the blocks make of them. Also the
    # first stage in the order of its hours, for the assets with a series: demand_hours (hour, demand_asset),
    # and likewise renewable_output_hours and gas_demand_hours, with the `year` that gave them.
    curves: xr.Dataset = field(default_factory=xr.Dataset)
    # What was repaired or assumed in the input: file, series, kind, start, end and action as text, and
    # count, all (repair,). Without variables where there is nothing.
    repairs: xr.Dataset = field(default_factory=xr.Dataset)
    # period, quantity, name and source as text, and value, all (observation,): one for each period, quantity
    # and name, oldest first. Names may be those of assets that the case no longer has.
    observations: xr.Dataset = field(default_factory=_no_observations)
    # The chain of regimes and what differs in each, which `case.regimes` reads. Empty without regimes.
    regimes: xr.Dataset = field(default_factory=xr.Dataset)
    # What the reader assumed or found odd, as sentences for the report.
    warnings: tuple[str, ...] = ()

    @property
    def currency(self) -> str:
        return str(self.time.attrs["currency"])

    def assets(self, table: str) -> xr.Dataset | None:
        """Return the named table of assets, or None if it has no rows."""
        assets: xr.Dataset = getattr(self, table)
        return assets if assets.sizes.get(ASSET_TABLES[table].dimension) else None

    def stocks(self) -> Iterator[tuple[Stock, xr.Dataset]]:
        """Yield each stock that some asset of this case has, with its table."""
        for table, stock in STOCKS.items():
            if (assets := self.assets(table)) is not None:
                yield stock, assets

    def save(self, path: Path) -> None:
        """Write the case as NetCDF, with a group for each table."""
        groups = {name: getattr(self, name) for name in _DATASETS}
        root = xr.Dataset({"warnings": ("warning", list(self.warnings))} if self.warnings else {})
        write_netcdf(path, xr.DataTree.from_dict({"/": root, **groups}))

    @classmethod
    def load(cls, path: Path) -> "Case":
        """Return the case that `save` wrote."""
        tree = load_tree(path)
        warnings = tuple(str(text) for text in tree.dataset["warnings"].values) if "warnings" in tree else ()
        groups = {name: tree[name].to_dataset() for name in _DATASETS if name in tree.children}
        return cls(**groups, warnings=warnings)


_DATASETS = tuple(item.name for item in fields(Case) if item.name != "warnings")
