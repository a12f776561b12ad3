"""Stored trees are written and read as xarray itself writes and reads them."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from forebay.files import FORMAT, load_tree, write_netcdf

PLAIN = {
    "real": [1.5, np.nan],
    "single": np.array([np.inf, 2], np.float32),
    "whole": np.array([1, -2147483647], np.int32),  # the second is NetCDF's mark for "never written"
    "flag": [True, False],
    "text": ["São Simão", ""],
    "objects": np.array(["a", "bc"], object),
}
CODED = {
    "bytes": [b"a", b"bc"],
    "moment": pd.to_datetime(["2027-01-31 23:00", None]),
    "span": pd.to_timedelta([1, 2], "h"),
}


def tree_of(kinds):
    full = xr.Dataset(
        {name: ("asset", values, {"long_name": name}) for name, values in kinds.items()},
        {"asset": ["a", "b"], "bus": ("asset", ["n", "s"]), "hours": ("block", [1.0, 2, 3])},
        {"currency": "R$", "years": [2025, 2026], "names": ["a", "é"]},
    )
    groups = {
        "/": xr.Dataset({"own": ("step", [1.0])}, {"step": [7]}),
        "full": full,
        "full/below": xr.Dataset({"inherits": (("step", "asset"), [[1, 2]])}),
        "empty": full[["real", "text", "flag"]].isel(asset=[]).expand_dims(stage=2),
        "scalars": full.isel(asset=0),
        "nothing": xr.Dataset(),
    }
    return xr.DataTree.from_dict(groups)


def layout(group):
    """Return all that a file says of itself, but for the values."""
    variables = [
        (name, it.dtype, it.dimensions, sorted(map(str, it.__dict__.items())))
        for name, it in group.variables.items()
    ]
    sizes = {name: (len(it), it.isunlimited()) for name, it in group.dimensions.items()}
    return variables, sizes, sorted(group.ncattrs()), {name: layout(it) for name, it in group.groups.items()}


@pytest.mark.parametrize("kinds", [PLAIN, PLAIN | CODED], ids=["plain", "coded"])
def test_a_tree_is_written_and_read_as_xarray_does_it(tmp_path, kinds):
    tree = tree_of(kinds)
    write_netcdf(tmp_path / "ours.nc", tree)
    assert not tree.attrs
    tree.attrs["format"] = FORMAT
    tree.to_netcdf(tmp_path / "theirs.nc", engine="netcdf4")
    with netCDF4.Dataset(tmp_path / "ours.nc") as ours, netCDF4.Dataset(tmp_path / "theirs.nc") as theirs:
        assert layout(ours) == layout(theirs)

    expected = xr.load_datatree(tmp_path / "theirs.nc", decode_timedelta=False)
    for found in map(load_tree, tmp_path.iterdir()):
        xr.testing.assert_identical(found, expected)
        for path, (one, other) in xr.group_subtrees(found, expected):
            assert list(one.data_vars) == list(other.data_vars), path
            assert all(it.dtype == other.variables[name].dtype for name, it in one.variables.items()), path
