"""The state in which the new case starts: storage, and what take-or-pay contracts carry over."""

import numpy as np

from forebay.case.schema import STOCKS
from forebay.ingest.datasets.gas_contracts import year_gone
from forebay.ingest.findings import series
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.changes import changed_assets
from forebay.roll.move import Rollover
from forebay.roll.observed import Observations
from forebay.roll.plan import Expectations
from forebay.roll.sheets import Sheets, number_text


def rounded(value: float) -> float:
    """Return a plan's figure without the solver's noise."""
    return float(f"{round(value, 9):.10g}")


def carry_state(move: Rollover, plan: Expectations, record: Observations, sheets: Sheets) -> list[str]:
    """Write every stock's initial level into the new case. Return the stores whose level was not observed."""
    assets, unobserved = changed_assets(move.tables, move.new), []
    for table, stock in STOCKS.items():
        if table == "gas_contracts":  # they also carry what their year has paid for
            _carry_contracts(move, assets[table], plan, sheets)
        else:
            assumed = _carry_levels(move, assets[table], plan, record, sheets)
            unobserved += assumed if stock.physical else []
    return unobserved


def _carry_levels(
    move: Rollover, stores: Assets, plan: Expectations, record: Observations, sheets: Sheets
) -> list[str]:
    table, stock = stores.rows.table.name, stores.rows.table.declared_stock
    quantity, unit = stock.level, stock.unit
    # A level may start outside limits that tighten only in the first stage.
    most = np.maximum(stores.rows[stock.maximum], stores[stock.maximum][0])
    least = np.zeros(len(most))
    if stock.minimum:
        least = np.minimum(stores.rows[stock.minimum], stores[stock.minimum][0])
    initial, rows, planned, kept = stock.initial, [], [], []
    for name, low, high, before in zip(stores.names, least, most, stores.rows[initial], strict=True):
        key = move.closed, quantity, name
        if key in record.measured:
            level = record.measured[key]
        elif high == 0 and before == 0:
            continue
        elif name in plan.of(quantity):
            level = rounded(plan.of(quantity)[name])
            if stock.physical:
                record.note(key, level, measured=False)
            planned.append(name)
        else:
            level = before
            kept.append(name)
        clipped = min(max(level, low), high)
        if not np.isclose(clipped, level, rtol=1e-7):
            move.assume(
                f"The storage of {name}, {level:.10g} {unit}, is outside its limits in {move.start}, "
                f"so it starts at {clipped:.10g} {unit}."
            )
        rows.append({"name": name, initial: number_text(clipped)})
    sheets.put(table, ["name"], rows)
    what = stock.holders
    if planned:
        move.assume(
            f"{what} with no observed level start where the study {plan.study} expected them to end "
            f"{move.closed}: {series(planned, most=20)}."
        )
    if kept:
        move.assume(f"{what} with no observed or planned level keep their old one: {series(kept, most=20)}.")
    return planned + kept


def _carry_contracts(move: Rollover, contracts: Assets, plan: Expectations, sheets: Sheets) -> None:
    planned: list[str] = []
    kept: list[str] = []
    stock = contracts.rows.table.declared_stock
    for place, name in enumerate(contracts.names):
        balance = plan.of(stock.level).get(name)
        (kept if balance is None else planned).append(name)
        row = {"name": name}
        if balance is not None:
            most = np.maximum(contracts.rows[stock.maximum][place], contracts[stock.maximum][0, place])
            row[stock.initial] = number_text(np.fmin(max(rounded(balance), 0), most))
            if balance > most * (1 + 1e-7):
                move.assume(f"The make-up balance of {name} was lowered to its limit of {most:.10g} dam3.")
        if (contracts["yearly_min_dam3"][:, place] > 0).any() and (
            paid := _paid(move, plan, name)
        ) is not None:
            row["initial_paid_dam3"] = number_text(max(rounded(paid), 0))
        if len(row) > 1:
            sheets.put("gas_contracts", ["name"], [row])
    if planned:
        move.assume(
            "Take-or-pay contracts start with the make-up balance, and the gas paid for in the contract "
            f"year, that the study {plan.study} expected after {move.closed}: {series(planned, most=20)}."
        )
    if kept:
        move.assume(
            "Take-or-pay contracts that the plan did not run keep their make-up balance, and are taken to "
            f"have paid on schedule in {move.closed}: {series(kept, most=20)}."
        )
    within_month = move.old.months[0] == move.new.months[0]
    if within_month and (monthly := contracts.names[contracts["monthly_min_dam3"][0] > 0].tolist()):
        move.assume(f"The month's earlier weeks are taken to have met the minimum of {series(monthly)}.")


def _paid(move: Rollover, plan: Expectations, name: str) -> float | None:
    """Return what the new start's contract year has paid for. None leaves it to the schedule, as it was."""
    terms = move.case.gas_contracts.sel(gas_contract=name).isel(stage=0)
    opened, yearly, before = (
        float(terms[it]) for it in ("year_number", "yearly_min_dam3", "initial_paid_dam3")
    )
    if move.new.months[0] >= opened + 12:
        return 0.0
    gone = year_gone(opened, np.array([move.old.periods[0], move.new.periods[0]]))
    if name not in plan.of("contract_taken_dam3"):
        return None if np.isnan(before) else before + yearly * float(gone[1] - gone[0])
    taken, untaken, made_up = (
        plan.of(it)[name] for it in ("contract_taken_dam3", "contract_untaken_dam3", "makeup_dam3")
    )
    return (yearly * float(gone[0]) if np.isnan(before) else before) + taken + untaken - made_up
