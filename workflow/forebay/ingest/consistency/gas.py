"""Checks on line pack and classes of gas demand, and what follows from cargoes' dates and pipes' sizes."""

import numpy as np
import xarray as xr

from forebay.case.pipes import line_pack_dam3
from forebay.case.settings import GasProperties, Settings
from forebay.errors import quote
from forebay.ingest.datasets.gas_contracts import check_contracts, with_minimums
from forebay.ingest.tables.assets import Assets
from forebay.ingest.times.days import first_day, is_day
from forebay.ingest.times.timeline import Timeline, described

_ROUNDING = 1e-6


def check_gas_assets(assets: dict[str, Assets]) -> None:
    _check_line_pack(assets["pipelines"], assets["gas_nodes"])
    _check_shares(assets["gas_classes"], assets["gas_nodes"])
    check_contracts(assets["gas_contracts"], assets["gas_supply"])


def gas_datasets(
    datasets: dict[str, xr.Dataset], assets: dict[str, Assets], timeline: Timeline, settings: Settings
) -> dict[str, xr.Dataset]:
    """The tables that gain derived variables."""
    nodes, pipes, cargoes = (datasets[name] for name in ("gas_nodes", "pipelines", "lng_cargoes"))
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
    """Where a node has demand outside its classes, over (stage, node). False after a fault in them."""
    doubtful = not classes.rows.readable or classes.rows.faulty["node"].any()
    return np.asarray((_classed(classes, nodes) < 1 - _ROUNDING) & (not doubtful))


def _classed(classes: Assets, nodes: Assets) -> np.ndarray:
    total, places = np.zeros_like(nodes["min_bar"]), classes.rows.positions("node", nodes.names)
    np.add.at(total.T, places[places >= 0], classes["share"].T[places >= 0])
    return total


def _check_shares(classes: Assets, nodes: Assets) -> None:
    total, places = _classed(classes, nodes), classes.rows.positions("node", nodes.names)
    for node in np.flatnonzero((total > 1 + _ROUNDING).any(axis=0)):
        stage, own = int(np.nanargmax(total[:, node])), np.flatnonzero(places == node)[::-1]
        latest = own[classes.origins["share"][stage, own].argmax()]
        message = f"the classes of {quote(nodes.names[node])} have shares that sum to {total[stage, node]:g}"
        classes.rows.findings.add(
            classes.problem(stage, latest, ["share"], message, "Lower them to a sum of at most 1")
        )


def _check_line_pack(pipes: Assets, nodes: Assets) -> None:
    packed = (pipes["line_pack_share"] > 0).any(axis=0)
    # A pipe with one size and no constant has been reported already.
    unsized = pipes.rows.empty("length_km") & pipes.rows.empty("diameter_mm")
    for size in ("length_km", "diameter_mm"):
        lacking = packed & pipes.rows.empty(size) & (unsized | pipes.rows.filled("weymouth_k"))
        remedy = "Give the pipe's length and diameter, from which its volume follows"
        pipes.rows.flag(lacking, size, "is empty, but the pipe has a `line_pack_share`", remedy)
    ends = [pipes.rows.positions(end, nodes.names)[packed] for end in ("from_node", "to_node")]
    for limit in ("min_bar", "max_bar"):
        nodes.rows.flag(
            np.isin(np.arange(len(nodes.names)), ends) & nodes.lacking(limit),
            limit,
            "is empty, but a pipe at this node has a `line_pack_share`",
            "Give the absolute pressures between which the node may move",
        )


def _line_pack(pipes: Assets, nodes: Assets, gas: GasProperties) -> np.ndarray:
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
    """Each cargo's share in each stage. Under weekly stages, a month's cargo is spread over its days."""
    period = np.nan_to_num(arrival)
    first, after = first_day(period), first_day(period + np.where(is_day(period), 7, 1))
    days = np.minimum(after, timeline.edges[1:, None]) - np.maximum(first, timeline.edges[:-1, None])
    return np.asarray(days.clip(min=0) / (after - first))
