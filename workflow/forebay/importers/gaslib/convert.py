"""From a GasLib network and one of its nominations to a case of one steady day."""

import re
from pathlib import Path

from forebay.files import require_unused
from forebay.importers.draft import CaseDraft
from forebay.importers.gaslib.connections import KINDS, add_connections, check_ends
from forebay.importers.gaslib.elements import Element, by_id, read_xml
from forebay.importers.gaslib.nodes import GAS_COST, SHORTAGE_COST, add_nodes, mixed_gas, node_table
from forebay.ingest.findings import listing

SIMPLIFIED = "Simplified or assumed in the import"
_COSTS = (
    f"Costs are assumed, as GasLib has none: {GAS_COST:g} EUR for a dam3 at every entry, and "
    f"{SHORTAGE_COST:g} EUR for one not served."
)
_SOURCE = (
    "Read from files in the format of GasLib (gaslib.zib.de). GasLib's own networks are under CC BY 3.0; "
    "the head of each file says what to cite."
)


def import_gaslib(
    net: Path, scn: Path, folder: Path, scenario: str | None = None, free_valves: bool = False
) -> list[str]:
    """Write the case, and return what it simplifies."""
    require_unused(folder)
    network, nomination = read_xml(net, "network"), _scenario(read_xml(scn, "boundaryValue"), scenario)
    nodes = by_id(network.one("nodes").children, ("source", "sink", "innode"))
    connections = list(by_id(network.one("connections").children, KINDS).values())
    check_ends(connections, nodes)
    table = node_table(nodes, nomination, [each for each in connections if each.tag == "pipe"])
    gas = mixed_gas(table, nodes, network)

    draft = CaseDraft()
    draft.left_out(_COSTS)
    draft.left_out("The nomination holds for one steady day, under an arbitrary date.")
    draft.left_out(
        f"One gas fills the network: the sources' mean, at {gas.temperature_c:.3g} °C and with a "
        f"compressibility of {gas.compressibility:.3f} throughout. Heat exchange and calorific values are "
        "left out. Volumes are converted from 0 °C to 15 °C."
    )
    add_nodes(table, nodes, draft)
    add_connections(connections, table, gas, free_valves, draft)
    if unread := _unread(nomination):
        draft.left_out(f"The nomination's entries for {listing(unread)} are left out.")
    settings = {
        "format": 1,
        "name": re.sub(r"[^a-z0-9]+", "-", net.stem.lower()).strip("-")[:60] or "gaslib",
        "currency": "EUR",
        "caveats": [_COSTS],
        "horizon": {"start": "2027-01", "stages": 1},
        "blocks": {"hours": [24]},
        "gas_properties": gas.model_dump(),
        "simulation": {"scenarios": "all"},
        "studies": {"base": {"gas_flow": "pressure"}},
        "notes": {SIMPLIFIED: list(draft.omissions), "Source": [_SOURCE]},
    }
    draft.write(folder, settings)
    return draft.omissions


def _scenario(root: Element, wanted: str | None) -> Element:
    scenarios = root.all("scenario")
    if wanted is None and len(scenarios) <= 1:
        return root.one("scenario")
    named = by_id(scenarios, ("scenario",))
    if wanted is None or wanted not in named:
        message = "holds several scenarios" if wanted is None else "holds no scenario of that name"
        raise root.fault(message, f"Choose with --scenario among {listing(list(named))}")
    return named[wanted]


def _unread(nomination: Element) -> list[str]:
    """Return the tags in the nomination that the import does not use."""
    of_nodes = {child.tag for node in nomination.all("node") for child in node.children}
    return sorted(({child.tag for child in nomination.children} | of_nodes) - {"node", "flow", "pressure"})
