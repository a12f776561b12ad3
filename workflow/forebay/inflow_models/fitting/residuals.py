"""Skewed, correlated random numbers with mean 0 and variance 1."""

import numpy as np
from scipy.special import ndtri

from forebay.inflow_models.fitting import Floats

_LEAST_SHAPE = 1e-4  # as good as normal


def shape_for(skewness: Floats) -> Floats:
    """Return the deviation of the logarithm, with the sign of the skewness, of a lognormal that has it."""
    spread = 2 * np.sinh(np.arcsinh(np.abs(skewness) / 2) / 3)  # the root of x^3 + 3x = |skewness|
    return np.where(skewness < 0, -1, 1) * np.maximum(np.sqrt(np.log1p(spread**2)), _LEAST_SHAPE)


def skewed(normal: Floats, shape: Floats) -> Floats:
    """Return draws from a shifted lognormal."""
    return np.expm1(shape * normal - shape**2 / 2) / _spread(shape)


def loadings_for(correlation: Floats, shape: Floats) -> Floats:
    """(series, factor), strongest first: `skewed(normal @ loadings.T, shape)` has about that correlation.

    An estimate from few years, from gappy series or from identical ones is singular or indefinite, so
    it is factored by its eigenvalues, and the negative ones are dropped.
    """
    product = np.maximum(correlation * np.outer(_spread(shape), _spread(shape)), -0.99)
    strength, vectors = np.linalg.eigh(np.clip(np.log1p(product) / np.outer(shape, shape), -1, 1))
    loadings = (vectors * np.sqrt(np.where(strength > 1e-9, strength, 0)))[:, ::-1]
    return loadings / np.linalg.norm(loadings, axis=1, keepdims=True)


def even_normals(count: int, factors: int, random: np.random.Generator) -> Floats:
    """Return a Latin hypercube whose leading factors, as many as can be, are exactly uncorrelated."""
    levels = np.tile(ndtri((np.arange(count) + 0.5) / count)[:, None], factors)
    sample = random.permuted(levels, axis=0)
    exact = min(factors, count - 1)
    # With the constant first, every column stays centred even where two permutations coincide.
    basis, triangle = np.linalg.qr(np.column_stack([np.ones(count), sample[:, :exact]]))
    sample[:, :exact] = (basis * np.where(np.diag(triangle) < 0, -1, 1))[:, 1:] * count**0.5
    return sample


def standardised(sample: Floats) -> Floats:
    """Return the columns with a mean of exactly 0 and a variance of exactly 1, unless they are constant."""
    deviation = sample.std(axis=0)
    return (sample - sample.mean(axis=0)) / np.where(deviation > 1e-12, deviation, np.inf)


def _spread(shape: Floats) -> Floats:
    return np.sign(shape) * np.sqrt(np.expm1(shape**2))
