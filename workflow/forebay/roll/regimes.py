"""The chances of each regime in the new case's first stage."""

import numpy as np

from forebay.case.regimes import chain_of
from forebay.errors import InputError, Problem, quote
from forebay.ingest.datasets.chain import read_chain
from forebay.ingest.findings import series, suggest
from forebay.roll.move import Rollover
from forebay.roll.sheets import Sheets, number_text


def carry_regime(move: Rollover, sheets: Sheets, known: str | None) -> None:
    """Write the `known` regime of the new start as certain, or else what the transitions lead to."""
    chain = chain_of(move.case)
    names = list(chain.names) if chain.named else []
    if known is not None and known not in names:
        remedy = suggest(known, names) if names else "Leave it out"
        raise InputError([Problem("--regime", f"{quote(known)} is not a regime of {move.folder}", remedy)])
    if not names:
        return
    if known is not None:
        chances = np.eye(len(names))[names.index(known)]
    else:
        moves = chain.moves[1] if chain.stages > 1 else read_chain(move.tables, move.new, 0).moves[0]
        chances = chain.first @ moves
        likely = [f"{name} {100 * it:.3g}%" for name, it in zip(names, chances, strict=True) if it > 0]
        move.assume(
            f"The regime of {move.start} was not given, so it has the chances that the transitions lead to: "
            f"{series(likely, most=20)}."
        )
    rows = [
        {"name": name, "probability": number_text(it)}
        for name, it in zip(names, chances.clip(max=1), strict=True)
    ]
    sheets.put("regimes", ["name"], rows)
