"""A gas-blind policy in the real, gas-limited system: what ignoring gas costs."""

import xarray as xr

from forebay.case.case import Case
from forebay.case.fuels import costs_at_full_load
from forebay.case.settings import Penalties, Study
from forebay.gas.delivery import gas_case, gas_operator
from forebay.gas.dispatch import gas_plants
from forebay.sddp.combine import with_policy
from forebay.sddp.problem import MultistageProblem


def with_gas_operator(
    problem: MultistageProblem, case: Case, blind: xr.Dataset, penalties: Penalties, seed: int, study: Study
) -> MultistageProblem:
    """Return the integrated stage problems, with gas stores and contracts valued by the gas system alone.

    A gas-blind policy has no value for stored gas. Left at that, the stores would be emptied at once,
    and the comparison would charge that to the power plan.
    """
    if not case.gas_storage.sizes["gas_storage"] and not case.gas_contracts.sizes["gas_contract"]:
        return problem
    case = gas_case(case, blind, study)
    operator = gas_operator(case, blind, _replacement_cost(case), penalties, seed, study)
    return with_policy(problem, operator.policy)


def _replacement_cost(case: Case) -> xr.DataArray:
    """Return what a gas plant's lost MWh adds to the cost, over (stage, thermal).

    It is replaced by its backup fuel, or else by the dearest other plant, or else it is a deficit.
    """
    thermal, plants, tiers = case.thermal, gas_plants(case), case.deficit_tiers
    if not plants.sizes["thermal"]:
        return plants["cost_per_mwh"]
    cost, backup = costs_at_full_load(case)
    own, backup = (values.sel(thermal=plants["thermal"]) for values in (cost, backup))
    others = cost.where((thermal["gas_node"] == "") & (thermal["max_mw"] > thermal["min_mw"]))
    deficit = tiers["cost_per_mwh"].where(tiers["share"] > 0).min(["tier", "bus"])
    sources = (case.gas_supply, case.lng_cargoes)
    dearest_gas = (
        max(table["cost_per_dam3"].values.max(initial=0) for table in sources) * plants["gas_dam3_per_mwh"]
    )
    other = others.max("thermal") - own
    # A plant cheaper than this one would be running already, so it can replace nothing.
    replacement = other.where(other > dearest_gas, deficit - own)
    return (backup - own).fillna(replacement).fillna(0).clip(min=0)
