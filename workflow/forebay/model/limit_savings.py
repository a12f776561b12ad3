"""What one more unit of each limit saves over the horizon, where the simulation's duals may overstate it.

At a kink a dual lies between the gain from one more unit and the loss from one less. So only stages with a
saving need to be solved again, and a sample of those gives the share of each saving that is real.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import sparse

from forebay.files import write_netcdf
from forebay.model.margins import limit_gains, names_of
from forebay.model.stage_models import StageModels
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.cuts import Policy
from forebay.sddp.lookahead import Lookaheads
from forebay.sddp.noise import Process
from forebay.sddp.paths import Paths
from forebay.sddp.solvers.derivatives import FeasibleMoves

_SAMPLE = 50


def write_savings(path: Path, models: StageModels, savings: Floats, method: str) -> None:
    """Write savings.nc. `savings` has an entry for each limit, and `method` is `tree` or `stages`."""
    data, first = xr.Dataset(attrs={"method": method}), 0
    for name in names_of(models, "saving"):
        result = models.layout[name]
        assets = result[result.dims[-1]].reset_coords(drop=True)
        about = (
            f"Expected present value of easing {result.attrs['column']} by one unit in all reported stages"
        )
        attrs = {key: value for key, value in result.attrs.items() if key != "comment"} | {"long_name": about}
        data[name] = xr.DataArray(savings[first : first + len(assets)], [assets], attrs=attrs)
        first += len(assets)
    write_netcdf(path, data)


def savings_by_stages(
    models: StageModels, process: Process, policy: Policy, paths: Paths, simulation: xr.Dataset
) -> Floats:
    """Return each limit's expected saving in the `simulation` of `paths`, each stage against its cuts."""
    if not names_of(models, "saving"):
        return np.zeros(0)
    count, weight = len(paths.probability), simulation["weight"].values
    stored = sparse.csr_array(sparse.vstack(list(_stored(models, simulation))))
    total = stored.sum(axis=0)
    chance = _chances(sparse.csr_array(stored / np.where(total > 0, total, 1.0)))
    solver, counted = Lookaheads(models.problem, process, policy), np.ones(len(models.readouts), dtype=bool)
    real, claimed = np.zeros((2, len(total)))
    lags = np.tile(process.initial_lags, (count, 1))
    for t, chosen in enumerate(paths.choices.T[: len(weight)]):
        noise, nodes = paths.noise(t, chosen, lags), paths.node(t, chosen)
        picked = np.flatnonzero(chance[t * count : (t + 1) * count])
        for s, state in zip(picked, _starts(models, simulation, t, picked), strict=True):
            ahead = solver.at(int(nodes[s]), np.append(state, lags[s]), noise[s])
            gains = limit_gains(models, ahead, FeasibleMoves(ahead.program()), counted)
            own = stored[[t * count + s]].toarray()[0]
            real += np.minimum(gains * weight[t] * paths.probability[s], own) / chance[t * count + s]
            claimed += own / chance[t * count + s]
        lags = process.next_lags(lags, noise)
    return np.asarray(total * real / np.where(claimed > 0, claimed, 1.0))


def _stored(models: StageModels, simulation: xr.Dataset) -> Iterator[sparse.csr_array]:
    """Yield for each stage what the duals add to each expected saving, over (scenario, limit)."""
    names, probability = names_of(models, "saving"), simulation["probability"].values[:, None]
    for t, weight in enumerate(simulation["weight"].values):
        saved = np.hstack([simulation.variables[name][:, t].values.sum(axis=1) for name in names])
        yield sparse.csr_array(saved * weight * probability)


def _chances(shares: sparse.csr_array) -> Floats:
    """Return the chance with which each row was drawn, or 0. `shares` has its part in each limit's saving.

    Rows are drawn systematically, in proportion to their largest share. Every limit gets at least one.
    """
    size = shares.max(axis=1).toarray()
    chance = (size > 0).astype(float)
    if chance.sum() <= _SAMPLE:
        return chance
    chance = np.minimum(_SAMPLE * size / size.sum(), 1.0)
    drawn = np.diff(np.floor(np.append(0, np.cumsum(chance)) + 0.5)) > 0
    covered, by_limit = shares[drawn].sum(axis=0) > 0, sparse.csc_array(shares)
    for limit in np.flatnonzero(~covered & (np.diff(by_limit.indptr) > 0)):
        if not covered[limit]:
            row = by_limit[:, [limit]].argmax()
            drawn[row], chance[row] = True, 1.0
            covered[shares[[row]].indices] = True
    return chance * drawn


def _starts(models: StageModels, simulation: xr.Dataset, t: int, scenarios: Ints) -> Floats:
    """Return the states that stage t starts from. Each is named for the result that reports it."""
    problem = models.problem
    states = np.tile(problem.initial_state, (len(scenarios), 1))
    if t and len(scenarios):
        places = {name: n for n, name in enumerate(problem.state_names)}
        for result in {name.partition("[")[0] for name in places}:
            ends = simulation.variables[result][scenarios, t - 1].values
            assets = simulation[simulation[result].dims[-1]].values
            for asset, values in zip(assets, ends.T, strict=True):
                if (n := places.get(f"{result}[{asset}]")) is not None:
                    states[:, n] = values
    return states
