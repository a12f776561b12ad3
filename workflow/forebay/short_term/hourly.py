"""Solves the first stage hour by hour, and in blocks, against the same cuts and the same inflows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.case import Case
from forebay.case.regimes import stage_discounts
from forebay.case.settings import Penalties, Study
from forebay.model.export import export
from forebay.model.formulate import assemble, prepare
from forebay.model.penalties import PenaltyPrices
from forebay.model.simulation import tidy
from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Cuts, Policy
from forebay.sddp.noise import Process
from forebay.sddp.solvers.highs import LARGE
from forebay.sddp.solvers.highs_solver import HighsSolver
from forebay.short_term.hourly_case import first_stage, hour_by_hour


@dataclass(frozen=True)
class FirstStageOutlook:
    """The first stage's mean inflows in m3/s over (hydro,), and the cuts that value its final levels."""

    inflows: Floats
    future: Policy  # over the stores alone
    discount: float
    node: int = 0

    @classmethod
    def of(cls, case: Case, process: Process, policy: Policy, node: int = 0) -> "FirstStageOutlook":
        """Return the outlook from a node of the first stage. The cuts are taken at the mean inflows."""
        outcomes, cuts = process.stages[node], policy.cuts[node]
        noise = outcomes.probability @ outcomes.noise(slice(None), process.initial_lags)
        lags = dict(zip(process.lag_names, process.next_lags(process.initial_lags, noise), strict=True))
        stores = [name not in lags for name in policy.state_names]
        levels = cuts.intercepts + cuts.slopes @ [lags.get(name, 0.0) for name in policy.state_names]
        names = tuple(name for name in policy.state_names if name not in lags)
        future = Policy((Cuts(cuts.floor, levels, cuts.slopes[:, np.flatnonzero(stores)]),), names)
        return cls(noise[: case.hydro.sizes["hydro"]], future, float(stage_discounts(case.time)[0]), node)


def run_hourly(
    case: Case, study: Study, settings: Penalties, outlook: FirstStageOutlook, shapes: dict[str, xr.DataArray]
) -> xr.DataTree:
    """Return the content of `hourly.nc`. Pipelines are capacities, whatever the study's `gas_flow`."""
    study = study.model_copy(update={"gas_flow": "transport"})
    case, penalties = prepare(case, study, settings)
    case = first_stage(case, outlook.node)
    penalties = replace(penalties, factor=penalties.factor.isel(stage=[outlook.node]))
    by_hour = hour_by_hour(case, shapes)
    blocks, hours = (_solve(it, penalties, study, outlook) for it in (case, by_hour))
    starts = pd.date_range(str(case.time["period"].values[0]), periods=hours.sizes["block"], freq="h")
    hours = hours.rename(block="hour").assign_coords(
        time=("hour", starts, {"long_name": "The hour's start, on a clock that never changes"}),
        load_block=("hour", by_hour.time["load_block"].values, {"long_name": "The block that stands for it"}),
    )
    years = sorted({year for shape in shapes.values() for year in shape.attrs["years"]})
    return xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs={"shape_years": years}), "by_hour": hours, "by_block": blocks}
    )


def _solve(case: Case, penalties: PenaltyPrices, study: Study, outlook: FirstStageOutlook) -> xr.Dataset:
    """Return the results of the case's one stage, with `future_cost` from the outlook's cuts."""
    b = assemble(case, penalties, study)
    # A store that cannot move in this stage may in a later one, and the cuts then have a slope for it.
    b.states = [replace(state, varies=xr.ones_like(state.varies)) for state in b.states]
    b.outputs = {name: output for name, output in b.outputs.items() if not output.saving}
    models = export(b)
    problem = replace(models.problem, stages=(replace(models.problem.stages[0], discount=outlook.discount),))
    solver = HighsSolver(problem, Process(()), 0, outlook.future.over(problem.state_names).cuts[0])
    solver.configure(LARGE)
    solution = solver.operate(problem.initial_state, outlook.inflows)
    columns, duals = solver.unscaled(solution)
    readings = models.read(0, np.concatenate([columns, problem.initial_state, outlook.inflows, duals])[None])

    layout = models.layout.isel(stage=0).drop_vars(["stage", "weight", "reported"])
    layout = layout.drop_vars("stage_number", errors="ignore")
    results = layout.copy(data={name: tidy(models.unfold(name, readings)[0]) for name in models.places})
    attrs = {"long_name": "Cost of all later stages by the cuts, discounted", "units": case.currency}
    return results.assign(future_cost=((), outlook.discount * solution.future, attrs))
