"""Applies a what-if study's factors to loads and inflows."""

import numpy as np
import xarray as xr

from forebay.case.hourly import LOADS
from forebay.inflow_models.protocol import InflowModel
from forebay.ingest.tables.rows import Rows
from forebay.ingest.times.timeline import Timeline, described

# The model recalls earlier inflows, and a factor is divided out of them again.
LEAST_LAGGED_FACTOR = 0.01


def apply_factors(
    datasets: dict[str, xr.Dataset], factors: Rows, timeline: Timeline, model: InflowModel
) -> None:
    """Scale the loads in `datasets`, and give the inflows their `factor`, by a study's `scale` rows."""
    repeat = datasets["time"].attrs.get("repeat", 0)
    scale_loads_and_factors(datasets, factors, timeline, repeat)
    if not repeat:
        _scale_inflows(datasets, factors, timeline, model)


def scale_loads_and_factors(
    datasets: dict[str, xr.Dataset], factors: Rows, timeline: Timeline, repeat: int
) -> None:
    """Apply the part of a study's factors that lies in the tables of assets.

    A stage that recurs has two pasts, so a factor could not be divided out of its lags. Where the horizon
    repeats, factors on inflows therefore join the plants' `inflow_factor`.
    """
    _scale_loads(datasets, factors, timeline)
    if repeat:
        hydro = datasets["hydro"]
        hydro["inflow_factor"].values *= _factors(factors, "inflows", hydro["hydro"].values, timeline)[:, 0]


def _factors(rows: Rows, table: str, names: np.ndarray, timeline: Timeline) -> np.ndarray:
    """Return (stage, block, asset): the product of the factors on one table."""
    factors, places = np.ones((*timeline.hours.shape, len(names))), rows.positions("name", names)
    for row in np.flatnonzero(rows["table"] == table).tolist():
        blocks = slice(None) if np.isnan(block := rows["block"][row]) else int(block) - 1
        factors[rows.stages_of(row, timeline), blocks, places[row]] *= rows["value"][row]
    return factors


def _scale_loads(datasets: dict[str, xr.Dataset], rows: Rows, timeline: Timeline) -> None:
    """Multiply the loads by their factors. The blocks keep the hours fitted to the unscaled loads."""
    for table, (assets, variable) in LOADS.items():
        load = datasets[assets][variable]
        factors = _factors(rows, table, load[load.dims[2]].values, timeline)
        datasets[assets][variable] = load.copy(data=load.values * factors)


def _scale_inflows(
    datasets: dict[str, xr.Dataset], rows: Rows, timeline: Timeline, model: InflowModel
) -> None:
    """Add the variable `factor`, which multiplies what the inflow model yields. The history is unchanged."""
    if not (own := rows["table"] == "inflows").any():
        return
    if model.needs and model.needs.latest:
        remedy = f"Make it at least {LEAST_LAGGED_FACTOR}, or use another `inflows.model`"
        rows.flag(
            own & (rows["value"] < LEAST_LAGGED_FACTOR), "value", f"is too small under `{model.name}`", remedy
        )
    factors = _factors(rows, "inflows", datasets["inflows"]["hydro"].values, timeline)[:, 0]
    datasets["inflows"]["factor"] = ("stage", "hydro"), factors, described("Multiplies the inflows")
