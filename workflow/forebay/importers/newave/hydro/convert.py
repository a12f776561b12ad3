"""From a deck's hydro files to a case's hydro tables."""

from typing import Literal

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.hydro.by_plant import add_plants
from forebay.importers.newave.hydro.equivalent import add_equivalents
from forebay.importers.newave.hydro.flows import natural_flows
from forebay.importers.newave.hydro.limits import read_limits
from forebay.importers.newave.hydro.system import HydroSystem, read_system

_UNUSED_FILES = {
    "polinjus.csv": "Tailrace levels do not rise with outflow (polinjus.csv): each is its mean, or CFUGA.",
    "volref_saz.dat": "The seasonal reference volumes of volref_saz.dat are not used for productivities.",
    "volumes-referencia.csv": "The reference volumes of volumes-referencia.csv are not used.",
}


def add_hydro(
    deck: Deck, draft: CaseDraft, reservoirs: Literal["equivalent", "plant"], planes: bool = False
) -> None:
    """Add the hydro rows, their inflow history and their constraints. `planes` is for `plant` only."""
    system = read_system(deck, draft)
    natural = natural_flows(deck, draft, system)
    limits = read_limits(deck, draft, system)
    if reservoirs == "plant":
        add_plants(draft, deck.periods, system, natural, limits, planes)
        if not planes:
            draft.left_out(
                "Hydro output does not vary with storage: heads are those at 65% of the useful volume."
            )
    else:
        add_equivalents(draft, deck.periods, system, natural, limits)
        draft.left_out(
            "Plants are merged into one energy reservoir for each REE in all months, at fixed heads. "
            "Their own limits on flow, storage and output hold only as sums, and run-of-river inflow above "
            "a dry year's can be stored."
        )
        if any(not plant.max_mw[0] and plant.max_mw[-1] for plant in system.plants.values()):
            draft.left_out(
                "Inflow energy counts new hydro plants from the start; only their capacity comes later."
            )
    _list_unused(deck, draft, system)


def _list_unused(deck: Deck, draft: CaseDraft, system: HydroSystem) -> None:
    for name, sentence in _UNUSED_FILES.items():
        if deck.path(name):
            draft.left_out(sentence)
    if deck.dger.restricao_turbinamento and any(ree.individual_stages for ree in system.rees.values()):
        draft.left_out("TURBMAXT of modif.dat is a firm limit, and spilled water counts towards TURBMINT.")
    draft.left_out(
        "A missed withdrawal costs the same as a missed minimum flow where a plant has both (penalid.dat), "
        "and least volumes (VMINT) are soft."
    )
