"""Contracts and cost curves on their way from one plan to the next. Nothing is solved."""

import numpy as np
import pytest
import xarray as xr

from explain.lake import write_month
from forebay.explain import contracts
from forebay.explain.hybrids import _moved_on, _with_columns
from forebay.explain.inputs import changed_inputs
from forebay.explain.plans import FinishedPlan, Pair
from forebay.files import write_netcdf
from forebay.ingest.read import check_case
from planning import inflows_of, write_case

GAS = {
    "gas_nodes": "name,shortage_cost_per_dam3;hub,9000",
    "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;well,hub,9000,200",
}
TERMS = "name,supply,yearly_min_dam3,initial_paid_dam3,initial_makeup_dam3;deal,well,12000,{},{}"


def plan_of(folder):
    settings, case = check_case(folder)
    return FinishedPlan(folder, "base", case, inflows_of(settings, case), None)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """January expected to pay for 300 of its 1,000 dam3, and 800 were. The horizon has moved on to April."""

    def month(first, paid, balance, extra):
        segments = f"thermal,above_mw,extra_cost_per_mwh;coal,10,{extra};gas,100,3"
        tables = {"gas_contracts": TERMS.format(paid, balance), "thermal_segments": segments}
        return plan_of(write_month(tmp_path_factory.mktemp("month"), first, first + 2, **GAS, **tables))

    old, new = month(0, 0, 0, 5), month(1, 800, 40, 15)
    ends = {
        "contract_taken_dam3": [100, 300],
        "contract_untaken_dam3": [200, 0],
        "makeup_dam3": [0, 0],
        "makeup_balance_dam3": [200, 0],
    }
    dims, coords = ("scenario", "stage", "gas_contract"), {"probability": ("scenario", [0.25, 0.75])}
    data = {name: (dims, np.reshape(values, (2, 1, 1)).astype(float)) for name, values in ends.items()}
    (old.folder / "base").mkdir()
    write_netcdf(old.folder / "base/simulation.nc", xr.Dataset(data, coords | {"gas_contract": ["deal"]}))
    return Pair.of(old, new)


def test_what_was_paid_for_is_storage_and_a_segments_cost_a_fuel_price(pair):
    assert {it.column: (it.cause, it.before, it.after) for it in changed_inputs(pair)} == {
        "initial_paid_dam3": ("storage", 300, 800),
        "initial_makeup_dam3": ("storage", 50, 40),
        "extra_cost_per_mwh": ("fuel_prices", 5, 15),
    }
    case = _with_columns(pair.old.case, pair.new.case, [("thermal_segments", "extra_cost_per_mwh")], 2)
    assert case.thermal_segments["extra_cost_per_mwh"].values.tolist() == [15, 3]


def test_a_begun_year_carries_its_arrears_until_the_storage_is_made_new(pair):
    expected = _moved_on(pair).gas_contracts
    assert expected["year_part_dam3"].values[:, 0] == pytest.approx([1700, 1000])
    found = contracts.as_found(expected, pair)
    for column in ("year_part_dam3", "initial_makeup_dam3"):
        assert found[column].values == pytest.approx(pair.new.case.gas_contracts[column].values[:2])


def test_a_year_that_the_earlier_horizon_cut_short_ends_where_the_later_one_does(pair):
    terms = contracts.with_later_end(_moved_on(pair), pair.new.case, pair.count).gas_contracts
    assert not terms["year_closes"].any()
    assert terms["year_least_dam3"].values[:, 0] == pytest.approx([3700, 3700])


def test_a_weekly_contract_on_schedule_has_paid_for_the_days_gone(tmp_path):
    keys = {"horizon": {"start": "2027-03-01", "step": "week"}}
    demand = "period,node,dam3_per_day;2027-03-01,hub,5"
    case = write_case(tmp_path, 1, (168,), keys, gas_contracts=TERMS.format("", 0), gas_demand=demand, **GAS)
    assert contracts.expected_paid(plan_of(case), 0).item() == pytest.approx(12000 * 59 / 365)
