"""Each kind of GasLib connection, as a row of `pipelines`."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from forebay.case.pipes import weymouth_k
from forebay.case.schema import UNLIMITED
from forebay.case.settings import GasProperties
from forebay.importers.draft import CaseDraft
from forebay.importers.gaslib.elements import BAR, FLOW, METRES, PLAIN, Element

KINDS = ("pipe", "shortPipe", "resistor", "valve", "controlValve", "compressorStation")
_SMOOTHEST_MM = 1e-6
_SIMPLIFIED = {
    "resistor": "Resistors with a drag factor ({}) act as pipes of the same resistance.",
    "resistor without loss": "Resistors with a fixed pressure loss or no drag ({}) lose no pressure.",
    "valve": "Valves ({}) stand open, so that their ends have one pressure.",
    "controlValve": "Control valves ({}) may lower the pressure by any amount, and never shut. Their own "
    "pressure limits and losses are left out. Each is written as a compressor that points upstream, so its "
    "flow is negative.",
    "free": "Valves that are left free ({}) have a capacity and tie no pressures. This covers open and shut, "
    "but also lets gas pass towards a higher pressure.",
    "compressorStation": "Compressor stations ({}) may raise the pressure by any ratio up to their highest "
    "outlet over their lowest inlet pressure, and never shut. Only the nodes' limits bind those pressures. "
    "Their machines, fuel and inner losses are left out, and gas may flow back through a bypass.",
}

Row = dict[str, Any]


def check_ends(connections: list[Element], nodes: dict[str, Element]) -> None:
    """Raise InputError at a connection whose ends are not two different nodes of the network."""
    for connection in connections:
        for end in ("from", "to"):
            if connection.text(end) not in nodes:
                raise connection.fault(f"has a `{end}` that is no node's `id`", "Correct it, or add the node")
        if connection.text("from") == connection.text("to"):
            raise connection.fault("begins and ends at one node", "Correct `from` or `to`")


def add_connections(
    connections: list[Element], nodes: pd.DataFrame, gas: GasProperties, free_valves: bool, draft: CaseDraft
) -> None:
    """Add a row of `pipelines` for each connection, and record how each kind is simplified."""
    rows = [_capacities(connection, draft) for connection in connections]
    for row, connection in zip(rows, connections, strict=True):
        free = free_valves and connection.tag in ("valve", "controlValve")
        row |= {"kind": "free"} if free else _pressures(connection, row, nodes, gas)
    _free_conflicting_valves(rows, nodes)
    counts = Counter(row.pop("kind") for row in rows)
    for kind, sentence in _SIMPLIFIED.items():
        if counts[kind]:
            draft.left_out(sentence.format(counts[kind]))
    draft.add("pipelines", pd.DataFrame(rows))


def _capacities(connection: Element, draft: CaseDraft) -> Row:
    least, most = (connection.number(tag, FLOW) for tag in ("flowMin", "flowMax"))
    if least > most:
        raise connection.fault("has a <flowMin> above its <flowMax>", "Correct one of the two")
    if least > 0 or most < 0:
        draft.left_out("Connections that must carry some least flow may carry less.")
    return {
        "name": connection.text("id"),
        "from_node": connection.text("from"),
        "to_node": connection.text("to"),
        "max_dam3_per_day": min(max(0.0, most), UNLIMITED),
        "max_reverse_dam3_per_day": min(max(0.0, -least), UNLIMITED),
        "note": connection.tag,
        "kind": connection.tag,
    }


def _pressures(connection: Element, row: Row, nodes: pd.DataFrame, gas: GasProperties) -> Row:
    """Return the columns that tie the pressures at the two ends. A `max_compression` of 1 equates them."""
    start, end = row["from_node"], row["to_node"]
    match connection.tag:
        case "pipe" if connection.number("length", METRES) != 0:
            roughness = 1e3 * connection.number("roughness", METRES)
            return {
                "length_km": connection.size("length", METRES) / 1e3,
                "diameter_mm": 1e3 * connection.size("diameter", METRES),
                "roughness_mm": roughness or _SMOOTHEST_MM,
            }
        case "resistor" if connection.number("dragFactor", PLAIN, 0.0) != 0:
            return {"weymouth_k": _resistor_k(connection, gas)}
        case "resistor":
            return {"max_compression": 1.0, "kind": "resistor without loss"}
        case "compressorStation":
            inlet = max(connection.number("pressureInMin", BAR, 0.0), nodes["min_bar"][start])
            outlet = min(connection.size("pressureOutMax", BAR, np.inf), nodes["max_bar"][end])
            return {"max_compression": _ratio(outlet, inlet)}
        case "controlValve":
            return {
                "from_node": end,
                "to_node": start,
                "max_dam3_per_day": row["max_reverse_dam3_per_day"],
                "max_reverse_dam3_per_day": row["max_dam3_per_day"],
                "max_compression": _ratio(nodes["max_bar"][start], nodes["min_bar"][end]),
            }
    return {"max_compression": 1.0}


def _ratio(high: float, low: float) -> float:
    return max(high / max(low, 1.0), 1.0)


def _resistor_k(resistor: Element, gas: GasProperties) -> float:
    """Return a resistor's `weymouth_k`. Its drag factor stands for friction factor x length / diameter."""
    metres, drag = resistor.size("diameter", METRES), resistor.size("dragFactor", PLAIN)
    # At this roughness Nikuradse's friction factor is 1.
    sizes = np.array([[drag * metres / 1e3], [1e3 * metres], [3.71e3 * metres / np.sqrt(10)]])
    return float(weymouth_k(sizes[0], sizes[1], sizes[2], gas)[0])


def _free_conflicting_valves(rows: list[Row], nodes: pd.DataFrame) -> None:
    """Untie the pressures of each valve that would bypass a station, or join nodes whose limits clash."""
    level = DisjointSet(nodes.index)
    for row in rows:
        if row.get("max_compression") == 1 and row["kind"] != "valve":
            level.merge(row["from_node"], row["to_node"])
    stations = [(row["from_node"], row["to_node"]) for row in rows if row.get("max_compression", 1) > 1]
    for row in (row for row in rows if row["kind"] == "valve"):
        joined = level.subset(row["from_node"]) | level.subset(row["to_node"])
        limits = nodes.loc[list(joined)]
        bypass = any(start in joined and end in joined for start, end in stations)
        if bypass or limits["min_bar"].max() > limits["max_bar"].min():
            row |= {"max_compression": np.nan, "kind": "free"}
        else:
            level.merge(row["from_node"], row["to_node"])
