"""Take-or-pay contracts. The make-up balance, and what a month and a year still owe, are states."""

from dataclasses import replace

import numpy as np
import xarray as xr
from linopy import LinearExpression

from forebay.case.case import Case
from forebay.case.regimes import by_node, each_regime, stage_numbers
from forebay.case.schema.gas_trade import GAS_CONTRACTS
from forebay.model.builder import Array, Builder, pick
from forebay.model.succession import least_so_far, over_regimes, stage_count


def with_spans(contracts: xr.Dataset, repeat: int) -> xr.Dataset:
    """Return one regime's contracts with where each month and year opens and closes, and its minimum.

    These depend on later stages, which can then be left out. A span also ends where the stages that
    `repeat` begin, since those have two pasts.
    """
    if "year_closes" in contracts:
        return contracts
    found, recurs = {}, contracts["stage"] == contracts.sizes["stage"] - repeat
    for span in ("month", "year"):
        number, part = contracts[f"{span}_number"], contracts[f"{span}_part_dam3"]
        opens = found[f"{span}_opens"] = (number != number.shift(stage=1)) | recurs
        found[f"{span}_closes"] = opens.shift(stage=-1, fill_value=True)
        least = _within(part, opens.cumsum("stage"), np.add)
        found[f"{span}_least_dam3"] = part.copy(data=least.clip(min=0))
    return contracts.assign(found)


def contracted_nodes(case: Case) -> Case:
    """Return the case `by_node`, in which each contract knows all that it must of the other stages."""
    if not case.gas_contracts.sizes["gas_contract"]:
        return by_node(case)
    repeat = case.time.attrs.get("repeat", 0)
    case = by_node(
        each_regime(case, lambda own, _: replace(own, gas_contracts=with_spans(own.gas_contracts, repeat)))
    )
    contracts = case.gas_contracts
    # At these prices it never pays to be charged for more than the shortfall, which no LP could forbid.
    price = _price(contracts, case.gas_supply)
    prices = {
        "year_price": least_so_far(case.time, price, contracts["year_opens"]),
        "makeup_price": least_so_far(case.time, price),
    }
    return replace(case, gas_contracts=contracts.assign(prices))


def _possible_balance(time: xr.Dataset, contracts: xr.Dataset) -> Array:
    """Return the most that can have gone untaken. Stages that recur keep within one pass's amount."""
    parts = contracts["month_part_dam3"] + contracts["year_part_dam3"].clip(min=0)
    possible = over_regimes(time, parts, np.maximum).cumsum(axis=0)
    if (repeat := time.attrs.get("repeat")) and len(possible) == stage_count(time):
        possible[-repeat:] = possible[-1]
    return parts.copy(data=possible[stage_numbers(time).values])


def _price(contracts: xr.Dataset, supply: xr.Dataset) -> Array:
    source = contracts["supply"].reset_coords(drop=True)
    return supply["cost_per_dam3"].sel(gas_supply=source).drop_vars("gas_supply")


def add_gas_contracts(b: Builder, contracts: xr.Dataset, supply: xr.Dataset, rate: LinearExpression) -> None:
    """balance = start + paid for and not taken - made up - lapsed. `rate` is what each source gives.

    `contracts` are those of `contracted_nodes`.
    """
    source, price = contracts["supply"].reset_coords(drop=True), _price(contracts, supply)
    taken = pick((rate * b.days).sum("block"), source, "gas_supply")
    stock = GAS_CONTRACTS.declared_stock
    initial = contracts[stock.initial].isel(stage=0, drop=True)
    possible = initial + _possible_balance(b.time, contracts)
    most = possible.clip(max=contracts[stock.maximum].fillna(np.inf)).transpose("stage", ...)
    nothing = xr.zeros_like(most)

    start, balance = b.carry(stock.level, nothing, most, initial)
    made_up, lapsed = (b.variable(name, nothing, possible) for name in ("makeup_dam3", "lapsed_dam3"))
    b.require("makeup_within_take", taken - made_up >= 0)
    monthly = _minimum(b, contracts, "month", taken - made_up, made_up)
    yearly = _minimum(b, contracts, "year", taken - made_up + monthly, made_up)
    b.require("makeup_balance", balance - start - monthly - yearly + made_up + lapsed == 0)
    b.waste.append((lapsed, lapsed))  # a balance that is worth nothing still lapses only at its limit
    b.tie_costs.append(lapsed)

    untaken_cost = monthly * price + yearly * contracts["year_price"]
    b.charge("gas_contracts", untaken_cost - made_up * contracts["makeup_price"])
    b.charge("terminal_value", balance * (-contracts["terminal_value_per_dam3"] * b.last_stage))

    b.report("contract_taken_dam3", taken, "Gas taken, make-up included", "dam3")
    b.report("contract_untaken_dam3", monthly + yearly, "Gas paid for and not taken", "dam3")
    b.report("contract_untaken_cost", untaken_cost, "What is paid for gas not taken", "money")
    b.report("makeup_dam3", made_up, "Gas taken that was paid for earlier", "dam3")
    b.report("makeup_lapsed_dam3", lapsed, "Make-up rights lost", "dam3")
    b.report(stock.level, balance, "Make-up balance at the stage's end", "dam3")
    b.report_marginal(stock.value, -start, "Saving from one more dam3 of balance at the start", "money/dam3")


def _minimum(
    b: Builder, contracts: xr.Dataset, span: str, paid: LinearExpression, made_up: LinearExpression
) -> LinearExpression:
    """owed = start + a new span's minimum - paid - untaken + beyond, and 0 at its end. Returns untaken."""
    opens, closes, least = (contracts[f"{span}_{it}"] for it in ("opens", "closes", "least_dam3"))
    # The regime in which a span opens sets its minimum.
    most = least.copy(data=_within(least, contracts[f"{span}_number"], np.maximum))
    nothing = xr.zeros_like(least)
    start, owed = b.carry(
        f"{span}_owed_dam3", nothing, most.where(~closes, 0.0), nothing.isel(stage=0, drop=True)
    )
    untaken = b.variable(f"{span}_untaken_dam3", nothing, most, closes & (most > 0))
    beyond = b.variable(f"beyond_{span}_minimum_dam3", nothing, np.inf)
    b.require(f"{span}_minimum", owed - start + paid + untaken - beyond == least.where(opens, 0.0))
    b.waste += [(owed, beyond), (untaken, beyond), (untaken, made_up)]
    b.tie_costs.append(owed + untaken * 2)
    b.report(f"{span}_owed_dam3", owed, f"What is left of the {span}'s minimum", "dam3")
    return untaken


def _within(values: Array, number: Array, combine: np.ufunc) -> np.ndarray:
    """Return, for each stage and contract, `values` combined over the stages that have the same `number`."""
    combined = np.empty(values.shape)
    for contract, (own, spans) in enumerate(zip(values.values.T, number.values.T, strict=True)):
        _, firsts, span = np.unique(spans, return_index=True, return_inverse=True)
        combined[:, contract] = combine.reduceat(own, firsts)[span]
    return combined
