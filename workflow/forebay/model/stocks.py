"""The parts of the stage problem that follow from a table's declaration of its stock.

A builder states only the balance: level = start + what comes in - what goes out.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.schema import Table
from forebay.model.builder import Array, Builder


@dataclass(frozen=True)
class StockVariables:
    """A stock in the stage problem. Every array is over (stage, asset), in the stock's unit."""

    b: Builder
    table: Table
    assets: xr.Dataset
    start: LinearExpression  # the incoming state
    level: LinearExpression  # at the stage's end
    # The bounds on `level`. Both are the initial level for an asset that `without_storage` names.
    least: Array
    most: Array

    @classmethod
    def add(cls, b: Builder, table: Table, assets: xr.Dataset) -> "StockVariables":
        """Make the table's stock a state: minimum <= level <= maximum, and start = the level before."""
        stock = table.declared_stock
        initial, held = assets[stock.initial], assets.get("held", False)
        least, most = (xr.where(held, initial, limit) for limit in _limits(table, assets))
        return cls(b, table, assets, *b.carry(stock.level, least, most, initial), least, most)

    def by_step(self, name: str) -> tuple[LinearExpression, LinearExpression]:
        """Return the level before and after each step. In a run by hours, the result `name` has it.

        A limit that the initial level breaks holds only at the stage's end.
        """
        stock, (least, most) = self.table.declared_stock, _limits(self.table, self.assets)
        initial, ends = self.assets[stock.initial], (self.start, self.level)
        return self.b.course(name, ends, least.clip(max=initial), most.clip(min=initial), stock.unit)

    def require_final(self, constraint: str, violation: str, price: Array, long_name: str) -> None:
        """Require level + missed >= final in the last stage, where each unit missed costs `price`."""
        b, stock = self.b, self.table.declared_stock
        final = self.assets[stock.final]
        binds = b.last_stage & (final > _limits(self.table, self.assets)[0])
        missed = b.violation(violation, np.inf, price, binds, long_name, stock.unit)
        b.require(constraint, self.level + missed >= final.fillna(0), binds)

    def report(self, long_name: str) -> None:
        """Report the level at the stage's end, and the saving from one more unit at its start."""
        stock = self.table.declared_stock
        self.b.report(stock.level, self.level, long_name, stock.unit)
        saving = f"Saving from one more {stock.unit} at the stage's start"
        self.b.report_marginal(stock.value, -self.start, saving, f"money/{stock.unit}")


def _limits(table: Table, assets: xr.Dataset) -> tuple[Array, Array]:
    stock = table.declared_stock
    most = assets[stock.maximum]
    return assets[stock.minimum] if stock.minimum else xr.zeros_like(most), most
