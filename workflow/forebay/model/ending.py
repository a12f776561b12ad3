"""Ends a finite study on the cuts of an endless one, which become rows of its last stage problems.

Whatever solves a stage then pays for its end: training, simulation and plans that are solved whole alike.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import sparse

from forebay.model.lending import StudyLink
from forebay.model.stage_models import StageModels
from forebay.scenarios.process import inflow_process
from forebay.scenarios.regimes import recorded_chain
from forebay.sddp.combine import FUTURE, with_cuts
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.noise import Outcomes, Process


def study_process(models: StageModels, inflows: xr.Dataset) -> Process:
    """Return the process of the study with these models.

    One that ends on cuts has no cycle. Its noise also repeats the lags, on which those cuts depend.
    """
    process = inflow_process(inflows)
    if "ends_on" not in models.layout.attrs:
        return process
    lags, size = len(process.initial_lags), process.stages[0].offsets.shape[1]
    wider = ((0, 0), (0, lags))
    stages = (
        Outcomes(
            it.probability,
            np.pad(it.offsets, wider),
            np.pad(it.gains, wider, constant_values=1),
            np.vstack([it.autoregression, np.eye(lags)]),
        )
        for it in process.stages
    )
    graph = replace(process.graph, cycle=None) if len(process.stages) > process.graph.stages else None
    keep = process.keep + lags * (process.keep >= size)
    return replace(process, stages=tuple(stages), keep=keep, explicit_graph=graph)


def ended_on(models: StageModels, inflows: xr.Dataset, policy: Policy, study: str) -> StageModels:
    """Return the models of `study` with the last cuts of `policy` in the last stage, as `terminal_value`.

    A plan that has no regimes of its own pays the mean over those of the last stage.
    """
    process, chain, problem = inflow_process(inflows), recorded_chain(inflows), models.problem
    link = StudyLink(study, "ends_on", str(models.layout.attrs["ends_on"]))
    policy, lags = link.over(policy, problem.state_names + process.lag_names), len(process.lag_names)
    states, inputs = len(problem.state_names), len(problem.state_names) + len(problem.noise_names) + lags

    def on_inputs(cuts: Cuts) -> Cuts:
        """Return the cuts with their slopes for the next lags put on the noise that those are taken from."""
        slopes = np.zeros((len(cuts), inputs))
        slopes[:, np.append(np.arange(states), states + process.keep)] = cuts.slopes
        return Cuts(cuts.floor, cuts.intercepts, slopes)

    stages, readouts = [], []
    for (t, regime), stage, readout in zip(models.nodes, problem.stages, models.readouts, strict=True):
        stage, width = replace(stage, coupling=_widened(stage.coupling, lags)), len(stage.cost)
        if t == chain.stages - 1:
            for name, chance in (
                [(regime, 1.0)] if regime else zip(chain.names, chain.chances[t], strict=True)
            ):
                if chance > 0:
                    stage = with_cuts(stage, on_inputs(link.at(policy, t, name)), len(problem.names), chance)
        paid = sparse.lil_array((len(readout.constant), len(stage.cost) - width))
        paid[[models.end_value_place]] = stage.cost[width:]
        of_columns = sparse.hstack([readout.of_columns, paid], format="csr")
        stages.append(stage)
        readouts.append(replace(readout, of_columns=of_columns, of_inputs=_widened(readout.of_inputs, lags)))
    noise_names, names = problem.noise_names + process.lag_names, (*problem.names, FUTURE)
    problem = replace(problem, stages=tuple(stages), noise_names=noise_names, names=names)
    return replace(models, problem=problem, readouts=tuple(readouts))


def _widened(matrix: sparse.csr_array, columns: int) -> sparse.csr_array:
    return sparse.hstack([matrix, sparse.csr_array((matrix.shape[0], columns))], format="csr")
