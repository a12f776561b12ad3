"""Checks the sizes of pipes, line pack, classes of gas demand and take-or-pay contracts."""

import numpy as np

from forebay.errors import quote
from forebay.ingest.parse.shares import SHARE_ROUNDING
from forebay.ingest.tables.assets import Assets

_ROUGHEST = 0.05  # of the diameter: the end of Moody's chart


def check_gas_assets(assets: dict[str, Assets]) -> None:
    """Report the faults of line pack, classes of demand and contracts."""
    _check_line_pack(assets["pipelines"], assets["gas_nodes"])
    _check_shares(assets["gas_classes"], assets["gas_nodes"])
    check_contracts(assets["gas_contracts"], assets["gas_supply"])


def _check_shares(classes: Assets, nodes: Assets) -> None:
    total, places = classes.sum_by("share", "node", nodes.names), classes.rows.positions("node", nodes.names)
    for node in np.flatnonzero((total > 1 + SHARE_ROUNDING).any(axis=0)):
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


def check_sizes(pipes: Assets) -> None:
    """Report pipes with only one of length and diameter, or too narrow for their roughness."""
    rows = pipes.rows
    for given, other in (("length_km", "diameter_mm"), ("diameter_mm", "length_km")):
        message = f"is empty, but `{given}` is given and `weymouth_k` is not"
        lacking = rows.filled(given) & rows.empty(other) & rows.empty("weymouth_k")
        rows.flag(lacking, other, message, "Give both, or the constant itself")
    rough = (pipes["roughness_mm"] > _ROUGHEST * pipes["diameter_mm"]).any(axis=0)
    rows.flag(rough, "diameter_mm", "is under 20 times the roughness", "Give both in millimetres")


def check_contracts(contracts: Assets, supply: Assets) -> None:
    """Report contracts that share a source, or under which leaving gas untaken would earn money."""
    rows = contracts.rows
    sources = rows.positions("supply", supply.names)
    known = np.flatnonzero(sources >= 0)
    rows.flag_repeats(known, [sources[known]], "supply", "a contract on the same source")
    lowest = np.full(len(rows), np.nan)
    lowest[known] = supply["cost_per_dam3"].min(axis=0)[sources[known]]
    rows.flag(
        lowest < 0, "supply", "has a negative `cost_per_dam3`", "Remove the contract, or correct the cost"
    )
    rows.flag(
        (contracts["terminal_value_per_dam3"][-1] > lowest) & (lowest >= 0),
        "terminal_value_per_dam3",
        "is above the source's lowest `cost_per_dam3`, so leaving gas untaken would earn money",
        "Lower it to that cost or less",
    )
