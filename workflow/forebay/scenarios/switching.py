"""Fits a Markov switching model to a series: a mean for each regime, one deviation, and the transitions.

The likelihood is maximised by expectation and maximisation, with the forward and backward recursions of a
hidden Markov model.
"""

from dataclasses import dataclass

import numpy as np

from forebay.sddp.arrays import Floats

_MOST_ROUNDS, _SETTLED = 500, 1e-7
# Of the series' own deviation, so that a price which takes only a few values can be fitted too.
_LEAST_DEVIATION = 1e-3
# As if each move had been seen this often: a regime that was never left still has somewhere to go.
_PRIOR_MOVES = 1e-3


@dataclass(frozen=True)
class SwitchingFit:
    """The regimes are in the order of their means. `chances` is over (period, regime), given all values."""

    means: Floats
    deviation: float
    transitions: Floats
    chances: Floats
    log_likelihood: float


def fit_switching(values: Floats, regimes: int) -> SwitchingFit:
    """Return the likeliest of the fits from a few starts. `values` are NaN where not measured."""
    known, middles = values[~np.isnan(values)], (np.arange(regimes) + 0.5) / regimes
    starts = (
        np.quantile(known, middles),
        np.quantile(np.unique(known), middles),
        known.min() + np.ptp(known) * middles,
    )
    best = max((_climb(values, means) for means in starts), key=lambda fit: fit.log_likelihood)
    order = np.argsort(best.means)
    moves = best.transitions[np.ix_(order, order)]
    return SwitchingFit(best.means[order], best.deviation, moves, best.chances[:, order], best.log_likelihood)


def _climb(values: Floats, means: Floats) -> SwitchingFit:
    size, known, spread = len(means), ~np.isnan(values), float(np.nanstd(values))
    transitions, deviation, before = 0.8 * np.eye(size) + 0.2 / size, spread / size, -np.inf
    for _ in range(_MOST_ROUNDS):
        logs = np.nan_to_num(-0.5 * ((values[:, None] - means) / deviation) ** 2 - np.log(deviation))
        chances, moves, likelihood = _smoothed(logs, transitions)
        if likelihood - before < _SETTLED * len(values):
            break
        before, weights = likelihood, chances[known] + 1e-300
        means = values[known] @ weights / weights.sum(axis=0)
        variance = (weights * (values[known, None] - means) ** 2).sum() / known.sum()
        deviation = max(float(variance) ** 0.5, _LEAST_DEVIATION * spread)
        transitions = (moves + _PRIOR_MOVES) / (moves + _PRIOR_MOVES).sum(axis=1, keepdims=True)
    return SwitchingFit(means, deviation, transitions, chances, likelihood)


def _smoothed(logs: Floats, transitions: Floats) -> tuple[Floats, Floats, float]:
    """Return each period's chances, the expected count of each move, and the log-likelihood.

    `logs` has the logarithm of each value's density in each regime.
    """
    peaks = logs.max(axis=1)
    densities = np.exp(logs - peaks[:, None])
    forward, backward, scales = np.empty_like(logs), np.ones_like(logs), np.empty(len(logs))
    ahead = np.full(len(transitions), 1 / len(transitions))
    for t, density in enumerate(densities):
        scales[t] = ahead @ density
        forward[t] = ahead * density / scales[t]
        ahead = forward[t] @ transitions
    densities /= scales[:, None]
    for t in range(len(logs) - 1, 0, -1):
        backward[t - 1] = transitions @ (densities[t] * backward[t])
    moves = transitions * (forward[:-1].T @ (densities * backward)[1:])
    return forward * backward, moves, float((np.log(scales) + peaks).sum())
