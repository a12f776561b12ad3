"""Puts the components of a study together."""

from dataclasses import replace

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.case import Case
from forebay.case.deviations import deviations
from forebay.case.regimes import as_certain
from forebay.case.schema import STORAGE_TABLES, TABLES, Table
from forebay.case.settings import Penalties, Study
from forebay.model.builder import Builder
from forebay.model.constraints import add_constraints
from forebay.model.export import export
from forebay.model.flexibility import add_flexible_loads, add_power_stores, add_power_to_gas, limit_to_demand
from forebay.model.gas_contracts import add_gas_contracts, contracted_nodes
from forebay.model.gas_network import add_gas_balance, add_gas_supply, add_pipelines
from forebay.model.gas_storage import add_gas_storage
from forebay.model.grid import add_lines, add_power_balance
from forebay.model.hydro import add_hydro, with_water_penalties
from forebay.model.line_pack import add_line_pack
from forebay.model.penalties import PenaltyPrices, penalty_prices, shortage_worth
from forebay.model.pressure import add_pressures
from forebay.model.renewables import add_renewables
from forebay.model.stage_models import StageModels
from forebay.model.succession import stages_left
from forebay.model.thermal import add_thermal, buy_gas_freely


def formulate(case: Case, study: Study, penalties: Penalties) -> StageModels:
    return export(build(case, study, penalties), study)


def build(case: Case, study: Study, settings: Penalties) -> Builder:
    return assemble(*prepare(case, study, settings), study)


def prepare(case: Case, study: Study, settings: Penalties) -> tuple[Case, PenaltyPrices]:
    """Return the study's case `by_node`, with all that a stage must know of the others."""
    if study.deterministic:
        case = as_certain(case)
    if study.ends_on is not None:
        case = replace(case, time=case.time.assign_attrs(ends_on=study.ends_on))
    case = without_storage(contracted_nodes(case), study.without_storage)
    penalties = penalty_prices(case, settings, power=True, gas=study.gas == "integrated")
    if case.hydro.sizes["hydro"]:
        hydro = with_water_penalties(case.hydro, case.pumps, penalties, stages_left(case.time))
        case = replace(case, hydro=hydro)
    return case, penalties


def assemble(case: Case, penalties: PenaltyPrices, study: Study) -> Builder:
    b, integrated = Builder(case.time), study.gas == "integrated"

    def take_gas(rate: LinearExpression, plants: xr.Dataset) -> None:
        if integrated:
            b.inject("gas", -rate, plants["gas_node"])
        else:
            buy_gas_freely(b, plants, case.gas_nodes, rate)

    if case.hydro.sizes["hydro"]:
        add_hydro(b, case.hydro, case.hydro_planes, case.pumps)
    # Every study has the same noise, though a gas-blind one does not act on the gas system's.
    for name, deviation in deviations(case).items():
        b.let_change(name, deviation)
    if case.renewables.sizes["renewable"]:
        add_renewables(b, case.renewables)
    if case.thermal.sizes["thermal"]:
        take_gas(add_thermal(b, case, penalties), case.thermal)
    if case.power_to_gas.sizes["power_to_gas"]:
        take_gas(-add_power_to_gas(b, case.power_to_gas), case.power_to_gas)
    for kind, stores in (("battery", case.batteries), ("pumped_hydro", case.pumped_hydro)):
        if stores.sizes[kind]:
            add_power_stores(b, stores, kind)
    loads = case.flexible_loads
    reduced = add_flexible_loads(b, loads) if loads.sizes["flexible_load"] else None
    if case.lines.sizes["line"]:
        add_lines(b, case.lines, case.buses, case.constraint_terms)
    if case.buses.sizes["bus"]:
        served = add_power_balance(b, case.buses, case.deficit_tiers)
        if reduced is not None:
            limit_to_demand(b, reduced, loads["bus"], served)
    if integrated:
        add_gas_system(b, case, penalties, pressures=study.gas_flow == "pressure")
    add_constraints(b, case, penalties)
    for name, most in shortage_worth(case, penalties).items():
        if name in b.outputs:
            b.outputs[name].attrs["shortage_worth"] = most
    return b


def add_gas_system(b: Builder, case: Case, penalties: PenaltyPrices, pressures: bool = False) -> None:
    """Call it last, as it closes the gas balance."""
    if case.gas_supply.sizes["gas_supply"]:
        taken = add_gas_supply(b, case.gas_supply, penalties)
        if case.gas_contracts.sizes["gas_contract"]:
            add_gas_contracts(b, case.gas_contracts, case.gas_supply, taken)
    if case.pipelines.sizes["pipeline"]:
        flow = add_pipelines(b, case.pipelines, pressures)
        if case.pipelines["line_pack_dam3"].values.any():
            add_line_pack(b, case.pipelines, flow)
        if pressures:
            add_pressures(b, case.gas_nodes, case.pipelines, flow, penalties)
    if case.gas_storage.sizes["gas_storage"]:
        add_gas_storage(b, case.gas_storage, case.lng_cargoes, penalties)
    if case.gas_nodes.sizes["gas_node"]:
        add_gas_balance(b, case.gas_nodes, case.gas_classes)


def without_storage(case: Case, names: list[str]) -> Case:
    """Return the case with the named stores `held` at their initial levels, and the named assets idle.

    A tank still sends its cargoes out, evenly over the stage in which they land. A pipeline has no line pack.
    """
    if not names:
        return case
    tables = {name: _idled(TABLES[name], getattr(case, name), names) for name in STORAGE_TABLES}
    stores, send_out = tables["gas_storage"], "max_withdrawal_dam3_per_day"
    tanks = stores["held"] & stores["gas_storage"].isin(case.lng_cargoes["store"].values)
    stores[send_out] = stores[send_out].where(~tanks, case.gas_storage[send_out])
    stores["cycle"] = stores["cycle"].where(~tanks, "stage")
    line_pack = case.pipelines["line_pack_dam3"].where(~case.pipelines["pipeline"].isin(names), 0.0)
    return replace(case, pipelines=case.pipelines.assign(line_pack_dam3=line_pack), **tables)  # type: ignore[arg-type]


def _idled(table: Table, assets: xr.Dataset, names: list[str]) -> xr.Dataset:
    if table.dimension not in assets.dims:
        return assets
    named, values = assets[table.dimension].isin(names), dict.fromkeys(table.idled_by, 0.0)
    if stock := table.stock:
        assets = assets.assign(held=named)
        values |= {stock.final: np.nan} if stock.final else {}
    return assets.assign({column: assets[column].where(~named, value) for column, value in values.items()})
