"""Holds the numbers of a table of assets stage by stage, each with the row that it came from."""

from dataclasses import dataclass, field

import numpy as np

from forebay.errors import Problem
from forebay.ingest.findings import Repair
from forebay.ingest.tables.rows import Rows


@dataclass(frozen=True)
class Assets:
    """A table of assets once `changes` are applied. Indexing by a column gives its (stage, asset) numbers."""

    rows: Rows
    changes: Rows
    numbers: dict[str, np.ndarray]  # (stage, asset)
    origins: dict[str, np.ndarray]  # (stage, asset): the row of `changes` that set the number, or -1
    # (stage, block, asset), for the columns that are held by block: what `changes` set for single blocks
    block_numbers: dict[str, np.ndarray] = field(default_factory=dict)
    assumptions: list[Repair] = field(default_factory=list)  # for the report's list of repairs

    @classmethod
    def unchanged(cls, rows: Rows, changes: Rows, stages: int) -> "Assets":
        """Return the assets with their table's numbers in every stage."""
        names = [column.name for column in rows.table.columns if column.kind == "number"]
        numbers = {name: np.tile(rows[name], (stages, 1)) for name in names}
        return cls(rows, changes, numbers, {name: np.full((stages, len(rows)), -1) for name in names})

    @property
    def names(self) -> np.ndarray:
        """The assets' names, in the order of the table."""
        return self.rows["name"]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.numbers[column]

    def lacking(self, column: str) -> np.ndarray:
        """Return a mask of the assets for which the user left `column` without a number in some stage."""
        return np.isnan(self[column]).any(axis=0) & self.rows.empty(column)

    def sum_by(self, column: str, link: str, names: np.ndarray) -> np.ndarray:
        """Return (stage, name): the sum of `column` over the assets whose `link` holds each of `names`."""
        total, places = np.zeros((len(self[column]), len(names))), self.rows.positions(link, names)
        np.add.at(total.T, places[places >= 0], self[column].T[places >= 0])
        return total

    def problem(self, stage: int, asset: int, columns: list[str], message: str, remedy: str) -> Problem:
        """Return a problem at the last change to any of `columns`, or else in the asset's own row."""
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
