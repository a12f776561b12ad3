"""Reads a file of any format: delimited text, a workbook, Parquet or NetCDF."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Literal

import pandas as pd

from forebay.errors import InputError, Problem
from forebay.ingest.formats import limits
from forebay.ingest.formats.frames import frame_grid, read_netcdf, read_parquet
from forebay.ingest.formats.grid import CellGrid, split
from forebay.ingest.formats.text import read_text, unreadable
from forebay.ingest.formats.workbooks import read_sheet

Format = Literal["text", "workbook", "parquet", "netcdf"]

_SIGNATURES: dict[bytes, Format] = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "parquet",
    b"\x89HDF": "netcdf",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"CDF\x05": "netcdf",
}


def format_of(path: Path) -> Format:
    """Return a file's format, judged by its content. Raises if the file is huge.

    The name cannot be trusted: portals serve text named `.xls` and workbooks named `.csv`.
    """
    try:
        if path.exists() and not path.is_file():
            raise InputError([Problem(path.name, "is not a file", "Name a file of data")])
        limits.require_within(path.name, path.stat().st_size, limits.MOST_BYTES, "has {} bytes")
        with path.open("rb") as file:
            head = file.read(200)
    except OSError as error:
        raise unreadable(path, error) from None
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    if head.lstrip(b"\xef\xbb\xbf \r\n\t").lower().startswith((b"<!doctype html", b"<html", b"<?xml")):
        remedy = "Download it again, or open it in a spreadsheet and save it as xlsx or CSV"
        raise InputError([Problem(path.name, "is a web page or XML, not a table", remedy)])
    endings: dict[str, Format] = {".parquet": "parquet", ".nc": "netcdf"}
    if path.suffix.lower() in (".xlsx", ".ods") and (not head or b"\x00" in head):
        return "workbook"
    return endings.get(path.suffix.lower(), "text")


def read_table(
    path: Path, sheet: str | None = None, encoding: str | None = None, headings: Collection[str] = ()
) -> CellGrid:
    """Return any file as text cells.

    `encoding` is used for text that is not Unicode, and `headings` help to find its separator.
    """
    kind = format_of(path)
    if kind == "workbook":
        return read_sheet(path, sheet)
    if sheet is not None:
        raise InputError([Problem(path.name, "is not a workbook, so it has no sheets", "Leave `sheet` out")])
    if kind != "text":
        return frame_grid(read_frame(path))
    text = read_text(path, encoding)
    return replace(split(text.content, path.name, headings), warning=text.warning)


def read_frame(path: Path) -> pd.DataFrame:
    """Return a Parquet or NetCDF file with its own types. Indexes and coordinates are the first columns."""
    kind = format_of(path)
    if kind not in ("parquet", "netcdf"):
        raise InputError([Problem(path.name, "is neither Parquet nor NetCDF", "Save it as one of them")])
    return read_parquet(path) if kind == "parquet" else read_netcdf(path)
