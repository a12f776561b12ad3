"""The gas system on its own, asked to deliver what a simulated power plan burns."""

import logging
from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.deviations import GAS_CHANGES, deviations
from forebay.case.regimes import as_certain, chain_of, visited_nodes
from forebay.case.settings import Penalties, Risk, Sddp, Study
from forebay.gas.dispatch import gas_plants
from forebay.model.builder import Builder
from forebay.model.constraints import add_constraints
from forebay.model.export import export
from forebay.model.formulate import add_gas_system, without_storage
from forebay.model.gas_contracts import contracted_nodes
from forebay.model.penalties import penalty_prices
from forebay.model.stage_models import StageModels
from forebay.scenarios.regimes import policy_graph
from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Policy
from forebay.sddp.noise import SIMULATION, Outcomes, Process
from forebay.sddp.paths import draw
from forebay.sddp.train import train

_OUTCOMES = 40
_ITERATIONS = 60
_MADE = "gas_made_dam3_per_day"


@dataclass(frozen=True)
class GasOperator:
    """A policy for the gas stores that knows the distribution of later demand, but not its path."""

    models: StageModels
    process: Process
    policy: Policy


def burn(case: Case, simulation: xr.Dataset, t: int) -> Floats:
    """Return what the gas plants ask for in reported stage t, in dam3/day over (scenario, block, plant)."""
    if "gas_burn_dam3_per_day" not in simulation:
        return np.zeros((simulation.sizes["scenario"], simulation.sizes["block"], 0))
    asked = simulation["gas_burn_dam3_per_day"].isel(stage=t).values
    return np.maximum(asked[..., (case.thermal["gas_node"] != "").values], 0)


def gas_case(case: Case, simulation: xr.Dataset, study: Study | None = None) -> Case:
    """Return the case `by_node` on which the gas system is run against a study's simulation."""
    planned = case if "regime" in simulation else as_certain(case)
    return without_storage(contracted_nodes(planned), study.without_storage if study else [])


def gas_noise(case: Case, simulation: xr.Dataset, t: int) -> Floats:
    """Return the gas system's random inputs in reported stage t, over (scenario, input).

    They are the burn and the gas made, in dam3/day, and then the relative changes in its demand and supply.
    """
    asked = burn(case, simulation, t)
    made = [simulation[_MADE].isel(stage=t).values.clip(min=0)] if _MADE in simulation else []
    changes = (
        simulation[name].isel(stage=t).values[:, column.values.any(axis=0)]
        for name, column in _deviations(case).items()
    )
    return np.hstack([*(rates.reshape(len(rates), rates[0].size) for rates in (asked, *made)), *changes])


def _deviations(case: Case) -> dict[str, xr.DataArray]:
    return {name: column for name, column in deviations(case).items() if name in GAS_CHANGES}


def gas_operator(
    case: Case,
    simulation: xr.Dataset,
    price_per_mwh: xr.DataArray,
    penalties: Penalties,
    seed: int,
    study: Study | None = None,
) -> GasOperator:
    """Train and return a policy for the gas system alone, against the simulation's burn.

    `price_per_mwh` is what it costs to leave each gas plant short, and `study` says how gas flows. The
    case is a `gas_case`.
    """
    models = _formulate(case, price_per_mwh, penalties, study or Study())
    process = _process(case, simulation, np.random.default_rng([seed, SIMULATION, 1]))
    if not models.problem.state_names:
        return GasOperator(models, process, Policy.untrained(models.problem, process))
    options = Sddp(seed=seed, gap=1e-9, max_iterations=_ITERATIONS, time_limit_s=1e9, lanes=1)
    training = train(models.problem, process, Risk(), options, level=logging.DEBUG, measures_gap=False)
    return GasOperator(models, process, training.policy)


def _process(case: Case, simulation: xr.Dataset, random: np.random.Generator) -> Process:
    """Return for each node what the scenarios in its regime ask or, if none is in it, what all ask.

    A buffer stage meets what the same season of the last reported year did.
    """
    chain, probability = chain_of(case), simulation["probability"].values
    regimes, reported = chain.regime_of[visited_nodes(case, simulation)], simulation.sizes["stage"]
    season, nodes = case.time["season"].values[chain.node.max(axis=1)], []
    for t, possible in enumerate(chain.possible):
        like = (
            t if t < reported else max(np.flatnonzero(season[:reported] == season[t]), default=reported - 1)
        )
        asked = gas_noise(case, simulation, int(like))
        for regime in np.flatnonzero(possible):
            own = regimes[:, like] == regime
            own |= not own.any()
            nodes.append(_outcomes(asked[own], probability[own] / probability[own].sum(), random))
    return Process(tuple(nodes), explicit_graph=policy_graph(chain))


def _formulate(case: Case, price_per_mwh: xr.DataArray, penalties: Penalties, study: Study) -> StageModels:
    """Return stage problems in which each plant takes its demand, less a shortfall of at most that."""
    b, plants = Builder(case.time), gas_plants(case)
    if plants.sizes["thermal"]:
        rate = plants["gas_dam3_per_mwh"]
        asked = b.uncertain("asked_dam3_per_day", b.by_block(rate))
        shortfall = b.variable("shortfall_dam3_per_day", xr.zeros_like(b.by_block(rate)), np.inf)
        b.require("shortfall_within_demand", asked - shortfall >= 0)
        b.inject("gas", shortfall - asked, plants["gas_node"])
        burnt = (asked - shortfall).reindex(thermal=case.thermal["thermal"].values).fillna(0)
        b.quantities["gas_burn_dam3_per_day"] = burnt
        b.charge("deficit", shortfall * (price_per_mwh / rate) * b.days)
        b.report("shortfall_dam3_per_day", shortfall, "Gas that cannot be delivered", "dam3/day")
    if case.power_to_gas.sizes.get("power_to_gas"):
        # The plan offers this gas, and the network takes what it has room for.
        like = b.by_block(case.power_to_gas["max_mw"])
        offered = b.uncertain("offered_dam3_per_day", like)
        made = b.variable(_MADE, xr.zeros_like(like), np.inf)
        b.require("made_within_offer", offered - made >= 0)
        b.inject("gas", made, case.power_to_gas["gas_node"])
    for name, deviation in _deviations(case).items():
        b.let_change(name, deviation)
    prices = penalty_prices(case, penalties, power=False, gas=True)
    add_gas_system(b, case, prices, pressures=study.gas_flow == "pressure")
    add_constraints(b, case, prices)
    return export(b, study)


def _outcomes(asked: Floats, probability: Floats, random: np.random.Generator) -> Outcomes:
    """Return the distinct rows of `asked` (scenario, input) or, of many, a sample stratified by total."""
    rows, row_of_scenario = np.unique(asked, axis=0, return_inverse=True)
    weights = np.bincount(row_of_scenario, probability).astype(float)
    if len(rows) > _OUTCOMES:
        order = np.argsort(rows.sum(axis=1), kind="stable")
        picked = order[draw(weights[order], (np.arange(_OUTCOMES) + random.random(_OUTCOMES)) / _OUTCOMES)]
        kept, counts = np.unique(picked, return_counts=True)
        rows, weights = rows[kept], counts / _OUTCOMES
    return Outcomes.independent(weights, rows)
