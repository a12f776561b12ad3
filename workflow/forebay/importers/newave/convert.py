"""Converts a whole NEWAVE deck to a case."""

import os
from pathlib import Path
from typing import Any, Literal

from forebay.errors import InputError, Problem
from forebay.files import require_unused
from forebay.importers.draft import CaseDraft
from forebay.importers.layers import attach_gas_layer
from forebay.importers.newave import options
from forebay.importers.newave.blocks import DeckBlocks, add_block_shares
from forebay.importers.newave.deck import Deck, open_deck
from forebay.importers.newave.hydro.convert import add_hydro
from forebay.importers.newave.interchange import add_interchange
from forebay.importers.newave.load import add_buses, add_demand, add_renewables
from forebay.importers.newave.thermal import add_thermal

Reservoirs = Literal["equivalent", "plant"]
LEFT_OUT = "Left out of the NEWAVE deck"


def import_newave(
    source: Path,
    case: Path,
    reservoirs: Reservoirs = "equivalent",
    planes: bool = False,
    gas_layer: Path | None = None,
) -> tuple[list[str], bool]:
    """Write the case. Return what it leaves out, and whether the starter gas layer was written."""
    require_unused(case)
    if planes and reservoirs != "plant":
        message = "applies to single plants, not to equivalent reservoirs"
        raise InputError([Problem("--head-planes", message, "Add --reservoirs plant, or leave it out")])
    if gas_layer and gas_layer.resolve().is_relative_to(case.resolve()):
        message = "lies within the case, which is replaced every month"
        raise InputError([Problem(str(gas_layer), message, "Name a folder beside the case for --gas-layer")])

    draft = CaseDraft()
    with open_deck(source) as deck:
        settings = _convert(deck, draft, reservoirs, planes, with_gas=gas_layer is not None)
        title = " ".join((deck.dger.nome_caso or "").split())
    started = False
    if gas_layer:
        started = attach_gas_layer(gas_layer)
        settings = {"format": 1, "extends": _relative(gas_layer, case)} | settings
    heading = f"Imported from the NEWAVE deck {source.resolve().name}: {title}"
    draft.write(case, settings, "".join(letter for letter in heading if letter.isprintable()))
    return draft.omissions, started


def _convert(
    deck: Deck, draft: CaseDraft, reservoirs: Reservoirs, planes: bool, with_gas: bool
) -> dict[str, Any]:
    """Fill the draft's tables, and return the keys of `case.yaml`."""
    horizon = {
        "start": str(deck.periods[0]),
        "stages": deck.study_stages,
        "buffer_stages": len(deck.periods) - deck.study_stages,
        "discount_rate": options.discount_rate(deck),
    }
    options.require_whole_options(deck)
    blocks = DeckBlocks(deck)
    shares = add_block_shares(blocks, draft)
    add_buses(deck, draft)
    add_demand(deck, draft, blocks)
    add_renewables(deck, draft, blocks)
    add_interchange(deck, draft, blocks)
    risk = options.risk(deck, draft)
    add_hydro(deck, draft, reservoirs, planes=planes)
    add_thermal(deck, draft)
    options.record_unused(deck, draft)

    studies = (
        {"integrated": {"gas": "integrated"}, "gas-blind": {"gas": "check"}} if with_gas else {"base": {}}
    )
    return {
        "format": 1,
        "name": "brazil" if reservoirs == "equivalent" else "brazil-plants",
        "currency": "BRL",
        "horizon": horizon,
        "blocks": {"shares": shares},
        "inflows": {"model": "par", "max_order": 2 if reservoirs == "equivalent" else 1, "outcomes": 20},
        "penalties": {"factor": 1.5},
        "sddp": {"time_limit_s": 1080},
        "studies": {name: study | ({"risk": dict(risk)} if risk else {}) for name, study in studies.items()},
        "notes": {LEFT_OUT: list(draft.omissions)},
    }


def _relative(layer: Path, case: Path) -> str:
    try:
        return Path(os.path.relpath(layer.resolve(), case.resolve())).as_posix()
    except ValueError:  # on another drive
        return layer.resolve().as_posix()
