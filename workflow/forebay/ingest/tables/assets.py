"""An asset table's numbers stage by stage, each with the row that it came from."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from forebay.case.schema import UNLIMITED, Column
from forebay.errors import Problem
from forebay.ingest.findings import listing
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline


@dataclass(frozen=True)
class Assets:
    rows: Rows
    changes: Rows
    numbers: dict[str, np.ndarray]  # (stage, asset)
    origins: dict[str, np.ndarray]  # (stage, asset): the row of `changes` that set the number, or -1
    # (stage, block, asset), for the columns that are held by block: what `changes` set for single blocks
    block_numbers: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def unchanged(cls, rows: Rows, changes: Rows, stages: int) -> "Assets":
        names = [column.name for column in rows.table.columns if column.kind == "number"]
        numbers = {name: np.tile(rows[name], (stages, 1)) for name in names}
        return cls(rows, changes, numbers, {name: np.full((stages, len(rows)), -1) for name in names})

    @property
    def names(self) -> np.ndarray:
        return self.rows["name"]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.numbers[column]

    def lacking(self, column: str) -> np.ndarray:
        """The assets that have no number for `column` in some stage, because the user gave none."""
        return np.isnan(self[column]).any(axis=0) & self.rows.empty(column)

    def problem(self, stage: int, asset: int, columns: list[str], message: str, remedy: str) -> Problem:
        """A problem at the last change to any of `columns`, or else at the first in the asset's row."""
        change = max(self.origins[column][stage, asset] for column in columns)
        if change >= 0:
            return self.changes.problem(change, "value", message, remedy)
        return self.rows.problem(asset, columns[0], message, remedy)

    def copy_defaults(self) -> None:
        """Fill the columns whose default is another column, where no change has set them."""
        for column in self.rows.table.columns:
            if column.copies:
                follows = self.rows.empty(column.name) & (self.origins[column.name] < 0)
                self[column.name][follows] = self[column.copies][follows]
                self.origins[column.name][follows] = self.origins[column.copies][follows]

    def lower_unlimited(self) -> None:
        """Lower capacities such as 1e30, which mean "no limit", to a size that the solver handles well."""
        columns = self.rows.table.columns
        for column in columns:
            if not column.capacity:
                continue
            under = [np.nan_to_num(self[other.name]) for other in columns if other.at_most == column.name]
            ceiling = max([UNLIMITED, *(2 * values.max(initial=0) for values in under)])
            huge = (self[column.name] > ceiling).any(axis=0)
            if huge.any():
                np.minimum(self[column.name], ceiling, out=self[column.name])
                self.rows.findings.warn(
                    f"In {self.rows.file}, `{column.name}` of {listing(self.names[huge])} was taken to mean "
                    f"no limit, and lowered to {ceiling:g}."
                )

    def dataset(self, timeline: Timeline, currency: str) -> xr.Dataset:
        dimension = str(self.rows.table.dimension)
        variables = {
            column.name: (*self._laid_out(column, timeline), column.attrs(currency))
            if column.kind == "number"
            else ((dimension,), self.rows[column.name].astype(str), column.attrs(currency))
            for column in self.rows.table.columns
            if column.name != "name"
        }
        coordinates = timeline.stage_coordinate | {dimension: self.names.astype(str)}
        by_block = any(column.by_block for column in self.rows.table.columns)
        return xr.Dataset(variables, coordinates | (timeline.block_coordinate if by_block else {}))

    def _laid_out(self, column: Column, timeline: Timeline) -> tuple[tuple[str, ...], np.ndarray]:
        dimension = str(self.rows.table.dimension)
        if not column.by_block:
            return ("stage", dimension), self[column.name]
        values = np.repeat(self[column.name][:, None], timeline.blocks, axis=1)
        if column.copies:
            follows = self.rows.empty(column.name) & (
                self.origins[column.name] == self.origins[column.copies]
            )
            values = np.where(
                follows[:, None], self._laid_out(self.rows.table[column.copies], timeline)[1], values
            )
        single = self.block_numbers.get(column.name, values)
        return ("stage", "block", dimension), np.where(np.isnan(single), values, single)
