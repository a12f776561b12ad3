"""The nodes with their pressure limits, the nomination's flows, and the gas that it feeds in."""

import numpy as np
import pandas as pd
from pydantic import ValidationError

from forebay.case.pipes import AIR_J_PER_KG_KELVIN, KELVIN_AT_ZERO, STANDARD_BAR
from forebay.case.settings import GasProperties
from forebay.importers.draft import CaseDraft
from forebay.importers.gaslib.elements import BAR, DENSITY, FLOW, KELVIN, METRES, Element, Units, by_id
from forebay.ingest.findings import listing

GAS_COST, SHORTAGE_COST = 200.0, 5000.0
# Entries may differ by this share, or rounding would leave a balanced nomination short.
_MARGIN = 1e-7
_AIR_AT_ZERO_KG_M3 = STANDARD_BAR * 1e5 / (AIR_J_PER_KG_KELVIN * KELVIN_AT_ZERO)


def node_table(nodes: dict[str, Element], scenario: Element, pipes: list[Element]) -> pd.DataFrame:
    """Return each node's `min_bar`, `max_bar`, nominated `type`, and `least` and `most` dam3/day."""
    limits = {name: (n.number("pressureMin", BAR), n.size("pressureMax", BAR)) for name, n in nodes.items()}
    flows = {}
    for name, node in by_id(scenario.all("node"), ("node",)).items():
        if name not in nodes:
            raise node.fault("is not in the network", "Give a nomination that was made for this network")
        if node.text("type") not in ("entry", "exit"):
            raise node.fault("has an unknown `type`", "Use entry or exit")
        limits[name] = _bounds(node, "pressure", BAR, *limits[name])
        flows[name] = (node.text("type"), *_flow(node, nodes[name]))
    for pipe in pipes:
        for end in (pipe.text("from"), pipe.text("to")):
            limits[end] = (limits[end][0], min(limits[end][1], pipe.size("pressureMax", BAR, np.inf)))
    for name, (least, most) in limits.items():
        if least > most + 1e-9:
            message = f"needs {least:g} bar, but it, its pipes and the nomination allow only {most:g}"
            raise nodes[name].fault(message, "Correct one of the limits")
    rows = [(*limits[name], *flows.get(name, ("", 0.0, 0.0))) for name in nodes]
    table = pd.DataFrame(rows, list(nodes), ["min_bar", "max_bar", "type", "least", "most"])
    if not table["most"][table["type"] == "exit"].any():
        raise scenario.fault("has no exit that takes gas", "Nominate a flow at some exit")
    return table.assign(min_bar=table["min_bar"].clip(0, table["max_bar"]))


def _bounds(node: Element, tag: str, units: Units, least: float, most: float) -> tuple[float, float]:
    for limit in node.all(tag):
        if (bound := limit.text("bound")) not in ("lower", "upper", "both"):
            raise limit.fault("has an unknown `bound`", "Use lower, upper or both")
        least = max(least, limit.value(units)) if bound != "upper" else least
        most = min(most, limit.value(units)) if bound != "lower" else most
    return least, most


def _flow(nominated: Element, node: Element) -> tuple[float, float]:
    if not nominated.all("flow"):
        raise nominated.fault("has no <flow>", "Nominate it as a volume; a <power> is not read")
    least, most = _bounds(nominated, "flow", FLOW, 0.0, np.inf)
    most = node.number("flowMax", FLOW) if np.isinf(most) else most
    if least > most:
        raise nominated.fault("has a flow that is negative, or whose bounds cross", "Correct the bounds")
    return least, most


def add_nodes(table: pd.DataFrame, nodes: dict[str, Element], draft: CaseDraft) -> None:
    """Add the table `gas_nodes`, with the exits' demand, and a row of `gas_supply` for each entry."""
    entries, exits = (table[(table["type"] == kind) & (table["most"] > 0)] for kind in ("entry", "exit"))
    demand, room = exits["least"], exits["most"] - exits["least"]
    if room.any():
        demand = demand + room * np.clip((entries["least"].sum() - demand.sum()) / room.sum(), 0, 1)
        draft.left_out("Exits nominated as a range take the least that balances the entries' least flows.")
    if not entries["least"].sum() * (1 - _MARGIN) <= demand.sum() <= entries["most"].sum() * (1 + _MARGIN):
        draft.left_out(
            f"The nomination does not balance: exits take {demand.sum():.8g} dam3/day, and entries give "
            f"{entries['least'].sum():.8g} to {entries['most'].sum():.8g}. The plan reports the difference."
        )
    idle = [name for name, node in nodes.items() if node.tag != "innode" and not table.at[name, "type"]]
    if idle:
        draft.left_out(f"The nomination leaves out {listing(idle)}, where no gas enters or leaves.")
    if len({_height(node) for node in nodes.values()}) > 1:
        draft.left_out("Nodes differ in height, but all pipes are taken as level.")
    places = table[["min_bar", "max_bar"]].assign(
        demand_dam3_per_day=demand, shortage_cost_per_dam3=SHORTAGE_COST, note="The cost is assumed"
    )
    draft.add("gas_nodes", places.reset_index(names="name"))
    supply = {
        "node": entries.index,
        "min_dam3_per_day": entries["least"] * (1 - _MARGIN),
        "max_dam3_per_day": entries["most"] * (1 + _MARGIN),
        "cost_per_dam3": GAS_COST,
        "note": "The cost is assumed",
    }
    draft.add("gas_supply", pd.DataFrame(supply).reset_index(names="name"))


def _height(node: Element) -> float:
    return node.number("height", METRES | {"": METRES["m"]}, 0.0)


def mixed_gas(table: pd.DataFrame, nodes: dict[str, Element], network: Element) -> GasProperties:
    """Return the sources' gases mixed by nominated flow, with Papay's compressibility at mean pressure."""
    sources = {name: node for name, node in nodes.items() if node.tag == "source"}
    if not sources:
        raise network.fault("has no <source>", "Add one, with the properties of its gas")
    weights = table["most"][list(sources)] + 1e-12

    def mean(tag: str, units: Units) -> float:
        return float(np.average([source.size(tag, units) for source in sources.values()], weights=weights))

    kelvin = mean("gasTemperature", KELVIN)
    pressure = float(table[["min_bar", "max_bar"]].to_numpy().mean()) / mean("pseudocriticalPressure", BAR)
    warmth = kelvin / mean("pseudocriticalTemperature", KELVIN)
    z = 1 - 3.52 * pressure * np.exp(-2.26 * warmth) + 0.274 * pressure**2 * np.exp(-1.878 * warmth)
    try:
        return GasProperties(
            relative_density=round(mean("normDensity", DENSITY) / _AIR_AT_ZERO_KG_M3, 6),
            temperature_c=round(kelvin - KELVIN_AT_ZERO, 4),
            compressibility=round(float(z), 6),
        )
    except ValidationError as error:
        wrong = error.errors()[0]
        message = f"and the other sources give a gas whose {wrong['loc'][0]} is {wrong['input']:g}"
        raise next(iter(sources.values())).fault(message, "Check their values and units") from None
