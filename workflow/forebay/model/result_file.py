"""A NetCDF file of results by scenario, filled a piece at a time."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import xarray as xr

from forebay.batches import SLICE
from forebay.files import FORMAT, atomic

# For each variable, its dimensions after `scenario`, and its attributes.
Shapes = Mapping[str, tuple[tuple[str, ...], Mapping[str, str]]]

_SCENARIOS_PER_TREE_CHUNK = 1024


@contextmanager
def result_file(path: Path, frame: xr.Dataset, shapes: Shapes) -> Iterator[netCDF4.Dataset]:
    """Yield a new file.

    `frame` has the coordinates and attributes. What is never written takes no room on disk.
    """
    together = _SCENARIOS_PER_TREE_CHUNK if frame.attrs["sampling"] == "tree" else SLICE
    sizes = {**frame.sizes, "stage": 1, "scenario": min(frame.sizes["scenario"], together)}
    with atomic(path) as partial:
        frame.assign_attrs(format=FORMAT).to_netcdf(partial, engine="netcdf4")
        with netCDF4.Dataset(partial, "a") as file:
            for name, (dims, attrs) in shapes.items():
                variable = file.createVariable(
                    name,
                    "f8",
                    ("scenario", *dims),
                    compression="zlib",
                    complevel=1,
                    shuffle=False,
                    chunksizes=[max(sizes[dim], 1) for dim in ("scenario", *dims)],
                    chunk_cache=1 << 16,
                )
                variable.setncatts(attrs)
            yield file


def copy_scenarios(source: Path, file: netCDF4.Dataset, shapes: Shapes, parts: list[slice]) -> None:
    """Copy from a file with the same variables and scenarios, a chunk at a time."""
    with netCDF4.Dataset(source) as batch:
        batch.set_auto_mask(False)
        for name, (dims, _) in shapes.items():
            values = batch[name]
            values.set_var_chunk_cache(1 << 16)
            stages = range(len(file.dimensions["stage"])) if "stage" in dims else [...]
            for place in ((part, t) for part in parts for t in stages):
                file[name][place] = values[place]
