"""The gas check of Bezerra et al.: how much of a gas-blind dispatch's gas cannot be delivered."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.batches import slices
from forebay.case.case import Case
from forebay.case.regimes import stage_numbers, visited_nodes
from forebay.case.settings import Penalties, Study
from forebay.gas.causes import ShortfallCauses
from forebay.gas.delivery import GasOperator, burn, gas_case, gas_noise, gas_operator
from forebay.gas.dispatch import DISPATCH, gas_plants
from forebay.gas.network import has_pressures
from forebay.model.result_file import result_file
from forebay.model.stage_models import StageModels
from forebay.sddp.arrays import Floats, Ints
from forebay.sddp.paths import given_paths, in_each_node
from forebay.sddp.simulate import simulate_paths

# The check asks what can be delivered, not what pays, so its prices only rank the uses of gas: non-power
# demand, then the plants, then interruptible demand, then the stores; and now before later.
_NON_POWER, _PLANT, _INTERRUPTIBLE, _STORE, _PATIENCE = 1e5, 1e3, 10.0, 1.0, 0.99

_VARIABLES = {
    "asked_dam3": ((), "Gas that the dispatch burns", "dam3"),
    "shortfall_dam3": ((), "Gas that cannot be delivered to the plants", "dam3"),
    "shortfall_mw": ((), "Average output lost for lack of gas", "MW"),
    "plant_shortfall_mw": (("thermal",), "Average output lost for lack of gas", "MW"),
    "gas_shortage_dam3": ((), "Non-power gas demand not served", "dam3"),
    "interrupted_dam3": ((), "The part of it that is interruptible", "dam3"),
    "cause_mw": (("cause",), "Average output lost, by the limit that caused it", "MW"),
}


def check_gas(
    path: Path,
    case: Case,
    simulation: xr.Dataset,
    penalties: Penalties,
    seed: int,
    study: Study | None = None,
) -> None:
    """Write gas_check.nc (see docs/reference/outputs.md), a slice of scenarios at a time."""
    case = gas_case(case, simulation, study)
    causes = ShortfallCauses(case, pressures=study is not None and study.gas_flow == "pressure")
    frame = xr.Dataset(
        coords={name: simulation[name] for name in ("probability", "period", "hours", "weight")}
    )
    frame = frame.assign_attrs(simulation.attrs).assign_coords(
        thermal=case.thermal["thermal"],
        cause_kind=("cause", causes.kinds),
        cause_name=("cause", causes.names),
    )
    shapes = {
        name: (("stage", *dims), {"long_name": long_name, "units": units})
        for name, (dims, long_name, units) in _VARIABLES.items()
    }
    operator, kept = None, {}
    if case.gas_nodes.sizes["gas_node"]:
        operator = _operator(case, simulation, penalties, seed, study)
        if has_pressures(case):
            kept = _dispatch_shapes(operator.models)
            frame = frame.assign_coords(
                gas_node=case.gas_nodes["gas_node"],
                pipeline=case.pipelines["pipeline"],
                gas_supply=case.gas_supply["gas_supply"],
            )
    with result_file(path, frame, shapes | kept) as file:
        for part in slices(frame.sizes["scenario"], frame.attrs["sampling"]):
            for t, results in enumerate(_deliveries(case, causes, operator, simulation.isel(scenario=part))):
                for name, values in results.items():
                    if name in file.variables and file[name].size:
                        file[name][part, t] = values


def _dispatch_shapes(models: StageModels) -> dict[str, tuple[tuple[str, ...], dict[str, str]]]:
    """Return the dimensions and attributes of the results that are kept for the pressure check."""
    found = {name: models.layout[name] for name in DISPATCH if name in models.places}
    shapes = {name: (tuple(map(str, result.dims)), result.attrs) for name, result in found.items()}
    burnt = {"long_name": "Gas delivered to the plant", "units": "dam3/day"}
    return shapes | {"gas_burn_dam3_per_day": (("stage", "block", "thermal"), burnt)}


def _operator(
    case: Case, simulation: xr.Dataset, penalties: Penalties, seed: int, study: Study | None
) -> GasOperator:
    price = _PLANT * float(gas_plants(case)["gas_dam3_per_mwh"].values.min(initial=np.inf))
    return gas_operator(_with_priority_prices(case), simulation, xr.DataArray(price), penalties, seed, study)


def _deliveries(
    case: Case, causes: ShortfallCauses, operator: GasOperator | None, simulation: xr.Dataset
) -> Iterator[dict[str, Floats]]:
    """Yield each stage's results, with scenarios first. Without a gas system all are zero."""
    stages = simulation.sizes["stage"]
    if operator is None:
        yield from [dict.fromkeys(_VARIABLES, np.zeros(()))] * stages
        return
    nodes, models = visited_nodes(case, simulation), operator.models
    paths = given_paths(partial(gas_noise, case, simulation), nodes, simulation["probability"].values)

    def results(asked: Floats, readings: Floats, node: int, here: Ints) -> dict[str, Floats]:
        return _stage_results(case, causes, models, node, asked[here], readings[here])

    for t, level in enumerate(
        simulate_paths(models.problem, operator.process, operator.policy, paths, models.read)
    ):
        readings = level.readings[level.node_of_path]
        yield in_each_node(nodes[:, t], partial(results, burn(case, simulation, t), readings))


def _with_priority_prices(case: Case) -> Case:
    """Return the case with its gas prices replaced by ones that only rank the uses of gas."""

    def with_value(table: xr.Dataset, **values: float) -> xr.Dataset:
        return table.assign({column: xr.full_like(table[column], value) for column, value in values.items()})

    classes, cargoes = case.gas_classes, with_value(case.lng_cargoes, cost_per_dam3=0.0)
    rank = with_value(classes, shortage_cost_per_dam3=_NON_POWER)["shortage_cost_per_dam3"]
    free = {"injection_cost_per_dam3": 0.0, "withdrawal_cost_per_dam3": 0.0}
    return replace(
        case,
        gas_classes=classes.assign(
            shortage_cost_per_dam3=rank.where(classes["service"] == "firm", _INTERRUPTIBLE)
        ),
        gas_contracts=case.gas_contracts.isel(gas_contract=slice(0)),
        lng_cargoes=cargoes.assign(kind=("lng_cargo", np.full(cargoes.sizes["lng_cargo"], "spot"))),
        time=case.time.assign(weight=_PATIENCE ** stage_numbers(case.time)),
        gas_nodes=with_value(case.gas_nodes, shortage_cost_per_dam3=_NON_POWER),
        constraints=with_value(case.constraints, penalty=np.nan),
        gas_supply=with_value(case.gas_supply, cost_per_dam3=0.0, min_dam3_per_day=0.0),
        gas_storage=with_value(case.gas_storage, terminal_value_per_dam3=_STORE, **free),
    )


def _stage_results(
    case: Case, causes: ShortfallCauses, models: StageModels, t: int, asked: Floats, readings: Floats
) -> dict[str, Floats]:
    """Return node t's variables by name. `asked` is in dam3/day over (scenario, block, gas plant)."""
    hours, plants = case.time["hours"].values[t], gas_plants(case)

    def by_block(name: str) -> Floats:
        return (
            models.unfold(name, readings)
            if name in models.places
            else np.zeros((len(readings), len(hours), 0))
        )

    def volume(rates: Floats) -> Floats:
        return rates.sum(axis=2) @ hours / 24

    shortfall = by_block("shortfall_dam3_per_day")
    shortfall = np.where(shortfall > 1e-7 * (1 + asked), shortfall, 0.0)
    lost_mw = shortfall / (24 * plants["gas_dam3_per_mwh"].values[t]) * (hours / hours.sum())[:, None]
    by_plant = np.zeros((len(readings), case.thermal.sizes["thermal"]))
    by_plant[:, (case.thermal["gas_node"] != "").values] = lost_mw.sum(axis=1)
    by_cause = np.zeros((len(readings), len(causes.names)))
    flows, injections = by_block("pipeline_flow_dam3_per_day"), by_block("gas_injection_dam3_per_day")
    taken, change = by_block("gas_supply_dam3_per_day"), np.zeros(1)
    if "gas_supply_change" in models.places:
        change = models.unfold("gas_supply_change", readings)[:, None]
    spare = case.gas_supply["max_dam3_per_day"].values[t] * (1 + change) > taken * (1 + 1e-6) + 1e-6
    for node in np.unique(plants["gas_node"].values):
        lost_here = lost_mw[..., plants["gas_node"].values == node].sum(axis=2)
        if (short := lost_here > 0).any():
            shares = causes.shares(t, node, flows[short], injections[short], spare[short])
            np.add.at(by_cause, np.nonzero(short)[0], shares * lost_here[short][:, None])
    delivered = np.zeros((*asked.shape[:2], by_plant.shape[1]))
    delivered[..., (case.thermal["gas_node"] != "").values] = asked - shortfall
    interruptible = case.gas_classes["service"].values == "interruptible"
    return {name: by_block(name) for name in DISPATCH} | {
        "gas_burn_dam3_per_day": delivered,
        "asked_dam3": volume(asked),
        "shortfall_dam3": volume(shortfall),
        "shortfall_mw": by_plant.sum(axis=1),
        "plant_shortfall_mw": by_plant,
        "gas_shortage_dam3": volume(by_block("gas_shortage_dam3_per_day").clip(min=0)),
        "interrupted_dam3": volume(by_block("class_shortage_dam3_per_day")[..., interruptible].clip(min=0)),
        "cause_mw": by_cause,
    }
