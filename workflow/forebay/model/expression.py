"""linopy's linear expression, with its commonest arithmetic done on the arrays.

linopy aligns and copies every label several times in each operation, which is most of the time that a small
model takes to build. Where the operands' labels plainly agree, this class skips that. All else goes to
linopy, which also raises on labels that differ and on NaN.

This is the only module that uses linopy's private attributes. `tests/model/test_expression.py` holds each
operation to linopy's own: run it before widening the pin.
"""

import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from linopy import LinearExpression, Model

_TERM = "_term"
_FIELDS = ("coeffs", "vars", "const")


class Expression(LinearExpression):
    __slots__ = ()

    def __init__(self, data: Any, model: Model) -> None:
        if isinstance(data, xr.Dataset) and _is_regular(data):
            self._data, self._model, self._csr = data, model, None
        else:
            super().__init__(data, model)

    def __neg__(self) -> Any:
        return self * -1.0

    def __mul__(self, other: Any) -> Any:
        scaled = self._with_constant(other, operator.mul, scales=True)
        return super().__mul__(other) if scaled is None else scaled

    def __truediv__(self, other: Any) -> Any:
        scaled = self._with_constant(other, operator.truediv, scales=True)
        return super().__truediv__(other) if scaled is None else scaled

    def __add__(self, other: Any) -> Any:
        if isinstance(other, LinearExpression):
            total = self._with_terms(other.data)
        else:
            total = self._with_constant(other, operator.add, scales=False)
        return super().__add__(other) if total is None else total

    def _with_constant(self, other: Any, combine: Callable[..., Any], scales: bool) -> "Expression | None":
        """Return the result, or None if linopy must work it out."""
        if isinstance(other, int | float):
            grid, values = _grid(self.data), np.asarray(other)
        elif isinstance(other, xr.DataArray) and other.dtype.kind in "biuf":
            grid = _grid(self.data, other)
            values = _spread(other.variable, grid) if grid is not None else np.asarray(np.nan)
        else:
            return None
        if grid is None or np.isnan(values).any():
            return None
        coeffs, labels, const = (_spread(self.data.variables[name], grid) for name in _FIELDS)
        with np.errstate(all="ignore"):
            coeffs = combine(coeffs, values[..., None]) if scales else coeffs
            return self._made(grid, coeffs, labels, combine(const, values))

    def _with_terms(self, other: xr.Dataset) -> "Expression | None":
        if (grid := _grid(self.data, other)) is None:
            return None
        ours, theirs = ([_spread(it.variables[name], grid) for name in _FIELDS] for it in (self.data, other))
        with np.errstate(all="ignore"):
            const = ours[2] + theirs[2]
        if np.isnan(const).any():  # an absent entry, whose terms linopy takes out
            return None
        coeffs, labels = (np.concatenate([ours[k], theirs[k]], axis=-1) for k in (0, 1))
        return self._made(grid, coeffs, labels, const)

    def _made(self, grid: xr.Coordinates, coeffs: Any, labels: Any, const: Any) -> "Expression":
        dims = (*grid, _TERM)
        fields = {"coeffs": (dims, coeffs), "vars": (dims, labels), "const": (dims[:-1], const)}
        return Expression(xr.Dataset(fields, grid), self.model)


def broadcast(*arrays: xr.DataArray) -> Sequence[xr.DataArray]:
    """Return what `xr.broadcast` does, without attributes, and without copies where the labels agree."""
    if (grid := _grid(*arrays)) is None:
        return xr.broadcast(*arrays)
    spread, variables, indexes = [], grid.variables, dict(grid.xindexes)
    for array in arrays:
        # linopy numbers a variable's entries in the order of its coordinates, which checkpoints rely on.
        coords = xr.Coordinates({dim: variables[dim] for dim in (*array.coords, *grid)}, indexes)
        spread.append(xr.DataArray(_spread(array.variable, grid), coords, tuple(grid)))
    return spread


def _is_regular(data: xr.Dataset) -> bool:
    """Return whether the data are already as linopy would lay them out."""
    if set(data.data_vars) != set(_FIELDS):
        return False
    coeffs, labels, const = (data.variables[name] for name in _FIELDS)
    return (
        coeffs.dims == labels.dims == (*const.dims, _TERM)
        and const.dims == tuple(dim for dim in data.dims if dim != _TERM)
        and set(data.coords) == set(const.dims)
        and (coeffs.dtype.kind, labels.dtype.kind, const.dtype.kind) == ("f", "i", "f")
    )


def _grid(*operands: xr.Dataset | xr.DataArray) -> xr.Coordinates | None:
    """Return the labels of all dimensions in the order of their first use, unless any differ or are odd."""
    variables: dict[Hashable, xr.Variable] = {}
    indexes: dict[Hashable, xr.Index] = {}
    for operand in operands:
        dims = operand.dims if isinstance(operand, xr.DataArray) else operand.variables["const"].dims
        own, coords = operand.xindexes, operand.coords.variables
        if not set(dims) == set(coords) == set(own):
            return None
        for dim in dims:
            if dim not in indexes:
                variables[dim], indexes[dim] = coords[dim], own[dim]
            elif not indexes[dim].equals(own[dim]):
                return None
    return xr.Coordinates(variables, indexes)


def _spread(variable: xr.Variable, grid: xr.Coordinates) -> np.ndarray:
    """Return the values over the grid's dimensions, and then over their terms if they have any."""
    sizes = {dim: grid.sizes[dim] for dim in grid}
    if _TERM in variable.dims:
        sizes[_TERM] = variable.sizes[_TERM]
    return variable.values if variable.dims == tuple(sizes) else variable.set_dims(sizes).values
