"""Whether the pressures allow a simulated dispatch, and what can be delivered where they do not."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from forebay.batches import slices
from forebay.case.case import Case
from forebay.case.regimes import as_planned, visited_nodes
from forebay.gas.dispatch import DISPATCH, GasDispatch, read_dispatch
from forebay.gas.hydraulics import solve_flow
from forebay.gas.network import GasNetwork
from forebay.model.result_file import result_file
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.paths import in_each_node

if TYPE_CHECKING:
    from forebay.gas.redispatch import Redispatcher

_BAR_TOLERANCE, _FLOW_TOLERANCE = 0.01, 1e-5

_VARIABLES = {
    "impossible": (("block",), "It is proved that no settings carry the dispatch", "1"),
    "none_found": (("block",), "No settings were found that carry it, and no proof", "1"),
    "pressure_bar": (("block", "gas_node"), "Highest absolute pressure that the dispatch leaves", "bar"),
    "too_low": (("block", "gas_node"), "The dispatch fails, and this node is below its limit", "1"),
    "overloaded": (("block", "pipeline"), "It fails, and this pipe's share exceeds its capacity", "1"),
    "dispatched_mw": ((), "Average output on gas, as dispatched", "MW"),
    "plant_shortfall_mw": (("thermal",), "Average output lost for lack of pressure", "MW"),
    "gas_shortage_dam3": ((), "Non-power gas demand lost for lack of pressure", "dam3"),
    "not_stored_dam3": ((), "Gas meant for the stores that does not reach them", "dam3"),
}


def check_pressures(
    path: Path, case: Case, simulation: xr.Dataset, gas_check: xr.Dataset | None = None
) -> None:
    """Write pressure_check.nc (see docs/reference/outputs.md), a slice of scenarios at a time.

    A gas-blind study is judged by what its `gas_check` dispatches. That has no reason to prefer one source
    to another, so they are left free.
    """
    case = as_planned(case, simulation)
    nodes = visited_nodes(case, simulation)
    frame = xr.Dataset(
        coords={name: simulation[name] for name in ("probability", "period", "hours", "weight")}
        | {dim: table[dim] for dim, table in _assets(case).items()},
        attrs=simulation.attrs,
    )
    shapes = {
        name: (("stage", *dims), {"long_name": long_name, "units": units})
        for name, (dims, long_name, units) in _VARIABLES.items()
    }
    sources = dict.fromkeys(DISPATCH, simulation if gas_check is None else gas_check)
    sources["gas_supply_change"] = simulation

    @cache
    def redispatcher() -> "Redispatcher":
        # Loading linopy takes longer than a whole check that needs no search.
        from forebay.gas.redispatch import Redispatcher

        return Redispatcher(case)

    def check(found: xr.Dataset, node: int, here: Ints) -> dict[str, Floats]:
        network = GasNetwork.of(case, node)
        dispatch = read_dispatch(case, network, node, found.isel(scenario=here), gas_check is not None)
        kinds, kind = dispatch.distinct()
        return _stage_results(case, node, _check_states(network, dispatch[kinds], node, redispatcher), kind)

    with result_file(path, frame, shapes) as file:
        for t in range(frame.sizes["stage"]):
            for part in slices(frame.sizes["scenario"], frame.attrs["sampling"]):
                found = {name: it.variables[name][part, t] for name, it in sources.items() if name in it}
                for name, values in in_each_node(
                    nodes[part, t], partial(check, xr.Dataset(found).load())
                ).items():
                    if file[name].size:
                        file[name][part, t] = values


def _assets(case: Case) -> dict[str, xr.Dataset]:
    return {"gas_node": case.gas_nodes, "pipeline": case.pipelines, "thermal": case.thermal}


def _check_states(
    network: GasNetwork, dispatch: GasDispatch, t: int, redispatcher: Callable[[], "Redispatcher"]
) -> dict[str, Floats]:
    """Return the verdict, pressures and losses of each state, by name and with states first.

    Quick attempts are made on all states at once, and then a search for each state that is left.
    """
    flows, works = dispatch.flows.copy(), _carries(network, dispatch.flows)
    if network.has_loop(network.tied):
        for number, (links, ratios) in enumerate(_compressor_settings(network)):
            if not (rows := np.flatnonzero(~works)).size:
                break
            split, balanced = _physical_flows(links, dispatch[rows], ratios)
            works[rows] = balanced & _carries(network, split)
            # A state that fails is described by the first attempt, in which the drops surely add up.
            kept = works[rows] | (number == 0)
            flows[rows[kept]] = split[kept]
    lost = {"cut": 0 * dispatch.burn, "shed": 0 * dispatch.served, "not_stored": 0 * dispatch.served}
    proved = np.zeros_like(works)
    if (rows := np.flatnonzero(~works)).size:
        change = redispatcher().least_change(t, dispatch[rows])
        works[rows], proved[rows] = change.unchanged, change.proved
        for name, values in lost.items():
            values[rows] = getattr(change, name)
        flows[rows[change.unchanged]] = change.flows[change.unchanged]
    squared = network.highest_pressures(flows)[0]
    return lost | {
        "impossible": proved,
        "none_found": ~works & ~proved,
        "pressure_bar": np.sqrt(squared.clip(min=0)) * network.has_pressure,
        "too_low": _too_low(network, squared) & ~works[:, None],
        "overloaded": _overloaded(network, flows) & ~works[:, None],
        "burn": dispatch.burn,
    }


def _compressor_settings(network: GasNetwork) -> Iterator[tuple[GasNetwork, Floats | float]]:
    """Yield the network and ratios to try: compressors idle, holding their flows, and at their most."""
    yield network, 1.0
    if (compressors := network.max_ratio > 1).any():
        yield replace(network, resistance=np.where(compressors, np.nan, network.resistance)), 1.0
        yield network, network.max_ratio


def _physical_flows(
    network: GasNetwork, dispatch: GasDispatch, ratios: Floats | float
) -> tuple[Floats, np.ndarray]:
    """Return the flows that the injections cause, and whether sources can make up the changed losses."""
    preference = (np.minimum(dispatch.taken, dispatch.spare) + 1e-3 * dispatch.taken).sum(axis=0)
    injections = network.injections(dispatch.flows)
    found = solve_flow(network, injections, preference, network.max_bar, ratios, dispatch.flows)
    rounding = _FLOW_TOLERANCE * (1 + dispatch.total[:, None])
    moved = np.abs(found.imbalance).sum(axis=1, keepdims=True)
    beyond = np.hstack(
        [found.imbalance - dispatch.spare, -found.imbalance - dispatch.taken, moved - dispatch.leeway]
    )
    flows = np.where(found.converged[:, None], found.flows, dispatch.flows)
    return flows, found.converged & (beyond <= rounding).all(axis=1)


def _carries(network: GasNetwork, flows: Floats) -> np.ndarray:
    """Return a mask over (state,) of the flows that keep within all pressures and capacities."""
    squared, settled = network.highest_pressures(flows)
    return settled & ~_too_low(network, squared).any(axis=1) & ~_overloaded(network, flows).any(axis=1)


def _too_low(network: GasNetwork, squared: Floats) -> np.ndarray:
    return network.has_pressure & (squared < (network.min_bar - _BAR_TOLERANCE).clip(min=0) ** 2)


def _overloaded(network: GasNetwork, flows: Floats) -> np.ndarray:
    rounding = _FLOW_TOLERANCE * (1 + np.abs(flows).max(axis=1, keepdims=True))
    return (flows > network.max_forward + rounding) | (-flows > network.max_reverse + rounding)


def _stage_results(case: Case, t: int, states: dict[str, Floats], kind: np.ndarray) -> dict[str, Floats]:
    """Return stage t's variables with scenarios first. `kind` gives each block's row in `states`."""
    hours, on_gas = case.time["hours"].values[t], (case.thermal["gas_node"] != "").values
    results = {
        name: values[kind].reshape(len(kind) // len(hours), len(hours), *values.shape[1:]).astype(float)
        for name, values in states.items()
    }
    mw = np.eye(len(on_gas))[on_gas] / (24 * case.thermal["gas_dam3_per_mwh"].values[t, on_gas, None])
    burn, cut, shed, not_stored = (
        hours @ results.pop(name) for name in ("burn", "cut", "shed", "not_stored")
    )
    return results | {
        "dispatched_mw": (burn @ mw).sum(axis=1) / hours.sum(),
        "plant_shortfall_mw": cut @ mw / hours.sum(),
        "gas_shortage_dam3": shed.sum(axis=1) / 24,
        "not_stored_dam3": not_stored.sum(axis=1) / 24,
    }
