"""Fits the periodic autoregressive model to a history that may have gaps."""

import numpy as np

from forebay.inflow_models.fitting import Floats, Ints
from forebay.inflow_models.fitting.autoregression import Par
from forebay.inflow_models.fitting.residuals import loadings_for, shape_for
from forebay.inflow_models.fitting.statistics import anomalies, lagged, present_mean, seasonal_moments

_VALUES_PER_LAG = 6
_MOST_YEARLY_MEMORY = 0.95
_SPREAD_MIXES = np.linspace(0, 1, 5)
_LEAST_SPREAD = 0.1
_LEAST_TELLING_DEVIATION = 0.02
_RECORDS_FOR_A_SEASON = 30
_MOST_SKEWNESS = 4.0
_DRIEST_SHARE = 0.02  # of the mean, for a plant that has never had a negative inflow


def fit_par(flows: Floats, season: Ints, seasons: int, max_order: int) -> Par:
    """Fit the model. `flows` is (record, plant), consecutive, with NaN where not measured."""
    mean, deviation = (np.nan_to_num(moment) for moment in seasonal_moments(flows, season, seasons))
    anomaly = anomalies(flows, season, mean, deviation)
    # past[record, plant, lag - 1], and the season that each lag of each season falls in
    past = np.zeros((*flows.shape, max_order))
    # A season in which a river is all but dry foretells nothing, and would get a huge coefficient.
    telling = deviation > _LEAST_TELLING_DEVIATION * deviation.mean(axis=0)
    for lag in range(max_order):
        past[..., lag] = lagged(anomaly * telling[season], lag + 1)
    before = (np.arange(seasons)[:, None] - np.arange(1, max_order + 1)) % seasons

    near = [_near(season, s, seasons) for s in range(seasons)]
    weights = np.zeros((seasons, flows.shape[1], max_order))
    for plant in range(flows.shape[1]):
        for s in range(seasons):
            weights[s, plant] = _regress(anomaly[near[s], plant], past[near[s], plant])
        while _yearly_memory(weights[:, plant]) > _MOST_YEARLY_MEMORY:
            weights[:, plant] *= 0.98
    earlier_deviation = (deviation * telling)[before].transpose(0, 2, 1)
    coefficient = weights * deviation[..., None] / np.where(earlier_deviation > 0, earlier_deviation, np.inf)
    constant = mean - (coefficient * mean[before].transpose(0, 2, 1)).sum(axis=2)

    predicted = np.where(weights[season] != 0, past * weights[season], 0).sum(axis=2)
    error = (anomaly - predicted) * deviation[season]
    positive = ~(flows < 0).any(axis=0) & (mean > 0)
    wetness = np.where(positive[season], 1 + predicted * (deviation / np.where(positive, mean, 1))[season], 1)
    mix = _spread_mix(error, wetness, season, seasons) * positive
    relative = _relative_spread(mix[season], wetness)
    spread = np.sqrt(
        _by_season(error**2, season, seasons) / _by_season(relative**2 + 0 * error, season, seasons)
    )
    spread = np.nan_to_num(spread)
    residual = _unit_variance(error / relative, season, seasons)

    # One season's skewness is noisy, so it is averaged with that of the whole year.
    skewness = np.nan_to_num(_by_season(residual**3, season, seasons) + present_mean(residual**3)) / 2
    shape = shape_for(skewness.clip(-_MOST_SKEWNESS, _MOST_SKEWNESS))
    loadings = np.array(
        [loadings_for(_correlation(anomaly[near[s]], predicted[near[s]]), shape[s]) for s in range(seasons)]
    )
    least = np.where(
        positive & (spread > 0), (_DRIEST_SHARE - 1) * mean / np.where(spread > 0, spread, 1), -np.inf
    )
    share = spread * mix / np.where(positive, mean, 1)
    return Par(constant, coefficient, spread * (1 - mix), share, shape, least, loadings)


def _regress(target: Floats, past: Floats) -> Floats:
    """Least squares, at the order with the best Bayesian information criterion; zeros beyond it."""

    def usable(order: int) -> np.ndarray:
        return ~np.isnan(target) & ~np.isnan(past[:, :order]).any(axis=1)

    def fit(order: int, rows: np.ndarray) -> Floats:
        return np.linalg.lstsq(past[rows, :order], target[rows], rcond=1e-8)[0]

    most = max(order for order in range(past.shape[1] + 1) if usable(order).sum() >= _VALUES_PER_LAG * order)
    rows, weights = usable(most), np.zeros(past.shape[1])
    if most == 0 or not target[rows].any():
        return weights

    def criterion(order: int) -> float:
        variance = np.mean((target[rows] - past[rows, :order] @ fit(order, rows)) ** 2)
        return float(rows.sum() * np.log(variance + 1e-12) + order * np.log(rows.sum()))

    order = min(range(most + 1), key=criterion)
    weights[:order] = fit(order, usable(order))
    return weights


def _yearly_memory(weights: Floats) -> float:
    """Return the share of an anomaly that can outlast a year.

    At 1 or more, generated series would explode.
    """
    depth = weights.shape[1]
    effect = np.eye(depth)
    for row in weights:
        effect = np.vstack([row @ effect, effect])[:depth]
    return float(np.abs(np.linalg.eigvals(effect)).max(initial=0))


def _by_season(values: Floats, season: Ints, seasons: int) -> Floats:
    return np.array([present_mean(values[season == s]) for s in range(seasons)])


def _unit_variance(values: Floats, season: Ints, seasons: int) -> Floats:
    return anomalies(values, season, *seasonal_moments(values, season, seasons))


def _relative_spread(mix: Floats | float, wetness: Floats) -> Floats:
    return np.maximum(1 - mix + mix * wetness, _LEAST_SPREAD)


def _spread_mix(error: Floats, wetness: Floats, season: Ints, seasons: int) -> Floats:
    """Return how far each plant's spread of errors follows its expected inflow: the likeliest of a few."""

    def misfit(mix: float) -> Floats:
        relative = _relative_spread(mix, wetness) + 0 * error
        variance = _by_season((error / relative) ** 2, season, seasons)[season]
        return np.nansum(np.log(np.where(variance > 0, variance * relative**2, np.nan)), axis=0)

    return _SPREAD_MIXES[np.argmin([misfit(mix) for mix in _SPREAD_MIXES], axis=0)]


def _near(season: Ints, own: int, seasons: int) -> np.ndarray:
    """Return the season's records and, where they are too few to fit it alone, its neighbours'."""
    distance = np.minimum((season - own) % seasons, (own - season) % seasons)
    return distance <= np.sort(distance)[min(_RECORDS_FOR_A_SEASON, len(distance)) - 1]


def _correlation(anomaly: Floats, predicted: Floats) -> Floats:
    """Return what the residuals' correlation must be for the inflows to have the history's.

    The residuals' own would be too weak: each plant recalls only its own past, so the model lacks the
    part of their likeness that passes from one plant's past to another's present.
    """
    known = ~np.isnan(anomaly + predicted)
    anomaly, predicted = np.where(known, anomaly, 0), np.where(known, predicted, 0)
    covariance = anomaly.T @ anomaly - predicted.T @ predicted
    variance = np.maximum((anomaly**2 - predicted**2).T @ known, 0)
    scale = np.sqrt(variance * variance.T)
    correlation = (covariance / np.where(scale > 1e-9, scale, np.inf)).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation
