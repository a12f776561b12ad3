"""Trees of many small arrays to and from NetCDF, in xarray's own layout but in under half its time.

xarray wraps each variable for lazy reading, and writes each before it defines the next, which makes the
library go over all the earlier ones again. A case has hundreds. `tests/test_files.py` holds both to xarray.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

# The attributes which say that a variable's stored values stand for others.
_CODINGS = {"dtype", "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}


def read_tree(path: Path) -> xr.DataTree:
    """Return every group of a file, in memory."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        return xr.DataTree.from_dict(dict(_groups(file)))


def _groups(group: netCDF4.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield the path and the content of this group and of each below it."""
    variables, attrs = {}, group.__dict__
    labels = set(attrs.pop("coordinates", "").split())
    for name, stored in group.variables.items():
        kind, shape, about = str if stored.dtype is str else None, stored.shape, stored.__dict__
        values = np.asarray(stored[...], kind) if all(shape) else np.empty(shape, stored.dtype)
        labels.update(about.pop("coordinates", "").split())
        if values.dtype.kind == "f" and np.isnan(about.get("_FillValue", 0)):
            del about["_FillValue"]
        variables[name] = xr.Variable(stored.dimensions, values, about)
        if values.dtype.kind == "S" or about.keys() & _CODINGS or " since " in str(about.get("units")):
            decoded = xr.decode_cf(xr.Dataset({"coded": variables[name]}), decode_timedelta=False)
            variables[name] = decoded["coded"].variable.load()
    data = xr.Dataset(variables, attrs=attrs)
    yield group.path, data.set_coords(labels & variables.keys()) if labels else data
    for child in group.groups.values():
        yield from _groups(child)


def write_tree(path: Path, tree: xr.DataTree, **attrs: Any) -> None:
    """Write a tree, with `attrs` added to its root. One with times or compression is left to xarray."""
    groups = {node.path: node.to_dataset(inherit=False) for node in tree.subtree}
    root = groups[tree.path] = groups[tree.path].assign_attrs(attrs)
    if not all(_is_plain(variable) for data in groups.values() for variable in data.variables.values()):
        xr.DataTree.from_dict(groups).to_netcdf(path, engine="netcdf4")
        return
    with netCDF4.Dataset(path, "w") as file:
        defined = [
            pair
            for name, data in groups.items()
            for pair in _define(file if data is root else file.createGroup(name), data)
        ]
        for stored, values in defined:
            if values.size:
                stored[...] = values


def _is_plain(variable: xr.Variable) -> bool:
    """Return whether the variable holds numbers, flags or text, neither coded nor compressed."""
    if (
        variable.attrs.keys() & _CODINGS
        or variable.encoding.get("zlib")
        or variable.encoding.get("compression")
    ):
        return False
    if variable.dtype == object:
        return variable.size > 0 and all(isinstance(it, str) for it in variable.values.flat)
    return isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "fiubU"


def _define(group: netCDF4.Dataset, data: xr.Dataset) -> Iterator[tuple[Any, np.ndarray]]:
    """Define a group's dimensions, variables and attributes, and yield each variable with its values."""
    for dim, size in data.sizes.items():
        if not _inherits(group, str(dim)):
            group.createDimension(str(dim), size)
    labels = {str(name): set(it.dims) for name, it in data.coords.variables.items() if name not in data.dims}
    unused = set(labels)
    for name, variable in data.variables.items():
        values, about, kind = variable.values, dict(variable.attrs), variable.dtype.kind
        own = sorted(label for label, dims in labels.items() if dims <= set(variable.dims))
        if own and name not in data.coords:
            about["coordinates"] = " ".join(own)
            unused -= set(own)
        if kind == "b":
            values, about["dtype"] = values.astype("i1"), "bool"
        stored = group.createVariable(
            str(name),
            str if kind in "UO" else values.dtype,
            tuple(map(str, variable.dims)),
            fill_value=np.nan if kind == "f" else None,
        )
        stored.setncatts(about)
        stored.set_auto_maskandscale(False)
        yield stored, values
    group.setncatts(data.attrs | ({"coordinates": " ".join(sorted(unused))} if unused else {}))


def _inherits(group: netCDF4.Dataset, dim: str) -> bool:
    return group.parent is not None and (dim in group.parent.dimensions or _inherits(group.parent, dim))
