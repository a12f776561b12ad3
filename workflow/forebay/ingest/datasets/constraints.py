"""Builds the terms of the user's own constraints, and the planes that limit hydro output."""

import numpy as np
import xarray as xr

from forebay.case.schema import CONSTRAINT_VARIABLES
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows, Tables


def constraint_terms(tables: Tables, constraints: Assets) -> xr.Dataset:
    """Return `Case.constraint_terms`, and report constraints without terms or limits."""
    terms, own = tables["constraint_terms"], constraints.rows
    for variable, table in CONSTRAINT_VARIABLES.items():
        if (among := terms["variable"] == variable).any():
            terms.flag_unknown("asset", tables[table], among)
    keys = ("constraint", "variable", "asset")
    whole = np.flatnonzero(np.all([terms.filled(key) for key in keys], axis=0))
    terms.flag_repeats(
        whole, [terms[key][whole] for key in keys], "asset", "the same constraint and variable"
    )
    if terms.readable and not terms.faulty["constraint"].any():
        unused = own.filled("name") & ~np.isin(own["name"], terms["constraint"])
        own.flag(unused, "name", f"has no rows in {terms.file}", "Add its terms, or remove it")
    changed = np.isin(own["name"], tables["changes"]["name"][tables["changes"]["table"] == "constraints"])
    open_ended = own.filled("name") & own.empty("min") & own.empty("max") & ~changed
    own.flag(open_ended, "max", "is empty, and so is `min`", "Give at least one of the two")
    return as_written(terms, "term")


def hydro_planes(planes: Rows, hydro: Assets) -> xr.Dataset:
    """Return `Case.hydro_planes`, and report planes that would make a plant's output negative."""
    plant = np.append(hydro.rows.named_or_own("reservoir"), -1)[planes.positions("hydro", hydro.names)]
    least = np.append(np.fmin(hydro["min_hm3"], hydro["initial_hm3"]).min(axis=0), np.nan)[plant]
    planes.flag(
        planes["mw"] + planes["mw_per_hm3"] * least < -1e-9,
        "mw",
        "makes the plant's output negative at its least storage and no flow",
        "Raise it, so that the plane lies above the plant's real output everywhere",
    )
    return as_written(planes, "plane")


def as_written(rows: Rows, dimension: str) -> xr.Dataset:
    """Return a table's columns as variables over `dimension`, which counts its rows from 1."""
    return xr.Dataset(
        {
            column.name: (
                dimension,
                rows[column.name].astype(str if column.kind == "text" else float),
                column.attrs(""),
            )
            for column in rows.table.columns
        },
        {dimension: np.arange(1, len(rows) + 1)},
    )
