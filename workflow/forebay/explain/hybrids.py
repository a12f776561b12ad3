"""Cases between two plans: the earlier one over the shared periods, with one more cause made new in each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
import xarray as xr

from forebay.analysis.explanation import CAUSES, Cause, InputChange
from forebay.case.case import Case
from forebay.case.chain import Chain
from forebay.case.regimes import chain_of, each_regime, goes_on, stage_discounts
from forebay.case.settings import Risk
from forebay.explain import contracts
from forebay.explain.inputs import NAMED, segment_costs
from forebay.explain.plans import FinishedPlan, Method, Pair, expected_stocks
from forebay.explain.regimes import later_on, mixed, with_chances
from forebay.inflow_models.fitting.lags import with_newest
from forebay.model.formulate import formulate
from forebay.model.stage_models import StageModels
from forebay.scenarios.inflows import build_inflows, recorded_keys
from forebay.scenarios.process import inflow_process
from forebay.scenarios.regimes import with_chain
from forebay.sddp.arrays import Floats
from forebay.sddp.deterministic import expected
from forebay.sddp.noise import Process
from forebay.sddp.problem import MultistageProblem


@dataclass(frozen=True)
class Hybrid:
    """The shared stages. `paths` is how many lead through them."""

    models: StageModels
    problem: MultistageProblem
    process: Process
    risk: Risk
    paths: int


class Hybrids:
    def __init__(self, pair: Pair, inputs: list[InputChange], other_assets: bool, seed: int) -> None:
        self.pair, self.inputs = pair, inputs
        self.old_case = _moved_on(pair)
        self.old_inflows = _inflows_moved_on(pair, self.old_case, seed)
        self.new_inflows = pair.new.inflows.isel(stage=pair.new_stages)
        if pair.new.method.study.ends_on and pair.count == pair.new.case.time.sizes["stage"]:
            raise ValueError("the shared periods reach the cuts of another study, which no hybrid can take")
        self.new_models = StageModels.load(pair.new.folder / pair.new.study / "stages.nc")
        self.changed = {it.cause for it in inputs if it.cause}
        old, new = pair.old.method, pair.new.method
        if other_assets:
            self.changed.add("availability")
        if (old.study, old.penalties) != (new.study, new.penalties):
            self.changed.add("other")
        kept = [it for it in self.old_inflows["hydro"].values if it in self.new_inflows["hydro"].values]
        if kept and not _alike(self.old_inflows.sel(hydro=kept), self.new_inflows.sel(hydro=kept)):
            self.changed.add("hydrology")
        if not pair.same_blocks:
            self.changed = self.changed - {"demand", "availability"} | {"other"}
        if not pair.same_regimes:
            self.changed = {"other"}

    def __iter__(self) -> Iterator[tuple[Cause | None, Hybrid]]:
        """Yield the earlier plan's model, and then one for each cause that has changed.

        The last is the later plan's.
        """
        pair, causes = self.pair, [cause for cause in CAUSES if cause in self.changed]
        case, method, inflows = self.old_case, pair.old.method, self.old_inflows
        stocks = _by_state(expected_stocks(pair.old, pair.offset))
        models = self._formulated(case, method)
        yield None, self._hybrid(case, models, inflows, method, stocks)
        for cause in causes:
            columns = [(it.table, it.column) for it in self.inputs if it.cause == cause]
            if cause == "storage":
                stocks = stocks | _by_state(expected_stocks(pair.new, 0))
                if any(table == "gas_contracts" for table, _ in columns):
                    case = _with_contracts(case, partial(contracts.as_found, pair=pair))
                    models = self._formulated(case, method)
            elif cause == "hydrology":
                inflows = _for_plants(self.new_inflows, self.old_inflows, pair)
                if deviations := [it for it in columns if it[0] in NAMED]:
                    case = _with_columns(case, pair.new.case, deviations, pair.count)
                    models = self._formulated(case, method)
            elif cause == causes[-1]:
                models, inflows, method, stocks = self.new_models, self.new_inflows, pair.new.method, {}
                case = pair.new.case
            elif cause == "availability":
                # Assets come and go, so this one is made from the other side.
                others = [(it.table, it.column) for it in self.inputs if it.cause == "other"]
                case = _with_columns(pair.new.case, self.old_case, others, pair.count, empty_too=True)
                case = with_chances(case, chain_of(self.old_case), pair.count)
                models, inflows, stocks = self._formulated(case, method), self.new_inflows, {}
            else:
                case = _with_columns(case, pair.new.case, columns, pair.count)
                models = self._formulated(case, method)
            yield cause, self._hybrid(case, models, inflows, method, stocks)

    def _formulated(self, case: Case, method: Method) -> StageModels:
        if case.gas_contracts.sizes["gas_contract"]:
            case = mixed(case, self.pair.new.case, partial(contracts.with_later_end, count=self.pair.count))
        return formulate(case, method.study, method.penalties)

    def _hybrid(
        self, case: Case, models: StageModels, inflows: xr.Dataset, method: Method, stocks: dict[str, float]
    ) -> Hybrid:
        chain = chain_of(case)
        chain = Chain(chain.names, chain.first, chain.moves[: self.pair.count])
        planned = _line(chain.stages) if method.study.deterministic else chain
        models = models.only([models.nodes.index(label) for label in planned.labels])
        whole, discounts = models.problem, stage_discounts(self.pair.new.case.time)[planned.stage_of]
        start = [stocks.get(*it) for it in zip(whole.state_names, whole.initial_state, strict=True)]
        problem = replace(
            whole,
            stages=tuple(
                replace(s, discount=d) for s, d in zip(whole.stages, discounts.tolist(), strict=True)
            ),
            initial_state=np.array(start, dtype=float),
        )
        changes = np.array(whole.noise_names[inflows.sizes["hydro"] :], dtype=str)
        process = inflow_process(with_chain(inflows.reindex(quantity=changes, fill_value=0.0), chain))
        process = expected(process) if method.study.deterministic else process
        paths = planned.paths([process.sizes[nodes.start] for nodes in process.graph.nodes])
        return Hybrid(models, problem, process, method.study.risk, paths)


def _line(stages: int) -> Chain:
    return Chain.read(xr.Dataset(), stages, 0)


def _with_contracts(case: Case, edit: Callable[[xr.Dataset], xr.Dataset]) -> Case:
    return each_regime(case, lambda own, _: replace(own, gas_contracts=edit(own.gas_contracts)))


def _by_state(stocks: dict[str, xr.DataArray]) -> dict[str, float]:
    return {
        f"{name}[{asset}]": float(level)
        for name, levels in stocks.items()
        for asset, level in zip(levels[levels.dims[0]].values, levels.values, strict=True)
    }


def _moved_on(pair: Pair) -> Case:
    """Return the earlier case from the later one's start. It ends, and discounts, as the later one does."""
    old, new = pair.old.case, pair.new.case.time
    stages = slice(pair.offset, pair.offset + new.sizes["stage"])

    def moved(table: xr.Dataset) -> xr.Dataset:
        if "stage" not in table.dims:
            return table
        table = table.isel(stage=stages)
        return table.assign_coords(stage=np.arange(table.sizes["stage"]))

    tables = {it.name: getattr(old, it.name) for it in fields(old)}
    case = replace(old, **{name: moved(it) for name, it in tables.items() if isinstance(it, xr.Dataset)})  # type: ignore[arg-type]
    time = case.time.assign(weight=new["weight"][: case.time.sizes["stage"]])
    time.attrs = {key: value for key, value in time.attrs.items() if key != "repeat"}
    time = time.assign_attrs({"ends_on": pair.new.study} if goes_on(new) else {}, stages=new.sizes["stage"])
    case = with_chances(replace(case, time=time), later_on(chain_of(old), pair.offset), pair.count)
    return _with_contracts(case, partial(contracts.as_expected, pair=pair))


def _inflows_moved_on(pair: Pair, case: Case, seed: int) -> xr.Dataset:
    """Return the earlier model with the later plan's random numbers, after the inflows that it expected."""
    old: FinishedPlan = pair.old
    settings = old.method.inflows.model_copy(update=recorded_keys(old.inflows))
    inflows = build_inflows(case, settings, old.method.uncertainty, seed)
    if "initial_lags" in inflows:
        lags: Floats = old.inflows["initial_lags"].values
        for t in range(pair.offset):
            lags = with_newest(lags, old.expected_inflows[t])
        inflows["initial_lags"] = inflows["initial_lags"].copy(data=lags)
    return inflows.isel(stage=pair.new_stages)


def _for_plants(new: xr.Dataset, old: xr.Dataset, pair: Pair) -> xr.Dataset:
    """Return the later inflows for the earlier plants.

    One that has gone keeps its own, or their mean where its outcomes cannot be paired with the others'.
    """
    inflows = new.reindex(hydro=old["hydro"].values, fill_value=0.0)
    gone = ~old["hydro"].isin(new["hydro"].values)
    if old.sizes.get("lag") == new.sizes.get("lag") and np.array_equal(
        old["probability"], new["probability"]
    ):
        own = [name for name in ("m3s", "gain", "coefficient", "initial_lags") if name in old]
        return inflows.assign({name: inflows[name].where(~gone, old[name]) for name in own})
    means = pair.old.expected_inflows[pair.old_stages][:, None]
    return inflows.assign(m3s=inflows["m3s"] + means * gone.values)


def _alike(first: xr.Dataset, second: xr.Dataset) -> bool:
    """Return whether two processes give the same noise, but for the rounding of inflows taken from a plan."""

    def numbers(inflows: xr.Dataset) -> list[Floats]:
        process = inflow_process(with_chain(inflows, _line(inflows.sizes["stage"])))
        return [process.initial_lags, *(it for stage in process.stages for it in vars(stage).values())]

    pairs = zip(numbers(first), numbers(second), strict=True)
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-5, atol=1e-9) for a, b in pairs)


def _with_columns(
    case: Case, source: Case, columns: list[tuple[str, str]], count: int, empty_too: bool = False
) -> Case:
    """Return the table with the source's numbers in the shared stages, for the assets that both have.

    Whether a cell is empty can decide an asset's equations, so that stays as it is unless `empty_too`.
    """
    columns = [it for it in columns if it[0] not in ("regimes", "transitions")]
    return mixed(case, source, partial(_in_one_regime, columns=columns, count=count, empty_too=empty_too))


def _in_one_regime(
    case: Case, source: Case, columns: list[tuple[str, str]], count: int, empty_too: bool
) -> Case:
    for name, column in columns:
        if name == "thermal_segments":
            kept = segment_costs(case)
            costs = segment_costs(source).reindex_like(kept).fillna(kept).values
            case = replace(case, thermal_segments=case.thermal_segments.assign({column: ("segment", costs)}))
            continue
        table, given = getattr(case, name), getattr(source, name)[column].isel(stage=slice(count))
        if "tier" in table.dims:
            tiers = max(table.sizes["tier"], given.sizes["tier"])
            table, given = (_with_tiers(it, tiers) for it in (table, given))
        own = table[column]
        taken = given.reindex_like(own)
        found = xr.ones_like(given, dtype=bool).reindex_like(own, fill_value=False)
        if not empty_too:
            found = found & own.notnull() & taken.notnull()
        case = replace(case, **{name: table.assign({column: own.where(~found, taken)})})
    return case


def _with_tiers(values: xr.Dataset | xr.DataArray, count: int) -> xr.Dataset | xr.DataArray:
    padded = values.pad(tier=(0, count - values.sizes["tier"]), constant_values=0)
    return padded.assign_coords(tier=np.arange(1, count + 1))
