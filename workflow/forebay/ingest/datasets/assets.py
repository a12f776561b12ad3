"""Builds the dataset of any table of assets from the columns that its schema declares."""

import numpy as np
import xarray as xr

from forebay.case.schema import UNLIMITED, Column
from forebay.ingest.findings import listing
from forebay.ingest.tables.assets import Assets
from forebay.ingest.times.timeline import Timeline


def lower_unlimited(assets: Assets) -> None:
    """Lower capacities such as 1e30, which mean "no limit", to a size that the solver handles well."""
    columns = assets.rows.table.columns
    for column in columns:
        if not column.capacity:
            continue
        under = [np.nan_to_num(assets[other.name]) for other in columns if other.at_most == column.name]
        ceiling = max([UNLIMITED, *(2 * values.max(initial=0) for values in under)])
        huge = (assets[column.name] > ceiling).any(axis=0)
        if huge.any():
            np.minimum(assets[column.name], ceiling, out=assets[column.name])
            assets.rows.findings.warn(
                f"In {assets.rows.file}, `{column.name}` of {listing(assets.names[huge])} was taken to mean "
                f"no limit, and lowered to {ceiling:g}."
            )


def asset_dataset(assets: Assets, timeline: Timeline, currency: str) -> xr.Dataset:
    """Return a variable for each column: numbers over (stage, asset), and text over (asset,)."""
    dimension = str(assets.rows.table.dimension)
    variables = {
        column.name: (*_laid_out(assets, column, timeline), column.attrs(currency))
        if column.kind == "number"
        else ((dimension,), assets.rows[column.name].astype(str), column.attrs(currency))
        for column in assets.rows.table.columns
        if column.name != "name"
    }
    coordinates = timeline.stage_coordinate | {dimension: assets.names.astype(str)}
    by_block = any(column.by_block for column in assets.rows.table.columns)
    return xr.Dataset(variables, coordinates | (timeline.block_coordinate if by_block else {}))


def _laid_out(assets: Assets, column: Column, timeline: Timeline) -> tuple[tuple[str, ...], np.ndarray]:
    """Return a column's dimensions and numbers, with a dimension for blocks if it is held by block."""
    dimension = str(assets.rows.table.dimension)
    if not column.by_block:
        return ("stage", dimension), assets[column.name]
    values = np.repeat(assets[column.name][:, None], timeline.blocks, axis=1)
    if column.copies:
        follows = assets.rows.empty(column.name) & (
            assets.origins[column.name] == assets.origins[column.copies]
        )
        values = np.where(
            follows[:, None], _laid_out(assets, assets.rows.table[column.copies], timeline)[1], values
        )
    single = assets.block_numbers.get(column.name, values)
    return ("stage", "block", dimension), np.where(np.isnan(single), values, single)
