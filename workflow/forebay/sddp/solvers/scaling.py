"""Scale factors that bring a stage's numbers near the range in which the solver's tolerances make sense."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.problem import Stage

_PASSES = 6
_REACH = 100.0
_TYPICAL_VALUE = 16.0
_TYPICAL_COST = 4.0


@dataclass(frozen=True)
class Scaling:
    """The solver sees rows x `row`, variables / `column` and money / `money`. Powers of two, so exact."""

    row: Floats
    column: Floats
    money: float


class ScaledStage:
    """A stage as solvers take it. Its last column is the future cost, which is at least `floor`."""

    def __init__(self, stage: Stage, floor: float, scale: Scaling | None = None) -> None:
        self.stage, self.scale = stage, scale or scale_stage(stage)
        row, column, money = self.scale.row, self.scale.column, self.scale.money
        self.matrix = _scaled(stage.matrix, row, np.append(column, 1.0))
        self.cost = np.append(stage.cost * column / money, stage.discount)
        # Lower and upper bounds; those of the rows are at inputs of zero.
        self.rows = (stage.row_lower * row, stage.row_upper * row)
        self.columns = (
            np.append(stage.lower / column, floor / money),
            np.append(stage.upper / column, np.inf),
        )
        # The rows that inputs move, and by how much.
        self.moving = np.flatnonzero(np.diff(stage.coupling.indptr)).astype(np.int32)
        self.coupling = _scaled(stage.coupling, row, np.ones(stage.coupling.shape[1]))[self.moving]
        self.state_scale = column[stage.state_columns]
        self.cut_columns = np.append(stage.state_columns, len(column)).astype(np.int32)


def _scaled(matrix: sparse.csr_array, row: Floats, column: Floats) -> sparse.csr_array:
    data = matrix.data * np.repeat(row, np.diff(matrix.indptr)) * column[matrix.indices]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=(len(row), len(column)))


def scale_stage(stage: Stage) -> Scaling:
    """Returns factors that equilibrate the matrix geometrically, and size quantities and money."""
    entries = stage.matrix.tocoo()
    size = np.log2(np.abs(entries.data))
    row, column = np.zeros(entries.shape[0]), np.zeros(entries.shape[1])
    for _ in range(_PASSES):
        row = -_group_mean(size + column[entries.col], entries.row, len(row))
        column = -_group_mean(size + row[entries.row], entries.col, len(column))
    levels = np.abs(stage.row_lower * 2**row)
    limits = np.abs(np.concatenate([stage.lower, stage.upper]) / np.tile(2**column, 2))
    # Limits far above every right-hand side stand for "no limit", and say nothing of the solution's size.
    reach = _REACH * levels[np.isfinite(levels)].max(initial=0)
    quantity = _log_quantile(np.concatenate([levels, limits[limits <= reach]]), 0.5) - np.log2(_TYPICAL_VALUE)
    row, column = np.round(row - quantity), np.round(column + quantity)
    # A low quantile, since shortage costs and penalties are many but seldom paid.
    money = _log_quantile(stage.cost * 2**column, 0.25) - np.log2(_TYPICAL_COST)
    return Scaling(2**row, 2**column, float(2 ** np.round(money)))


def _group_mean(values: Floats, group: Ints, groups: int) -> Floats:
    return np.bincount(group, values, groups) / np.maximum(np.bincount(group, minlength=groups), 1)


def _log_quantile(values: Floats, quantile: float) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(np.log2(sizes), quantile)) if len(sizes) else 0.0
