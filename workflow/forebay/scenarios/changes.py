"""Random changes in demand, renewable output and gas supply, as shares of their forecasts."""

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.deviations import deviations
from forebay.case.regimes import by_node, chain_of
from forebay.case.settings import Uncertainty
from forebay.inflow_models.fitting.residuals import (
    even_normals,
    loadings_for,
    shape_for,
    skewed,
    standardised,
)
from forebay.sddp.arrays import Floats


def describe_changes(case: Case, settings: Uncertainty) -> xr.Dataset:
    """Return the deviation of each uncertain quantity, and how they move together.

    Changes are drawn for the largest deviation of a stage's regimes, and `change_scale` narrows them.
    """
    chain, case = chain_of(case), by_node(case)
    columns = {name: column[:, column.values.any(axis=0)] for name, column in deviations(case).items()}
    names = [
        f"{name}[{asset}]" for name, column in columns.items() for asset in column[column.dims[1]].values
    ]
    table = np.array([name for name, column in columns.items() for _ in range(column.shape[1])], dtype=str)
    by_regime = np.zeros((*chain.possible.shape, len(names)))
    by_regime[chain.possible] = np.hstack(
        [np.zeros((case.time.sizes["stage"], 0)), *(column.values for column in columns.values())]
    )
    deviation = by_regime.max(axis=1)
    correlation = np.maximum(settings.correlation * (table[:, None] == table), np.eye(len(table)))
    loadings = loadings_for(correlation, _shape(deviation.max(axis=0)))
    described = xr.Dataset(
        {
            "change_deviation": (
                ("stage", "quantity"),
                deviation,
                {"long_name": "Standard deviation", "units": "1"},
            ),
            "change_loadings": (
                ("quantity", "change_factor"),
                loadings,
                {"long_name": "Factor weights", "units": "1"},
            ),
        },
        coords={"quantity": np.array(names, dtype=str)},
    )
    if chain.named:
        scale = by_regime / np.where(deviation > 0, deviation, 1)[:, None]
        about = {"long_name": "The regime's deviation over the stage's largest", "units": "1"}
        described["change_scale"] = (("stage", "regime", "quantity"), scale, about)
    return described.merge(chain.to_dataset())


def changes_from(described: xr.Dataset, t: int, normals: Floats) -> Floats:
    """One plus a change is lognormal with mean 1, so no quantity turns negative."""
    deviation = described["change_deviation"].values[t]
    return deviation * skewed(normals @ described["change_loadings"].values.T, _shape(deviation))


def even_changes(described: xr.Dataset, t: int, count: int, random: np.random.Generator) -> Floats:
    sample = changes_from(described, t, even_normals(count, described.sizes["quantity"], random))
    factors = np.maximum(1 + standardised(sample) * described["change_deviation"].values[t], 0)
    return factors / factors.mean(axis=0) - 1


def _shape(deviation: Floats) -> Floats:
    return shape_for(deviation**3 + 3 * deviation)
