"""`inflows.nc` as the process that training sees. Its noise is the inflows, then the other changes."""

from dataclasses import replace

import numpy as np
import xarray as xr

from forebay.inflow_models.fitting.lags import lags_used
from forebay.scenarios.regimes import change_scales, policy_graph, recorded_chain
from forebay.sddp.noise import Outcomes, Process


def inflow_process(inflows: xr.Dataset) -> Process:
    """Return the process, whose state holds as many of each plant's latest inflows as any season uses."""
    plants, size = inflows.sizes["hydro"], inflows.sizes["hydro"] + inflows.sizes["quantity"]
    coefficient = inflows["coefficient"].values if "coefficient" in inflows else None
    depth = np.zeros(plants, dtype=int) if coefficient is None else lags_used(coefficient).max(axis=0)
    plant, lag = np.nonzero(np.arange(depth.max(initial=0)) < depth[:, None])
    slots = np.arange(len(plant))

    # Stages of one season share this matrix, whose size is the square of the plants'.
    season = inflows["stage_season"].values
    by_season = {own: np.zeros((size, len(slots))) for own in set(season)}
    if coefficient is not None:
        for own, autoregression in by_season.items():
            autoregression[plant, slots] = coefficient[own, plant, lag]

    stages = []
    for t, probability in enumerate(inflows["probability"].values):
        used = probability > 0
        offsets = np.hstack([inflows["m3s"].values[t, used], inflows["change"].values[t, used]])
        gains = np.pad(inflows["gain"].values[t, used], ((0, 0), (0, size - plants)))
        autoregression = by_season[season[t]]
        if "factor" in inflows:
            # The model follows the inflows as they would have been without a study's factors.
            autoregression = autoregression / np.where(
                lag < t, inflows["factor"].values[(t - 1 - lag).clip(min=0), plant], 1
            )
        stages.append(Outcomes(probability[used], offsets, gains, autoregression))
    chain = recorded_chain(inflows)
    scales = np.pad(change_scales(inflows), ((0, 0), (plants, 0)), constant_values=1)
    nodes = tuple(
        stages[t] if (scale == 1).all() else replace(stages[t], offsets=stages[t].offsets * scale)
        for t, scale in zip(chain.stage_of, scales, strict=True)
    )
    if coefficient is None:
        return Process(nodes, explicit_graph=policy_graph(chain))
    names = tuple(
        f"inflow_m3s[{inflows['hydro'].values[p]}, lag {n + 1}]" for p, n in zip(plant, lag, strict=True)
    )
    keep = np.where(lag == 0, plant, size + slots - 1)
    return Process(nodes, inflows["initial_lags"].values[plant, lag], keep, names, policy_graph(chain))
