"""Pipe constants from pipes' sizes, and what a study with pressures needs of the tables."""

import numpy as np
import xarray as xr

from forebay.case.pipes import weymouth_k
from forebay.case.settings import GasProperties
from forebay.errors import quote
from forebay.ingest.tables.assets import Assets

_ROUGHEST = 0.05  # of the diameter: the end of Moody's chart


def check_sizes(pipes: Assets) -> None:
    rows = pipes.rows
    for given, other in (("length_km", "diameter_mm"), ("diameter_mm", "length_km")):
        message = f"is empty, but `{given}` is given and `weymouth_k` is not"
        lacking = rows.filled(given) & rows.empty(other) & rows.empty("weymouth_k")
        rows.flag(lacking, other, message, "Give both, or the constant itself")
    rough = (pipes["roughness_mm"] > _ROUGHEST * pipes["diameter_mm"]).any(axis=0)
    rows.flag(rough, "diameter_mm", "is under 20 times the roughness", "Give both in millimetres")


def with_constants(pipelines: xr.Dataset, gas: GasProperties) -> xr.Dataset:
    sizes = pipelines["length_km"], pipelines["diameter_mm"], pipelines["roughness_mm"]
    given = pipelines["weymouth_k"]
    with np.errstate(all="ignore"):  # faulty sizes have been reported
        return pipelines.assign(weymouth_k=given.fillna(weymouth_k(*sizes, gas)).assign_attrs(given.attrs))


def check_pressure_limits(study: str, pipes: Assets, nodes: Assets) -> None:
    rows = pipes.rows
    tied = rows.filled("weymouth_k") | rows.filled("length_km") | rows.filled("max_compression")
    ends = [rows.positions(end, nodes.names)[tied] for end in ("from_node", "to_node")]
    reason = f"study {quote(study)} has `gas_flow: pressure`"
    nodes.rows.flag(
        np.isin(np.arange(len(nodes.names)), ends) & nodes.lacking("max_bar"),
        "max_bar",
        f"is empty, but a pipe ties this node's pressure and {reason}",
        "Give the highest absolute pressure that the node may have",
    )
    if len(rows) and rows.readable and rows.empty("weymouth_k").all() and not tied.any():
        remedy = "Give it, or `length_km` and `diameter_mm`; or use `gas_flow: transport`"
        rows.flag(
            np.arange(len(rows)) == 0, "weymouth_k", f"is empty for every pipeline, but {reason}", remedy
        )
