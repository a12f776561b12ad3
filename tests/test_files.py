"""Stored trees come back as xarray's own reader gives them."""

import numpy as np
import pandas as pd
import xarray as xr

from forebay.files import load_tree, write_netcdf


def test_every_kind_of_variable_is_read_as_xarray_reads_it(tmp_path):
    kinds = {
        "real": [1.5, np.nan],
        "whole": np.array([1, -2147483647], np.int32),  # the second is NetCDF's default for "never written"
        "flag": [True, False],
        "text": ["São Simão", ""],
        "objects": np.array(["a", "bc"], object),
        "bytes": [b"a", b"bc"],
        "moment": pd.to_datetime(["2027-01-31 23:00", None]),
        "span": pd.to_timedelta([1, 2], "h"),
    }
    full = xr.Dataset(
        {name: ("asset", values, {"long_name": name}) for name, values in kinds.items()},
        {"asset": ["a", "b"], "bus": ("asset", ["n", "s"]), "time": pd.date_range("2027", periods=3)},
        {"currency": "R$", "years": [2025, 2026]},
    )
    full["packed"] = xr.Variable("asset", [0.5, np.nan], encoding={"dtype": "i2", "scale_factor": 0.5})
    full["packed"].encoding["_FillValue"] = -1
    groups = {
        "/": xr.Dataset({"own": ("step", [1.0])}, {"step": [7]}),
        "full": full,
        "full/below": xr.Dataset({"inherits": ("asset", [1, 2])}),
        "empty": full[["real", "text", "flag"]].isel(asset=[]),
        "scalars": full.isel(asset=0),
        "labels": xr.Dataset(coords={"period": ("stage", ["2027-01"])}),
        "nothing": xr.Dataset(),
    }
    write_netcdf(tmp_path / "tree.nc", xr.DataTree.from_dict(groups))
    ours, theirs = (
        load_tree(tmp_path / "tree.nc"),
        xr.load_datatree(tmp_path / "tree.nc", decode_timedelta=False),
    )
    xr.testing.assert_identical(ours, theirs)
    for path in groups:
        found, expected = (
            [(k, it.dtype) for k, it in tree[path].variables.items()] for tree in (ours, theirs)
        )
        assert dict(found) == dict(expected)
        assert list(ours[path].data_vars) == list(theirs[path].data_vars)
