"""A case's first stage on its own: in its blocks, or with an hour in place of each block."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.hourly import LOADS
from forebay.ingest.blocks.steps import block_weights
from forebay.model.succession import stage_count

_OF_OTHER_NODES = ("parent", "regime_number", "regime_name")


def first_stage(case: Case, node: int) -> Case:
    """Return a case `by_node` cut to a node of its first stage, with demand and supply as forecast."""
    stages, case = stage_count(case.time), replace(case, regimes=xr.Dataset())
    tables: dict[str, Any] = {}
    for name, table in _tables_over(case, "stage").items():
        certain = {column: 0 * table[column] for column in table if str(column).endswith("_deviation")}
        tables[name] = table.assign(certain).isel(stage=[node])
    tables["time"] = tables["time"].drop_vars(_OF_OTHER_NODES, errors="ignore").assign_attrs(stages=stages)
    return replace(case, **tables)


def hour_by_hour(case: Case, shapes: dict[str, xr.DataArray]) -> Case:
    """Return a one-stage case with an hour for each block. `shapes` are over (hour, asset), by table.

    Whatever has no shape takes, in each hour, its value in the block to which that hour belongs.
    """
    within = _blocks_of_hours(case, shapes)
    count = within.sizes["hour"]

    def spread(values: xr.DataArray) -> xr.DataArray:
        if "block" not in values.dims:
            return values
        # Only the blocks that an hour lies in count, so that a limit which is absent in others stays.
        mean = (values * within).where(within > 0, 0.0).sum("block", skipna=False)
        return mean.rename(hour="block").transpose(*values.dims)

    tables: dict[str, Any] = {
        name: xr.Dataset({column: spread(values) for column, values in table.items()}, attrs=table.attrs)
        for name, table in _tables_over(case, "block").items()
        if name != "curves"
    }
    for table, shape in shapes.items():
        assets, variable = LOADS[table]
        dim = shape.dims[1]
        tables[assets][variable].loc[{dim: shape[dim].values}] = shape.values[None]
    tables["time"] = tables["time"].assign(
        hours=xr.full_like(tables["time"]["hours"], float(case.time["hours"].sum()) / count),
        day=("block", np.arange(count) // 24 + 1),
        load_block=("block", within["block"].values[within.values.argmax(axis=1)]),
    )
    return replace(case, **tables)


def _tables_over(case: Case, dim: str) -> dict[str, xr.Dataset]:
    tables = {item.name: getattr(case, item.name) for item in fields(case)}
    return {name: it for name, it in tables.items() if isinstance(it, xr.Dataset) and dim in it.dims}


def _blocks_of_hours(case: Case, shapes: dict[str, xr.DataArray]) -> xr.DataArray:
    """Return each hour's share in each block, over (hour, block). High hours go to high blocks."""
    signs = {table: sign for table, sign in (("demand", 1), ("renewable_output", -1)) if table in shapes}
    hours = case.time["hours"].values[0]
    load, steps = np.zeros(next(iter(shapes.values())).sizes["hour"]), np.zeros(len(hours))
    for table, sign in (signs or {"gas_demand": 1}).items():
        (assets, variable), shape = LOADS[table], shapes[table]
        planned = getattr(case, assets)[variable].sel({shape.dims[1]: shape[shape.dims[1]].values})
        load += sign * shape.values.sum(axis=1)
        steps += sign * planned.values[0].sum(axis=1)
    order, shares = np.argsort(-steps, kind="stable"), np.empty((len(hours), len(load)))
    shares[order] = block_weights(load, np.ones(len(load)), hours[order] / hours.sum()) * hours[order, None]
    shares = (shares / shares.sum(axis=0)).round(9)
    coords = {"hour": np.arange(1, len(load) + 1), "block": case.time["block"].values}
    return xr.DataArray((shares / shares.sum(axis=0)).T, coords)
