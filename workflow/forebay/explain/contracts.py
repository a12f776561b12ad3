"""Take-or-pay contracts between two plans: what their year has paid for, and where it ends."""

from dataclasses import replace
from datetime import date

import numpy as np
import xarray as xr

from forebay.case.case import Case
from forebay.case.schema import STOCKS
from forebay.explain.plans import FinishedPlan, Pair, expected_stocks
from forebay.ingest.datasets.gas_contracts import year_gone
from forebay.ingest.parse.periods import day_count
from forebay.model.gas_contracts import with_spans

_STOCK = STOCKS["gas_contracts"]
# What lays the months and years over the stages.
SPANS = ("month_number", "year_number", "month_part_dam3", "year_part_dam3")


def expected_paid(plan: FinishedPlan, stage: int) -> xr.DataArray:
    """Return what each yearly minimum is expected to have been paid for, in its year, before the stage."""
    contracts = plan.case.gas_contracts
    years = contracts["year_number"].values
    paid = _paid_at_start(plan.case) * (years[0] == years[stage]) + _in_year(plan, stage, "paid")
    return paid[(contracts["yearly_min_dam3"] > 0).any("stage").values]


def _paid_at_start(case: Case) -> xr.DataArray:
    first = case.gas_contracts.isel(stage=0, drop=True)
    start = first["month_number"].values
    if case.time.attrs["step"] == "week":
        start = np.array(day_count(date.fromisoformat(str(case.time["period"].values[0]))))
    gone = year_gone(first["year_number"].values, start)
    return first["initial_paid_dam3"].fillna(first["yearly_min_dam3"] * gone)


def _in_year(plan: FinishedPlan, stage: int, what: str) -> np.ndarray:
    """Return what was `due` or is expected to be `paid` in the stages before this one that share its year."""
    contracts = plan.case.gas_contracts
    years, amounts = contracts["year_number"].values, contracts["year_part_dam3"].values[:stage]
    if what == "paid" and amounts.size:
        with plan.simulation() as simulation:
            if "contract_taken_dam3" in simulation:
                run = simulation.isel(stage=slice(stage))
                paid = run["contract_taken_dam3"] + run["contract_untaken_dam3"] - run["makeup_dam3"]
                amounts = np.average(paid.values, axis=0, weights=run["probability"].values)
    return (amounts * (years[:stage] == years[stage])).sum(axis=0)


def as_expected(contracts: xr.Dataset, pair: Pair) -> xr.Dataset:
    """Return the earlier contracts from the later start on, with their expected balance and arrears."""
    stocks = expected_stocks(pair.old, pair.offset)
    if not pair.offset or _STOCK.level not in stocks:
        return contracts
    due, paid = (_in_year(pair.old, pair.offset, what) for what in ("due", "paid"))
    return _starting(contracts, stocks[_STOCK.level].values, due - paid)


def as_found(contracts: xr.Dataset, pair: Pair) -> xr.Dataset:
    """Return those contracts, with the balance and the payments that the later plan starts from."""
    own = contracts[_STOCK.initial].isel(stage=0, drop=True)
    balance = expected_stocks(pair.new, 0).get(_STOCK.level, own).reindex_like(own).fillna(own)
    unpaid = expected_paid(pair.old, pair.offset) - expected_paid(pair.new, 0)
    return _starting(contracts, balance.values, unpaid.reindex_like(own, fill_value=0.0).values)


def _starting(contracts: xr.Dataset, balance: np.ndarray, arrears: np.ndarray) -> xr.Dataset:
    contracts = contracts.copy(deep=True)
    contracts[_STOCK.initial].values[:] = balance
    contracts["year_part_dam3"].values[0] += arrears
    return contracts


def with_later_end(case: Case, source: Case, count: int) -> Case:
    """After `count` stages, its contracts go on as those of `source` do, whose cuts value what they owe.

    Otherwise a year that the earlier horizon cut short would be settled early, in the earlier hybrids alone.
    """
    own, later = case.gas_contracts, source.gas_contracts
    if not own.sizes["gas_contract"]:
        return case
    stages = np.arange(later.sizes["stage"])
    longer = own.reindex(stage=stages)
    taken = (longer["stage"] >= count) & own["gas_contract"].isin(later["gas_contract"].values)
    given = later[list(SPANS)].reindex(gas_contract=own["gas_contract"].values)
    longer = longer.assign({name: longer[name].where(~taken, given[name]) for name in SPANS})
    spans = with_spans(longer, source.time.attrs.get("repeat", 0))
    return replace(case, gas_contracts=spans.isel(stage=slice(own.sizes["stage"])))
