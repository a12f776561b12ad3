"""A reservoir plant's output, productivity(storage) x flow, as a concave function."""

import numpy as np
import pandas as pd

from forebay.importers.newave.hydro.plant import HydroPlant

_PIECES = 3
_LEAST_SWING = 0.02  # a productivity that varies by less is taken as constant
_MARGIN_MW = 0.001  # keeps a plane above zero at the least storage, once its numbers are rounded


def head_planes(plant: HydroPlant) -> tuple[np.ndarray, pd.DataFrame] | None:
    """Return the plant's `mw_per_m3s` over (month,) and its rows of `hydro_planes`, or None at fixed head.

    The least concave function above p(V) x Q is min(p(full) Q, p(empty) Q + Qmax (p(V) - p(empty))), with
    chords for p. It overstates output at part load, so it is scaled to the least squared error.
    """
    fills = np.linspace(0, 1, _PIECES + 1)
    p = np.array([plant.productivity(fill).mean() for fill in fills])
    most = plant.max_turbine_m3s.max()
    if not most or p[-1] - p[0] <= _LEAST_SWING * p[-1]:
        return None
    slopes = np.diff(p) / np.diff(fills)
    if (np.diff(slopes) >= 0).any() or slopes[-1] < 0:
        fills, p, slopes = fills[[0, -1]], p[[0, -1]], p[-1:] - p[0]
    gains = p[:-1] - slopes * fills[:-1] - p[0]

    grid = np.linspace(0, 1, 11)
    exact = np.outer([plant.productivity(fill).mean() for fill in grid], grid)
    chords = (gains + slopes * grid[:, None]).min(axis=1)
    above = np.minimum(p[-1] * grid, p[0] * grid + chords[:, None])
    scale = (exact * above).sum() / (above**2).sum()

    per_hm3 = scale * most * slopes / plant.useful_hm3
    mw = scale * most * gains - per_hm3 * round(plant.min_hm3, 3) + _MARGIN_MW
    rows = pd.DataFrame({"hydro": plant.name, "mw": mw, "mw_per_hm3": per_hm3, "mw_per_m3s": scale * p[0]})
    return scale * plant.productivity(1), rows
