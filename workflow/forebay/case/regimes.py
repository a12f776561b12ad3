"""A case in one regime, in the mean of its regimes, and with a stage for each node.

A case's tables hold its numbers without the `changes` of any regime. `Case.regimes` holds the chain, and
each variable that some regime changes as `<table>.<variable>`, with the dimension `regime` first.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.chain import CHAIN_VARIABLES, Chain

# Lets a regime that occurs only once the stages recur count in a mean, without moving it.
_LEAST_WEIGHT = 1e-15


def chain_of(case: Case) -> Chain:
    """Return the chain of a case, or of a case `by_node`."""
    stages = int(stage_numbers(case.time).values[-1]) + 1
    return Chain.read(case.regimes, stages, case.time.attrs.get("repeat", 0))


def stage_numbers(time: xr.Dataset) -> xr.DataArray:
    """Return the stage that each entry of `stage` lies in, which differs from it in a case `by_node`."""
    return time["stage_number"] if "stage_number" in time else time["stage"]


def stage_discounts(time: xr.Dataset) -> np.ndarray:
    """Return for each entry of `stage` what a unit of cost in the next stage is worth in this one."""
    numbers = stage_numbers(time).values
    _, firsts, place = np.unique(numbers, return_index=True, return_inverse=True)
    weight, years = time["weight"].values[firsts], 7 / 365.25 if time.attrs.get("step") == "week" else 1 / 12
    last = (1 + time.attrs["discount_rate"]) ** -years if goes_on(time) else 1.0
    return np.append(weight[1:] / weight[:-1], last)[place]


def goes_on(time: xr.Dataset) -> bool:
    """Return whether something follows the last stage: the stages that recur, or another study's cuts."""
    return "repeat" in time.attrs or "ends_on" in time.attrs


def differences(tables: Mapping[str, xr.Dataset], regimes: Sequence[Mapping[str, xr.Dataset]]) -> xr.Dataset:
    """Return the variables by stage in which the tables of some regime differ from `tables`."""
    found = xr.Dataset()
    for table in regimes[0]:
        for name, usual in tables[table].data_vars.items():
            if "stage" in usual.dims:
                own = [it[table][name] for it in regimes]
                values = np.stack([(it if it.shape == usual.shape else it.reindex_like(usual)) for it in own])
                gaps = usual.dtype.kind == "f"
                if not all(np.array_equal(it, usual.values, equal_nan=gaps) for it in values):
                    found[f"{table}.{name}"] = (("regime", *usual.dims), values, usual.attrs)
    return found


def in_regime(case: Case, regime: int) -> Case:
    """Return the case as it is while the regime at this position lasts, and itself without regimes."""
    return replace(_overlaid(case, lambda values: values[regime]), regimes=xr.Dataset())


def each_regime(case: Case, change: Callable[[Case, int], Case]) -> Case:
    """Return the case with `change` made in each regime. It takes the case in one, and its position."""
    chain = chain_of(case)
    cases = [change(in_regime(case, regime), regime) for regime in range(len(chain.names))]
    if not chain.named:
        return cases[0]
    tables = [_tables(it) for it in cases]
    return replace(cases[0], regimes=chain.to_dataset().merge(differences(tables[0], tables)))


def on_average(case: Case) -> Case:
    """Return the case with each stage's expected numbers in its tables. It keeps its regimes.

    A cell that is empty in some regimes is empty here if it most probably is.
    """
    chain = chain_of(case)
    chances = (chain.chances + _LEAST_WEIGHT * chain.possible).T

    def expected(values: np.ndarray) -> np.ndarray:
        weights = chances.reshape(*chances.shape, *[1] * (values.ndim - 2)) * ~np.isnan(values)
        # Averaging the departures from one value leaves a number that no regime changes exactly as it is.
        likeliest = np.take_along_axis(values, weights.argmax(axis=0)[None], axis=0)[0]
        filled = weights.sum(axis=0)
        mean = likeliest + np.nansum(weights * (values - likeliest), axis=0) / np.maximum(filled, 0.25)
        return np.where(filled >= 0.5, mean, np.nan)

    return _overlaid(case, expected)


def as_certain(case: Case) -> Case:
    """Return the case that a deterministic plan sees: the expected numbers, and no regimes."""
    return replace(on_average(case), regimes=xr.Dataset())


def as_planned(case: Case, results: xr.Dataset) -> Case:
    """Return the case `by_node` that these results were planned on. A deterministic plan has no regimes."""
    return by_node(case if "regime" in results else as_certain(case))


def by_node(case: Case) -> Case:
    """Return the case with an entry of `stage` for each node, so that all are formulated side by side.

    Its `time` gains each node's `stage_number` and `parent` and, under regimes, its `regime_number`.
    """
    chain = chain_of(case)
    if "stage_number" in case.time or not (chain.named or chain.repeat):
        return case
    tables: dict[str, Any] = {
        name: table.isel(stage=chain.stage_of).assign_coords(stage=np.arange(len(chain.stage_of)))
        for name, table in _tables(case).items()
        if "stage" in table.dims
    }
    for table, name, values in _variants(case):
        tables[table][name] = tables[table][name].copy(data=values[chain.regime_of, chain.stage_of])
    time = tables["time"].assign(
        stage_number=("stage", chain.stage_of), parent=(("stage", "slot"), chain.parents())
    )
    if chain.named:
        time = time.assign(regime_number=("stage", chain.regime_of))
        time = time.assign_coords(regime_name=np.array(chain.names, dtype=str))
    tables["time"] = time
    return replace(case, **tables, regimes=chain.to_dataset())


def by_regime(case: Case, table: str, name: str) -> xr.DataArray:
    """Return a variable of a table, with the dimension `regime` first if some regime changes it."""
    usual: xr.DataArray = getattr(case, table)[name]
    if (key := f"{table}.{name}") not in case.regimes:
        return usual
    return usual.expand_dims(regime=case.regimes["regime"].values).copy(data=case.regimes[key].values)


def visited_nodes(case: Case, results: xr.Dataset) -> np.ndarray:
    """Return the node of `as_planned` that each scenario of the results is in, over (scenario, stage)."""
    stages = results["stage"].values
    if "regime" not in results:
        return np.tile(stages, (results.sizes["scenario"], 1))
    return np.asarray(chain_of(case).node[stages, results["regime"].values])


def _tables(case: Case) -> dict[str, xr.Dataset]:
    parts = {it.name: getattr(case, it.name) for it in fields(case) if it.name != "regimes"}
    return {name: part for name, part in parts.items() if isinstance(part, xr.Dataset)}


def _variants(case: Case) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield the table, the name and the values by regime of each variable that some regime changes."""
    for key, values in case.regimes.data_vars.items():
        if key not in CHAIN_VARIABLES:
            table, _, name = str(key).partition(".")
            yield table, name, values.values


def _overlaid(case: Case, choose: Callable[[np.ndarray], np.ndarray]) -> Case:
    tables: dict[str, Any] = {}
    for table, name, values in _variants(case):
        own = tables.get(table, getattr(case, table))
        tables[table] = own.assign({name: own[name].copy(data=choose(values))})
    return replace(case, **tables)
