"""Array types, and a flat layout for storing records whose arrays differ in size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[Any]  # of float64; numpy's own annotations lose the width too often to state it
Ints = NDArray[np.integer[Any]]
Record = dict[str, Any]

_SPARSE_PARTS = ("data", "indices", "indptr", "size")


def pack(records: Sequence[Record]) -> xr.Dataset:
    """Returns each field of all records end to end, beside its shapes. Fields are numbers, arrays or CSR."""
    flat = [_without_sparse(record) for record in records]
    packed = xr.Dataset()
    for name in flat[0]:
        arrays = [np.asarray(record[name]) for record in flat]
        packed[name] = (f"{name}.item", np.concatenate([array.ravel() for array in arrays]))
        shapes = np.array([array.shape for array in arrays], dtype=np.int64)
        packed[f"{name}.shape"] = (("record", f"{name}.axis"), shapes)
    return packed


def unpack(packed: xr.Dataset) -> list[Record]:
    records: list[Record] = [{} for _ in range(packed.sizes["record"])]
    for name in (str(name) for name in packed if not str(name).endswith(".shape")):
        shapes = packed[f"{name}.shape"].values
        pieces = np.split(packed[name].values, np.cumsum(shapes.prod(axis=1))[:-1])
        for record, piece, shape in zip(records, pieces, shapes, strict=True):
            record[name] = piece.reshape(shape) if len(shape) else piece.item()
    return [_with_sparse(record) for record in records]


def _without_sparse(record: Record) -> Record:
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, csr_array):
            parts = (value.data, value.indices, value.indptr, value.shape)
            flat |= {f"{name}.{part}": array for part, array in zip(_SPARSE_PARTS, parts, strict=True)}
        else:
            flat[name] = value
    return flat


def _with_sparse(flat: Record) -> Record:
    for name in [key.removesuffix(".indptr") for key in flat if key.endswith(".indptr")]:
        *parts, size = (flat.pop(f"{name}.{part}") for part in _SPARSE_PARTS)
        flat[name] = csr_array(tuple(parts), shape=tuple(size))
    return flat
