"""The paths on which policies are simulated. They depend on the seed alone, so studies share them."""

from dataclasses import replace

import numpy as np
import xarray as xr

from forebay.case.settings import Inflows, Simulation
from forebay.scenarios.changes import changes_from
from forebay.scenarios.inflows import recorded_keys
from forebay.scenarios.regimes import change_scales
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.noise import SIMULATION, Process
from forebay.sddp.paths import Paths, all_paths, sample_paths


def simulation_paths(inflows: xr.Dataset, process: Process, simulation: Simulation, seed: int) -> Paths:
    """Return the paths that `simulation` asks for: the tree, a sample of it, fresh draws or the history."""
    fresh = simulation.sampling != "in-sample" and (not inflows["given"].all() or inflows.sizes["quantity"])
    if simulation.scenarios == "all" or (sum(process.sizes) == process.graph.stages and not fresh):
        return all_paths(process)
    historical = simulation.sampling == "historical" and "first_year" in inflows.dims
    count = inflows.sizes["first_year"] if historical else simulation.scenarios
    drawn = sample_paths(process, count, np.random.default_rng([seed, SIMULATION]))
    if not fresh:
        return drawn

    model, season = Inflows(**recorded_keys(inflows)).chosen, inflows["stage_season"].values
    plants, given = inflows.sizes["hydro"], inflows["given"].values
    # Up to the first stage in which anything is drawn afresh, paths share their decisions as usual.
    own = np.maximum.accumulate(~given | inflows["change_deviation"].values.any(axis=1))
    size, scales = plants + inflows.sizes["quantity"], change_scales(inflows)

    def node(t: int, chosen: Ints) -> Ints:
        return drawn.node(t, drawn.choices[chosen, t] if own[t] else chosen)

    def noise(t: int, chosen: Ints, lags: Floats) -> Floats:
        if not own[t]:
            return drawn.noise(t, chosen, lags)
        values = drawn.noise(t, drawn.choices[chosen, t], lags)
        normals = np.random.default_rng([seed, SIMULATION, 2, t]).standard_normal((count, size))[chosen]
        values[:, plants:size] = changes_from(inflows, t, normals[:, plants:]) * scales[node(t, chosen)]
        if historical and not given[t]:
            values[:, :plants] = inflows["sequences_m3s"].values[chosen, t]
        elif not given[t] and (line := model.draw(inflows, season[t], normals[:, :plants])):
            offsets, gains = line
            autoregression = process.stages[process.graph.nodes[t].start].autoregression
            values[:, :plants] = offsets + gains * (lags @ autoregression[:plants].T)
            if "factor" in inflows:
                values[:, :plants] *= inflows["factor"].values[t]
        return values

    choices = np.where(own, np.arange(count)[:, None], drawn.choices)
    labels = {"first_year": inflows["first_year"].values} if historical else {}
    sampling = "historical" if historical else "out-of-sample"
    return replace(drawn, choices=choices, noise=noise, node=node, sampling=sampling, labels=labels)
