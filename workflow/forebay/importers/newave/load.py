"""Subsystems with their deficit costs, their demand, and the generation that NEWAVE does not dispatch."""

import numpy as np
import pandas as pd

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.blocks import DeckBlocks
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.grids import bus_of, by_month, sections

_FILE = "sistema.dat"
_DEMAND, _GENERATION = 2, 3


def add_buses(deck: Deck, draft: CaseDraft) -> None:
    """Add a bus for each subsystem. Its last deficit tier is its own cost; a fictitious node has none."""
    count = deck.subsystems.numero_patamares_deficit
    if count is None or not 1 <= count <= 4:
        raise deck.error(_FILE, "does not give the number of deficit tiers", "Give a number from 1 to 4", 4)
    for subsystem, bus in deck.buses.items():
        if subsystem not in _real_subsystems(deck):
            draft.add("buses", pd.DataFrame({"name": [bus], "note": "A junction of lines"}))
            continue
        rows = deck.deficit_costs
        tiers = rows[rows["codigo_submercado"] == subsystem].head(count)
        tiers = tiers[tiers["corte"] > 0]
        if abs(tiers["corte"].sum() - 1) > 0.002 or not (tiers["custo"] > 0).all():
            remedy = "Give each tier a cost above 0, and depths that sum to 1"
            raise deck.error(_FILE, f"has unusable deficit tiers for {bus}", remedy)
        draft.add("buses", pd.DataFrame({"name": [bus], "deficit_cost_per_mwh": tiers["custo"].iloc[-1]}))
        first = tiers.iloc[:-1]
        draft.add(
            "deficit_tiers",
            pd.DataFrame({"bus": bus, "share": first["corte"], "cost_per_mwh": first["custo"]}),
        )


def add_demand(deck: Deck, draft: CaseDraft, blocks: DeckBlocks) -> None:
    """Add `demand` in MW: (the subsystem's load + its added loads) x the block's load factor."""
    grids = {grid.key[0]: grid for grid in sections(deck, _FILE)[_DEMAND] if grid.key}
    means = {}
    for subsystem in _real_subsystems(deck):
        what = f"the load of {deck.buses[subsystem]}"
        if subsystem not in grids:
            raise deck.error(_FILE, f"lacks {what}")
        means[subsystem] = by_month(deck, grids[subsystem], what)
    if deck.dger.considera_carga_adicional:
        for grid in sections(deck, "c_adic.dat", skip=2)[0]:
            if not grid.key or grid.key[0] not in means:
                remedy = f"Put one of {', '.join(map(str, means))} above its rows"
                raise deck.error(grid.file, "has a load in no real subsystem", remedy, grid.number)
            means[grid.key[0]] += by_month(deck, grid, "an added load", blank=0)
    for subsystem, mean in means.items():
        mw = np.round(mean * blocks.load(subsystem), 2)
        draft.add("demand", blocks.rows(mw, "mw", bus=deck.buses[subsystem]))


def add_renewables(deck: Deck, draft: CaseDraft, blocks: DeckBlocks) -> None:
    """Add a plant for each subsystem and source, such as wind (EOL) or distributed solar (UFV MMGD)."""
    names: set[str] = set()
    for grid in sections(deck, _FILE)[_GENERATION]:
        subsystem, source = (*grid.key, 1)[:2] if grid.key else (0, 0)
        bus = bus_of(deck, _FILE, subsystem, grid.number)
        # A technology's number may follow the label.
        name = f"{bus} {' '.join(grid.label[:20].split()) or 'non-dispatched'}"
        name = f"{name} {source}" if name in names else name
        mean = by_month(deck, grid, f"the generation of {name}", blank=0)
        if mean.any():
            names.add(name)
            mw = np.round(mean * blocks.generation(draft, subsystem, source), 2)
            draft.add("renewables", pd.DataFrame({"name": [name], "bus": bus}))
            draft.add("renewable_output", blocks.rows(mw, "mw", renewable=name))


def _real_subsystems(deck: Deck) -> list[int]:
    rows = deck.deficit_costs
    return list(dict.fromkeys(rows.loc[rows["ficticio"] != 1, "codigo_submercado"].astype(int)))
