"""Regimes between two plans: edits that are made in each regime, and one plan's chain in the other's case."""

from collections.abc import Callable
from dataclasses import replace

from forebay.case.case import Case
from forebay.case.chain import Chain
from forebay.case.regimes import chain_of, each_regime, in_regime


def mixed(case: Case, source: Case, edit: Callable[[Case, Case], Case]) -> Case:
    """Return the case with `edit` made in each regime, which is given `source` in the regime of that name.

    Where `source` has no such regime, its likeliest first one stands in.
    """
    own, other = chain_of(case).names, chain_of(source)
    places = [other.names.index(name) if name in other.names else other.first_regime(None) for name in own]
    return each_regime(case, lambda it, regime: edit(it, in_regime(source, places[regime])))


def with_chances(case: Case, chain: Chain, count: int) -> Case:
    """Return the case with the first chances of `chain`, and its transitions within `count` stages."""
    own = chain_of(case)
    moves = own.moves.copy()
    moves[1:count] = chain.moves[1:count]
    chances = replace(own, first=chain.first, moves=moves).to_dataset()
    return replace(case, regimes=case.regimes.assign(chances.data_vars))


def later_on(chain: Chain, stage: int) -> Chain:
    """Return the chain from a later stage on, with the chances that it gave that stage."""
    return Chain(chain.names, chain.chances[stage], chain.moves[stage:])
