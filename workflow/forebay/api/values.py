"""What stocks are worth at any levels: one stage, solved against the policy's cuts or a small tree.

A cut's own slope values the stage's end. Solving the stage gives the value at its start, which is what the
simulation and the summary report, and leaves out no more than the later stages' error.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from numbers import Integral
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from forebay.api.arguments import refusal, unknown
from forebay.case.schema import STOCKS, TABLES
from forebay.errors import quote
from forebay.files import load_dataset, open_dataset
from forebay.model.ending import study_process
from forebay.model.first_stage import Future
from forebay.model.margins import EXACT, expected_values
from forebay.model.simulation import tidy
from forebay.model.stage_models import StageModels
from forebay.sddp.arrays import Floats
from forebay.sddp.deterministic import expected
from forebay.sddp.lookahead import Lookaheads
from forebay.sddp.noise import Process
from forebay.sddp.paths import all_paths, noise_along

_LEVELS = {stock.level: table for table, stock in STOCKS.items()}
_ROUNDING = 1e-9
_ByName = Mapping[str, ArrayLike] | None


@dataclass(frozen=True)
class Valuation:
    folder: Path
    models: StageModels
    process: Process
    trained: xr.Dataset  # the content of policy.nc

    @classmethod
    def load(cls, folder: Path, deterministic: bool) -> "Valuation":
        own = folder / "inflows.nc"  # of a study that alters them
        trained = load_dataset(folder / "policy.nc")
        models = StageModels.load(folder / "stages.nc")
        process = study_process(models, load_dataset(own if own.is_file() else folder.parent / own.name))
        return cls(folder, models, expected(process) if deterministic else process, trained)

    def values(
        self,
        stock: str,
        stage: int | str,
        levels: Mapping[str, _ByName],
        past: _ByName,
        regime: str | None = None,
    ) -> xr.DataArray:
        """Return the expected value of one more unit of `stock`, over (asset,) or (point, asset).

        `levels` has those that are given, by stock and asset.
        """
        for level in (stock, *levels):
            if level not in _LEVELS:
                raise unknown("stock" if level == stock else "levels", level, "a stock", _LEVELS)
        layout, table = self.models.timeline, TABLES[_LEVELS[stock]]
        name, dim = table.declared_stock.value, str(table.dimension)
        if name not in layout:
            raise refusal(self.folder, f"the study plans no `{dim}`", "Ask one that does")
        t, names = self._number(stage), self.models.problem.state_names
        states, lags = self._states(t, levels), self._lags(t, past)
        rows = states.reshape(-1 if states.size else 1, len(names))
        chances = self._chances(t, regime)
        found = np.array([self._solve(name, t, chances, np.append(state, lags)) for state in rows])
        columns = dict(zip(names, rows.T, strict=True))
        assets = layout[dim].values
        held = [columns.get(f"{stock}[{asset}]", np.full(len(rows), np.nan)) for asset in assets]
        about = {"long_name": "Level at the stage's start", "units": layout[stock].attrs["units"]}
        coords = {dim: assets, stock: (("point", dim), np.transpose(held), about)}
        coords |= {"stage": t, "period": layout["period"].values[t]}
        values = xr.DataArray(tidy(found), coords, ("point", dim), name, layout[name].attrs | EXACT)
        return values if states.ndim > 1 else values.isel(point=0)

    def _chances(self, t: int, regime: str | None) -> dict[int, float]:
        """Return the nodes of stage t with their chances, or the one in `regime` as certain."""
        graph = self.process.graph
        if regime is None:
            chances = reduce(np.matmul, graph.transitions[: t + 1])[0]
            return {node: chance for node, chance in zip(graph.nodes[t], chances, strict=True) if chance > 0}
        known = {own: node for node, (stage, own) in enumerate(self.models.nodes) if stage == t and own}
        if not known:
            raise refusal("regime", "has no effect, as this study has no regimes", "Leave it out")
        if str(regime) not in known:
            raise unknown("regime", str(regime), "a regime that this stage can be in", known)
        return {known[str(regime)]: 1.0}

    def _solve(self, name: str, t: int, chances: dict[int, float], start: Floats) -> Floats:
        """Return the values at the start of stage t, as a mean over these nodes and their outcomes."""
        future = Future.of(self.models, self.process, self.trained, t)
        solver = Lookaheads(self.models.problem, self.process, future.policy)
        values = [expected_values(self.models, solver, node, start, name) for node in chances]
        return np.array(list(chances.values())) @ np.array(values)

    def _number(self, stage: int | str) -> int:
        layout = self.models.timeline
        periods = [str(period) for period in layout["period"].values[layout["reported"].values]]
        if isinstance(stage, Integral) and 0 <= int(stage) < len(periods):
            return int(stage)
        if str(stage) in periods:
            return periods.index(str(stage))
        remedy = f"Give a number from 0 to {len(periods) - 1}, or a period from {periods[0]} to {periods[-1]}"
        raise refusal("stage", f"{quote(stage)} is not a stage of the plan", remedy)

    def _states(self, t: int, levels: Mapping[str, _ByName]) -> Floats:
        """Return the states over (state,), or (point, state) where some level is a list."""
        usual, names = self._mean_state(t), self.models.problem.state_names
        before = [self.models.problem.stages[node] for node in self.process.graph.nodes[max(t - 1, 0)]]
        least = np.min([usual, *(it.lower[it.state_columns] for it in before)], axis=0)
        most = np.max([usual, *(it.upper[it.state_columns] for it in before)], axis=0)
        given: dict[int, Floats] = {}
        for stock, by_asset in levels.items():
            places = {it[len(stock) + 1 : -1]: n for n, it in enumerate(names) if it.startswith(f"{stock}[")}
            for asset, numbers in _by_name(stock, by_asset).items():
                if (n := places.get(asset)) is None:
                    raise unknown(stock, asset, "a store whose level can move in this study", places)
                slack = _ROUNDING * max(most[n], 1)
                if (wrong := numbers[(numbers < least[n] - slack) | (numbers > most[n] + slack)]).size:
                    message = f"{quote(asset)} cannot start the stage at {wrong[0]:.10g}"
                    raise refusal(stock, message, f"Give a level from {least[n]:.10g} to {most[n]:.10g}")
                given[n] = numbers
        shapes = {numbers.shape for numbers in given.values() if numbers.ndim}
        if len(shapes) > 1:
            remedy = "Give each store one level, or one for each point"
            raise refusal(" and ".join(levels), "the lists differ in length", remedy)
        states = np.tile(usual, (*next(iter(shapes), ()), 1))
        for n, numbers in given.items():
            states[..., n] = numbers
        return states

    def _mean_state(self, t: int) -> Floats:
        """Return the mean state. Each is named for the result that reports it at a stage's end."""
        problem = self.models.problem
        if t == 0:
            return problem.initial_state
        means: dict[str, float] = {}
        with open_dataset(self.folder / "simulation.nc") as simulation:
            for stock in {name.partition("[")[0] for name in problem.state_names}:
                ends = simulation[stock].isel(stage=t - 1)
                labels = (f"{stock}[{asset}]" for asset in ends[ends.dims[-1]].values)
                means.update(zip(labels, simulation["probability"].values @ ends.values, strict=True))
        return np.array([means[name] for name in problem.state_names])

    def _lags(self, t: int, past: _ByName) -> Floats:
        """Return the inflows that the model remembers at the stage's start."""
        known, lags = expected(self.process), self.process.initial_lags.copy()
        for noise in noise_along(known, all_paths(known))[0, :t]:
            lags = self.process.next_lags(lags, noise)
        places = {name: n for n, name in enumerate(self.process.lag_names)}
        plants = [str(name) for name in self.models.layout.indexes.get("hydro", ())]
        for plant, flows in _by_name("past_inflow_m3s", past).items():
            if plant not in plants:
                raise unknown("past_inflow_m3s", plant, "a hydro plant", plants)
            if not places:
                message = "has no effect, as this study's inflows do not depend on earlier ones"
                raise refusal("past_inflow_m3s", message, "Leave it out")
            for lag, flow in enumerate(np.atleast_1d(flows), 1):
                if (n := places.get(f"inflow_m3s[{plant}, lag {lag}]")) is not None:
                    lags[n] = flow
        return lags


def _by_name(argument: str, given: _ByName) -> dict[str, Floats]:
    if given is None:
        return {}
    try:
        arrays = {str(name): np.asarray(numbers, dtype=float) for name, numbers in given.items()}
        if all(it.ndim < 2 and it.size and np.isfinite(it).all() for it in arrays.values()):
            return arrays
    except (AttributeError, TypeError, ValueError):
        pass
    remedy = 'Write it as in `{"upper": 300}` or `{"upper": [200, 300]}`'
    raise refusal(argument, "is not a finite number, or a list of them, for each name", remedy)
