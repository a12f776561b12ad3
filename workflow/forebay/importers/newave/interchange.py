"""Lines between subsystems, and limits on groups of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from inewave.newave import Agrint

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.blocks import DeckBlocks
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.grids import MonthlyTable, bus_of, by_month, sections

# NEWAVE's own charge on interchange, as `pmo.dat` lists it. It keeps power from going round in loops.
LINE_COST_PER_MWH = 0.005
_FILE, _GROUPS = "sistema.dat", "agrint.dat"
_INTERCHANGE = 1

# For a flow from one subsystem to another: the line, and the variable that measures it.
Flows = dict[tuple[int, int], tuple[str, str]]


def add_interchange(deck: Deck, draft: CaseDraft, blocks: DeckBlocks) -> None:
    """Add the lines and, if `dger.dat` asks for them, the constraints on groups of lines."""
    flows = _add_lines(deck, draft, blocks)
    if deck.dger.agrupamento_livre:
        _add_groups(deck, draft, blocks, flows)


def _add_lines(deck: Deck, draft: CaseDraft, blocks: DeckBlocks) -> Flows:
    flows: Flows = {}
    for forward, reverse in _pairs(deck):
        a, b = forward.key[:2]
        ends = [bus_of(deck, _FILE, end, forward.number) for end in (a, b)]
        name = "-".join(ends)
        if forward.key[2:] == (1,):
            draft.left_out(f"The least interchange on {name} ({_FILE}) is not required.")
            continue
        if (a, b) in flows:
            raise deck.error(_FILE, f"gives the limits of {name} twice", "Keep one table", forward.number)
        limits = {}
        for column, grid, way in (("max_mw", forward, (a, b)), ("max_reverse_mw", reverse, (b, a))):
            mean = by_month(deck, grid, f"the limits of {name}", blank=0)
            limits[column] = np.round(mean * blocks.interchange(draft, *way) if mean.any() else mean, 1)
            _change(deck, draft, "lines", name, column, limits[column])
        first = {column: values[0, 0] for column, values in limits.items()}
        row = {"name": name, "from_bus": ends[0], "to_bus": ends[1], "cost_per_mwh": LINE_COST_PER_MWH}
        draft.add("lines", pd.DataFrame([row | first]))
        flows |= {(a, b): (name, "line_forward_mw"), (b, a): (name, "line_reverse_mw")}
    return flows


def _pairs(deck: Deck) -> list[tuple[MonthlyTable, MonthlyTable]]:
    """Return each link's forward and reverse limits, which are parted where the years begin again.

    Some writers repeat the link's numbers there.
    """
    halves: list[MonthlyTable] = []
    for grid in sections(deck, _FILE)[_INTERCHANGE]:
        years = [row.year for row in grid.rows]
        turn = years.index(years[0], 1) if years and years[0] in years[1:] else len(years)
        halves += [replace(grid, rows=rows) for rows in (grid.rows[:turn], grid.rows[turn:]) if rows]
    for forward, reverse in zip(halves[::2], [*halves[1::2], None], strict=False):
        if reverse is None or len(forward.key) < 2 or forward.key[:2] != reverse.key[:2]:
            remedy = "Give two subsystems, the years one way, an empty line, and the years the other way"
            raise deck.error(_FILE, "has an incomplete table of interchange limits", remedy, forward.number)
    return list(zip(halves[::2], halves[1::2], strict=True))


def _add_groups(deck: Deck, draft: CaseDraft, blocks: DeckBlocks, flows: Flows) -> None:
    file = deck.read(Agrint, _GROUPS)
    members, limits = file.agrupamentos, file.limites_agrupamentos
    if limits is None:
        return
    for group, rows in limits.groupby("agrupamento", dropna=False):
        own = None if members is None else members[members["agrupamento"] == group]
        if own is None or own.empty or own.isna().any(axis=None):
            remedy = "List its links in the first table, each with two subsystems and a factor"
            raise deck.error(_GROUPS, f"limits group {group}, whose links are missing or unreadable", remedy)
        name, terms = f"Interchange group {int(group)}", []
        for link in own.itertuples():
            way = int(link.submercado_de), int(link.submercado_para)
            if way not in flows:
                message = f"has a link from {way[0]} to {way[1]} in group {group}, which {_FILE} lacks"
                raise deck.error(_GROUPS, message, "Correct the subsystems' numbers")
            line, variable = flows[way]
            terms.append(
                {"constraint": name, "variable": variable, "asset": line, "factor": link.coeficiente}
            )
        most = _group_limits(deck, rows, blocks.count, int(group))
        if not np.isnan(most).all():
            # A change cannot lift a limit, so one that lapses has none in its own row.
            usual = np.nan if np.isnan(most).any() else most[0, 0]
            note = " ".join(str(rows["comentario"].fillna("").iloc[0]).split()).lstrip("=+-@")
            draft.add("constraints", pd.DataFrame({"name": [name], "max": usual, "note": note}))
            draft.add("constraint_terms", pd.DataFrame(terms))
            _change(deck, draft, "constraints", name, "max", most)


def _group_limits(deck: Deck, rows: pd.DataFrame, blocks: int, group: int) -> np.ndarray:
    """Return MW over (month, block), with NaN where the deck has -1 for no limit. An empty date is open."""
    rows = rows[rows["patamar"] <= blocks]
    if rows["valor"].isna().any() or rows["patamar"].nunique() < blocks:
        raise deck.error(_GROUPS, f"lacks a limit of group {group}", f"Give {blocks} numbers in each row")
    most = np.full((len(deck.periods), blocks), np.nan)
    for row in rows.itertuples():
        within = np.ones(len(deck.periods), dtype=bool)
        if pd.notna(row.data_inicio):
            within &= deck.periods >= pd.Period(row.data_inicio, "M")
        if pd.notna(row.data_fim):
            within &= deck.periods <= pd.Period(row.data_fim, "M")
        most[within, int(row.patamar) - 1] = row.valor if row.valor >= 0 else np.nan
    most[deck.study_stages :] = most[deck.study_stages - 1]
    return most


def _change(deck: Deck, draft: CaseDraft, table: str, name: str, column: str, values: np.ndarray) -> None:
    level = (values == values[:, :1]).all(axis=1)
    draft.change(table, name, column, pd.Series(np.where(level, values[:, 0], np.nan), deck.periods))
    for block, own in enumerate(values.T, 1):
        draft.change(table, name, column, pd.Series(own, deck.periods), block)
