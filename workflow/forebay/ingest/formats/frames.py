"""Reads Parquet and NetCDF files as data frames, and writes typed values as the text of a cell."""

import datetime as dt
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from forebay.errors import InputError, Problem
from forebay.ingest.formats import limits, memory
from forebay.ingest.formats.grid import CellGrid
from forebay.ingest.formats.sheet_text import require_short_cell
from forebay.ingest.parse.names import clean


@contextmanager
def refusing_damage(file: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:120].rstrip(".")
        message = f"is damaged, or is not {kind} ({cause})"
        raise InputError([Problem(file, message, "Download or save it again")]) from None


def read_parquet(path: Path) -> pd.DataFrame:
    """Return a Parquet file's table, with any meaningful index as its first columns."""
    import pyarrow.parquet as pq

    with refusing_damage(path.name, "a Parquet file"), pq.ParquetFile(path) as file:
        about = file.metadata
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.require_within(path.name, unpacked, limits.MOST_BYTES, "unpacks to {} bytes")
        _require_few_cells(path.name, about.num_rows * about.num_columns)
        limits.require_few_columns(path.name, about.num_columns)
        for field in file.schema_arrow:
            if field.type.num_fields:
                message, remedy = "holds lists or records", "Save it with one value in each cell"
                raise InputError([Problem(path.name, message, remedy, column=field.name)])
        _require_short_texts(path, [it.name for it in file.schema if it.physical_type == "BYTE_ARRAY"])
        frame = file.read().to_pandas()
    row_numbers = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    if frame.index.names == [None] and frame.index.dtype.kind == "M":
        frame = frame.rename_axis("time")
    repeated = set(frame.index.names) <= set(frame.columns)
    frame = frame.reset_index(drop=row_numbers or repeated, allow_duplicates=True)
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame]
    return frame.set_axis(names, axis="columns")


def _require_few_cells(file: str, count: int) -> None:
    limits.require_within(file, count, limits.MOST_CELLS, "has {} cells")
    memory.require_room(file, memory.FOR_A_SERIES_CELL * count, f"{count:,} cells")


def _require_short_texts(path: Path, columns: list[str]) -> None:
    """Raise `InputError` if a Parquet file's texts, each stored once, are too long once repeated."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    size = 0
    with pq.ParquetFile(path, read_dictionary=columns) as file:
        for batch in file.iter_batches(columns=columns) if columns else ():
            for cells in (it for it in batch.columns if pa.types.is_dictionary(it.type)):
                lengths = pc.binary_length(cells.dictionary)
                require_short_cell(path.name, pc.max(lengths).as_py() or 0)
                size += pc.sum(lengths.take(cells.indices)).as_py() or 0
            limits.require_within(path.name, size, limits.MOST_BYTES, "unpacks to at least {} bytes")
    memory.require_room(path.name, memory.FOR_A_BYTE_OF_TEXT * size, "its text")


def read_netcdf(path: Path) -> pd.DataFrame:
    """Return a frame with a row for each combination of the dimensions and a column for each variable."""
    import xarray as xr

    with (
        refusing_damage(path.name, "a NetCDF file"),
        xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, create_default_indexes=False) as file,
    ):
        bounds = {variable.attrs.get("bounds") for variable in file.variables.values()}
        data = file[[name for name, item in file.data_vars.items() if item.ndim and name not in bounds]]
        if not data.data_vars:
            raise InputError([Problem(path.name, "has no variable with a dimension", "Save the data in it")])
        widest = max((variable.dims for variable in data.data_vars.values()), key=len)
        if len(widest) < len(data.sizes):
            message = f"has variables over unrelated dimensions ({', '.join(map(str, data.sizes))})"
            raise InputError([Problem(path.name, message, "Save one table or series in each file")])
        cells = math.prod(data.sizes.values()) * len(data.variables)
        _require_few_cells(path.name, cells)
        limits.require_few_columns(path.name, len(data.variables))
        size = math.prod(data.sizes.values()) * sum(it.dtype.itemsize for it in data.variables.values())
        limits.require_within(path.name, size, limits.MOST_BYTES, "unpacks to {} bytes")
        data = data.drop_vars([name for name, coordinate in data.coords.items() if not coordinate.ndim])
        columns = {}
        for name in [*data.coords, *data.data_vars]:
            variable = data.variables[name]
            if variable.dtype.kind == "S":
                variable = variable.copy(data=np.char.decode(variable.values, "utf-8"))
            if variable.dtype.kind == "U":
                variable = variable.astype(object)
            unit = str(variable.attrs.get("units", "")).strip()
            spread = variable.set_dims({dimension: data.sizes[dimension] for dimension in widest})
            columns[str(name) if unit in ("", "1") else f"{name} [{unit}]"] = spread.values.ravel()
        return pd.DataFrame(columns)


def frame_grid(frame: pd.DataFrame) -> CellGrid:
    """Return a frame as text cells. The header is row 1, as it would be in a CSV file."""
    cells = np.empty((len(frame) + 1, frame.shape[1]), dtype=object)
    for place, (name, column) in enumerate(frame.items()):
        codes, distinct = pd.factorize(column)
        # As NumPy's own scalars, single precision prints as 0.1 and not as 0.10000000149.
        values = distinct.to_numpy() if distinct.dtype.kind == "f" else distinct
        cells[0, place] = cell_text(name)
        cells[1:, place] = np.array([*map(cell_text, values), ""], dtype=object)[codes]
    filled = (cells != "").any(axis=1)
    return CellGrid(cells[filled], np.flatnonzero(filled) + 1, ",", typed=True)


def cell_text(value: object) -> str:
    """Return a value as text: numbers in full, whole ones without a point, and times as in ISO 8601."""
    if isinstance(value, str):
        return clean(value).strip()
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, dt.datetime):
        return value.isoformat(" ")
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
