"""Adds what follows from the gas tables: pipe constants, line pack, and the cargoes due in each stage."""

import numpy as np
import xarray as xr

from forebay.case.pipes import line_pack_dam3, weymouth_k
from forebay.case.settings import GasProperties, Settings
from forebay.ingest.datasets.gas_contracts import with_minimums
from forebay.ingest.parse.shares import SHARE_ROUNDING
from forebay.ingest.tables.assets import Assets
from forebay.ingest.times.days import first_day, is_day
from forebay.ingest.times.timeline import Timeline, described


def gas_datasets(
    datasets: dict[str, xr.Dataset], assets: dict[str, Assets], timeline: Timeline, settings: Settings
) -> dict[str, xr.Dataset]:
    """Return the gas tables that gain derived variables."""
    nodes, cargoes = datasets["gas_nodes"], datasets["lng_cargoes"]
    pipes = _with_constants(datasets["pipelines"], settings.gas_properties)
    balance = np.where(nodes["balance"].values == "", settings.blocks.gas_balance, nodes["balance"].values)
    pack = _line_pack(assets["pipelines"], assets["gas_nodes"], settings.gas_properties)
    due = assets["lng_cargoes"]["volume_dam3"] * _arriving(assets["lng_cargoes"].rows["arrival"], timeline)
    return {
        "gas_nodes": nodes.assign(balance=("gas_node", balance, nodes["balance"].attrs)),
        "pipelines": pipes.assign(
            line_pack_dam3=(("stage", "pipeline"), pack, described("Usable line pack", "dam3"))
        ),
        "lng_cargoes": cargoes.drop_vars("arrival").assign(
            due_dam3=(("stage", "lng_cargo"), due, described("What arrives in the stage", "dam3"))
        ),
        "gas_contracts": with_minimums(datasets["gas_contracts"], assets["gas_contracts"], timeline),
    }


def unclassed(classes: Assets, nodes: Assets) -> np.ndarray:
    """Return a (stage, node) mask of where a node has demand outside its classes.

    False after their faults.
    """
    doubtful = not classes.rows.readable or classes.rows.faulty["node"].any()
    return np.asarray((classes.sum_by("share", "node", nodes.names) < 1 - SHARE_ROUNDING) & (not doubtful))


def _line_pack(pipes: Assets, nodes: Assets, gas: GasProperties) -> np.ndarray:
    """Return (stage, pipeline): the usable line pack, in dam3."""
    ends = [pipes.rows.positions(end, nodes.names) for end in ("from_node", "to_node")]
    used = (pipes["line_pack_share"] > 0) & (ends[0] >= 0) & (ends[1] >= 0)
    if not used.any():
        return np.zeros(used.shape)
    low, high = (
        line_pack_dam3(pipes["length_km"], pipes["diameter_mm"], bar[:, ends[0]], bar[:, ends[1]], gas)
        for bar in (nodes["min_bar"], nodes["max_bar"])
    )
    in_service = pipes["max_dam3_per_day"] + pipes["max_reverse_dam3_per_day"] > 0
    return np.where(used & in_service, pipes["line_pack_share"] * (high - low).clip(min=0), 0.0)


def _arriving(arrival: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Return (stage, cargo): the share of each cargo that arrives. Weeks share a month's cargo by days."""
    period = np.nan_to_num(arrival)
    first, after = first_day(period), first_day(period + np.where(is_day(period), 7, 1))
    days = np.minimum(after, timeline.edges[1:, None]) - np.maximum(first, timeline.edges[:-1, None])
    return np.asarray(days.clip(min=0) / (after - first))


def _with_constants(pipelines: xr.Dataset, gas: GasProperties) -> xr.Dataset:
    """Return the pipelines with `weymouth_k` computed from their sizes, where it is not given."""
    sizes = pipelines["length_km"], pipelines["diameter_mm"], pipelines["roughness_mm"]
    given = pipelines["weymouth_k"]
    with np.errstate(all="ignore"):  # faulty sizes have been reported
        return pipelines.assign(weymouth_k=given.fillna(weymouth_k(*sizes, gas)).assign_attrs(given.attrs))
