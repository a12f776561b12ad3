"""The stores' levels at a stage's end: the range in which the cost is the same, and a rule within it."""

import numpy as np

from forebay.case.schema import STORES
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.lookahead import Lookahead
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.optima import EqualCosts

# Costs are the same if they differ by less than this share of what training leaves in doubt.
SHARE_OF_GAP = 0.01
# A store that strays by a tenth of its volume must save a tenth of that difference.
_PULL = 10.0
# The rule gets its way by none of these.
_WASTES = ("spill_hm3[", "head_loss_mw[", "pumped_m3s[", "curtailed_mw[")
_VIOLATIONS = ("missed_", "added_water_hm3[")


def store_states(problem: MultistageProblem) -> Ints:
    """Return the states that are the levels of stores."""
    levels = tuple(f"{stock.level}[" for stock in STORES.values())
    return np.flatnonzero([name.startswith(levels) for name in problem.state_names])


def level_range(problem: MultistageProblem, ahead: Lookahead, slack: float) -> Floats:
    """Return each store's least and most level at the same cost, the others being free, over (2, store)."""
    stage = problem.stages[ahead.copies[0].node]
    return _equal_costs(problem, ahead, slack, _VIOLATIONS).extremes(
        stage.state_columns[store_states(problem)]
    )


def ruled_decision(problem: MultistageProblem, ahead: Lookahead, slack: float) -> Floats:
    """Return the stage's columns that keep reservoirs equally full, and other stores where they are.

    The decision costs at most `slack` more than the best. Under pressures, the pipes keep their flows.
    """
    stage, states = problem.stages[ahead.copies[0].node], store_states(problem)
    best, ends = ahead.columns[: len(stage.cost)], stage.state_columns
    states = states[(stage.lower < stage.upper)[ends[states]]]
    if not len(states):
        return best
    levels, same = ends[states], _equal_costs(problem, ahead, slack, _WASTES + _VIOLATIONS)
    same.limit(stage.curves[:, 0], *[best[stage.curves[:, 0]]] * 2)
    water = np.array([problem.state_names[n].startswith(STORES["hydro"].level) for n in states])
    low, high = stage.lower[levels], stage.upper[levels]
    origin = np.where(water, low, np.clip(ahead.copies[0].inputs[0, states], low, high))
    same.draw_towards(levels, origin, high - low, water, _PULL)
    return same.least(ahead.tie_cost)[: len(best)]


def _equal_costs(
    problem: MultistageProblem, ahead: Lookahead, slack: float, no_more: tuple[str, ...]
) -> EqualCosts:
    """Return the equally cheap decisions that have `no_more` than the best of the variables so named."""
    stage, same = problem.stages[ahead.copies[0].node], EqualCosts(ahead.program(), slack)
    held = np.flatnonzero([problem.names[name].startswith(no_more) for name in stage.column_names])
    same.limit(held, stage.lower[held], ahead.columns[held])
    return same
