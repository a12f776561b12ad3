"""Prices, values and savings as one-sided derivatives: each for one more unit of that one thing."""

import numpy as np
from scipy import sparse

from forebay.model.stage_models import StageModels
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.lookahead import Lookahead, Lookaheads
from forebay.sddp.solvers.derivatives import FeasibleMoves

EXACT = {"comment": "For one more unit, also at a kink"}


def names_of(models: StageModels, kind: str) -> list[str]:
    """Return the results of a kind: `price`, `value` or `saving`."""
    return [name for name in models.places if models.layout.variables[name].attrs.get("kind") == kind]


def one_sided(models: StageModels, ahead: Lookahead, moves: FeasibleMoves, name: str) -> Floats:
    """Return the entries of a price or a value in the decision's own stage.

    A price is NaN where no more can be had at any cost. A unit that has nowhere to go has no value.
    """
    readout, place = models.readouts[ahead.copies[0].node], models.places[name]
    is_price = models.layout.variables[name].attrs.get("kind") == "price"
    shifts = readout.of_duals[place] * (1 if is_price else -1)
    shifts.resize((shifts.shape[0], len(ahead.duals)))
    cost = moves.derivatives(shifts)
    if not is_price:
        return np.where(np.isfinite(cost), -cost, 0.0)
    # Each part of one more unit of demand is shed if that is cheaper than to serve it.
    entry, share, shed_cost = readout.unserved.T
    own = (entry >= place.start) & (entry < place.stop)
    at = entry[own].astype(np.intp) - place.start
    firm = 1 - np.bincount(at, share[own], len(cost))
    price = np.where(firm > 1e-9, cost, 0.0) * firm
    price += np.bincount(at, share[own] * np.minimum(cost[at], shed_cost[own]), len(cost))
    return np.where(np.isfinite(price), price, np.nan)


def expected_values(models: StageModels, solver: Lookaheads, node: int, start: Floats, name: str) -> Floats:
    """Return a value from `start`, the states and the lags, as a mean over the node's outcomes."""
    outcomes, found = solver.process.stages[node], []
    for noise in outcomes.noise(slice(None), start[len(models.problem.state_names) :]):
        ahead = solver.at(node, start, noise)
        found.append(one_sided(models, ahead, FeasibleMoves(ahead.program()), name))
    return outcomes.probability @ np.array(found)


def limits_of(models: StageModels) -> Ints:
    """Return for each of a readout's savings the number of its limit, which is the same in all blocks."""
    numbers, first = [np.zeros(0, dtype=np.intp)], 0
    for name in names_of(models, "saving"):
        place, assets = models.places[name], models.layout.variables[name].shape[-1]
        numbers.append(first + np.arange(place.stop - place.start) % assets)
        first += assets
    return np.concatenate(numbers)


def limit_gains(models: StageModels, ahead: Lookahead, moves: FeasibleMoves, counted: np.ndarray) -> Floats:
    """Return the saving from easing each limit by a unit at once in all blocks of the `counted` nodes."""
    limits, blocks, costs = limits_of(models), [], []
    for copies in ahead.copies:
        readout = models.readouts[copies.node]
        eased = readout.savings if counted[copies.node] else readout.savings[:0]
        entries = readout.of_duals[eased]
        entries.resize((len(eased), models.problem.stages[copies.node].matrix.shape[0]))  # with any hulls
        blocks.append(sparse.kron(sparse.eye_array(len(copies.weight)), entries))
        costs.append(np.outer(copies.weight, -readout.constant[eased]).ravel())
    columns, cost = sparse.csr_array(sparse.block_diag(blocks)), np.concatenate(costs)
    return moves.gains(columns, cost, np.resize(limits, len(cost)), limits.max(initial=-1) + 1)
