"""Random fuel prices, as factors on the forecast costs. Only perfect-foresight studies sample them."""

import numpy as np

from forebay.case.settings import Foresight
from forebay.sddp.arrays import Floats
from forebay.sddp.noise import SIMULATION

# The parts of the cost that have a factor.
PRICED = ("thermal", "gas")
_STREAM = 3


def price_factors(settings: Foresight, seed: int, scenarios: slice, stages: int) -> Floats:
    """Return factors over (scenario, stage, part).

    They are lognormal with mean 1, and autoregressive in the logarithm.

    Each scenario has its own random numbers, so it is the same in whichever job it falls.
    """
    numbers = range(scenarios.start, scenarios.stop)
    streams = (np.random.default_rng([seed, SIMULATION, _STREAM, number]) for number in numbers)
    normals = np.array([random.standard_normal((stages, len(PRICED))) for random in streams])
    normals[..., 1] = _blend(normals[..., 0], normals[..., 1], settings.price_correlation)
    for t in range(1, stages):
        normals[:, t] = _blend(normals[:, t - 1], normals[:, t], settings.price_persistence)
    variance = np.log1p(np.square([settings.thermal_price_deviation, settings.gas_price_deviation]))
    return np.exp(np.sqrt(variance) * normals - variance / 2)


def _blend(given: Floats, fresh: Floats, correlation: float) -> Floats:
    return correlation * given + (1 - correlation**2) ** 0.5 * fresh
