"""Savings from easing limits, against closed forms and finite differences of the optimum."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from forebay.analysis.bottlenecks import bottlenecks
from forebay.analysis.congestion import congestion
from forebay.case.settings import Risk
from forebay.files import load_dataset
from forebay.model.formulate import formulate
from forebay.model.limit_savings import savings_by_stages, write_savings
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.paths import all_paths
from planning import CASES, plan, write_case


def savings(found):
    """Return the savings as a large study finds them: stage by stage."""
    paths, file = all_paths(found.process), found.folder / "savings.nc"
    gains = savings_by_stages(found.models, found.process, found.training.policy, paths, found.results)
    write_savings(file, found.models, gains, "stages")
    return {
        (it.table, it.name, it.column): it.saving.mean
        for it in bottlenecks(found.results, load_dataset(file))
    }


def saved_by(found, steps):
    """What it saves to ease each (table, name, column) by its step, by the extensive form."""
    case = found.case
    for (table, name, column), step in steps.items():
        data = getattr(case, table)
        (assets,) = set(data[column].dims) - {"stage", "block"}
        moved = data.assign({column: data[column] + xr.where(data[assets] == name, step, 0)})
        case = replace(case, **{table: moved})
    models = formulate(case, found.settings.studies["base"], found.settings.penalties)
    return found.cost - solve_extensive(models.problem, found.process, Risk())


@pytest.mark.parametrize(
    ("line", "column", "sign"), [("a,c,50,7", "max_mw", 1), ("c,a,7,50", "max_reverse_mw", -1)]
)
def test_a_line_in_a_loop_saves_more_than_its_price_difference(tmp_path, line, column, sign):
    """Two thirds of a transfer take the direct line, so one more MW on it moves 1.5 MW."""
    case = write_case(
        tmp_path,
        buses="name,deficit_cost_per_mwh;a,;b,;c,1000",
        lines="name,from_bus,to_bus,max_mw,max_reverse_mw,reactance_pu;"
        f"direct,{line},0.1;ab,a,b,99,,0.1;bc,b,c,99,,0.1",
        thermal="name,bus,max_mw,cost_per_mwh;cheap,a,500,10;dear,c,500,50",
        demand="period,bus,mw;2027-01,c,200",
    )
    found = plan(case)
    assert savings(found) == {("lines", "direct", column): pytest.approx(1.5 * 40 * 100)}
    used = congestion(found.results, found.case)["lines"]
    assert (used["direct"].mean_flow, used["direct"].full_share) == pytest.approx((sign * 50, 1))
    assert (used["ab"].mean_flow, used["ab"].full_share) == pytest.approx((25, 0))


def test_savings_match_finite_differences_under_uncertainty(tmp_path):
    case = write_case(
        tmp_path,
        2,
        hours=(200, 530),
        settings={"horizon": {"discount_rate": 0.5}},
        buses="name,deficit_cost_per_mwh;a,900;b,1000",
        lines="name,from_bus,to_bus,max_mw,max_reverse_mw,loss,cost_per_mwh;tie,a,b,31,17,0.04,1.5",
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;dam,a,23,11,170,0.9",
        thermal="name,bus,max_mw,cost_per_mwh,gas_node,gas_dam3_per_mwh;ccgt,b,190,2,city,0.2;oil,a,99,310,,",
        gas_nodes="name,shortage_cost_per_dam3;field,;city,9000;port,",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3;"
        "well,field,900,100;local,city,53,170;import,city,900,400;idle,port,50,800",
        pipelines="name,from_node,to_node,max_dam3_per_day,loss;trunk,field,city,410,0.02;spur,port,city,50,",
        gas_storage="name,node,max_dam3,initial_dam3,max_injection_dam3_per_day,"
        "max_withdrawal_dam3_per_day;cave,city,9000,5000,9,13",
        demand="period,block,bus,mw;"
        + ";".join(f"2027-0{t},{row}" for t in (1, 2) for row in ("1,a,70", "2,a,55", "1,b,150", "2,b,90")),
        inflows="period,outcome,probability,hydro,m3s;2027-01,1,1,dam,60;2027-02,1,0.3,dam,5;"
        "2027-02,2,0.7,dam,160",
    )
    found = plan(case)
    saved = savings(found)
    assert {key[1:] for key in saved} == {
        ("tie", "max_mw"),
        ("tie", "max_reverse_mw"),
        ("trunk", "max_dam3_per_day"),
        ("local", "max_dam3_per_day"),
        ("cave", "max_withdrawal_dam3_per_day"),
    }
    assert list(saved.values()) == sorted(saved.values(), reverse=True)
    # Each step should save 1, 2, 4... times 10, so that one solve tests them all.
    steps = {limit: 10 * 2**n / saving for n, (limit, saving) in enumerate(saved.items())}
    assert saved_by(found, steps) == pytest.approx(310, rel=1e-4)


def test_a_limit_saves_only_what_it_alone_can(tmp_path):
    """Equal pipes in series save nothing each. A closed one saves the difference of the prices."""
    found = plan(
        write_case(
            tmp_path,
            hours=(240,),
            gas_nodes="name,shortage_cost_per_dam3,demand_dam3_per_day;a,,;b,,;c,900,100;dead end,,",
            gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,a,500,100",
            pipelines="name,from_node,to_node,max_dam3_per_day;ab,a,b,60;bc,b,c,60;ac,a,c,0;dc,dead end,c,0",
        )
    )
    assert savings(found) == {("pipelines", "ac", "max_dam3_per_day"): pytest.approx(8000)}


@pytest.mark.parametrize("loss", [0, 0.1])
def test_a_stores_rates_are_worth_the_gas_that_they_move(tmp_path, loss):
    """Gas costs 100 in the slack block and 900 in the peak. Each store is held back by one of its rates."""
    case = write_case(
        tmp_path,
        hours=(240, 240),
        gas_nodes="name,shortage_cost_per_dam3;a,900",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,a,50,100",
        gas_demand="period,block,node,dam3_per_day;2027-01,1,a,100;2027-01,2,a,1",
        gas_storage="name,node,max_dam3,initial_dam3,max_injection_dam3_per_day,max_withdrawal_dam3_per_day,"
        f"cycle,injection_loss;slow in,a,500,0,5,20,block,{loss};slow out,a,500,0,20,5,block,{loss}",
    )
    saved = {key[1:]: saving for key, saving in savings(plan(case)).items() if key[0] == "gas_storage"}
    assert saved == {
        ("slow in", "max_injection_dam3_per_day"): pytest.approx(10 * (900 * (1 - loss) - 100)),
        ("slow out", "max_withdrawal_dam3_per_day"): pytest.approx(10 * (900 - 100 / (1 - loss))),
    }


def test_an_uncertain_supply_limit_has_its_saving(tmp_path):
    case = write_case(
        tmp_path,
        hours=(240,),
        gas_nodes="name,shortage_cost_per_dam3,demand_dam3_per_day;a,900,100",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3,supply_deviation;well,a,50,100,0.1",
    )
    assert savings(plan(case)) == {("gas_supply", "well", "max_dam3_per_day"): pytest.approx(8000)}


@pytest.mark.parametrize("capacity", [5000, 300])
def test_a_pipe_is_held_back_by_its_pressures_or_by_its_capacity(tmp_path, capacity):
    """flow = sqrt(k (70^2 - 40^2)), whose slope by a pressure p is k p / flow."""
    case = write_case(
        tmp_path,
        hours=(240,),
        settings={"studies": {"base": {"gas_flow": "pressure"}}},
        gas_nodes="name,shortage_cost_per_dam3,demand_dam3_per_day,min_bar,max_bar;a,,,1,70;b,900,2000,40,70",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,a,5000,100",
        pipelines=f"name,from_node,to_node,max_dam3_per_day,weymouth_k;ab,a,b,{capacity},100",
    )
    slope = 8000 * 100 / np.sqrt(100 * (70**2 - 40**2))
    expected = {("gas_nodes", "a", "max_bar"): 70 * slope, ("gas_nodes", "b", "min_bar"): 40 * slope}
    if capacity == 300:
        expected = {("pipelines", "ab", "max_dam3_per_day"): 8000}
    assert savings(plan(case)) == pytest.approx(expected, rel=1e-3)


def test_pressure_savings_in_a_mesh_match_finite_differences(tmp_path):
    folder = shutil.copytree(CASES / "pressure", tmp_path / "case")
    found = plan(folder, pressed := "studies.transport.gas_flow=pressure")
    (table, name, column), saving = next(iter(savings(found).items()))
    assert (table, column) == ("gas_nodes", "max_bar")
    with (folder / "changes.csv").open("w") as file:
        start = found.settings.horizon.start
        file.write(f"table,name,column,from,value\n{table},{name},{column},{start},70.2\n")
    assert (found.cost - plan(folder, pressed).cost) / 0.2 == pytest.approx(saving, rel=0.01)


def test_a_sample_of_stages_finds_the_share_of_the_duals_that_is_real(tmp_path):
    """In each of 288 simulated stages three lines are full, but two of them are in series."""
    flows = np.linspace(1, 12, 12)
    case = write_case(
        tmp_path,
        2,
        buses="name,deficit_cost_per_mwh;a,;b,;c,1000;d,1000",
        lines="name,from_bus,to_bus,max_mw,max_reverse_mw;ab,a,b,20,0;bc,b,c,20,0;ad,a,d,20,0",
        hydro="name,bus,max_turbine_m3s,mw_per_m3s;weir,d,99,1",
        thermal="name,bus,max_mw,cost_per_mwh;cheap,a,500,10;dear,c,500,50;dearer,d,500,70",
        demand="period,bus,mw;" + ";".join(f"2027-0{t},{bus},90" for t in (1, 2) for bus in "cd"),
        inflows="period,outcome,hydro,m3s;"
        + ";".join(f"2027-0{t},{k},weir,{flow}" for t in (1, 2) for k, flow in enumerate(flows)),
    )
    assert savings(plan(case)) == {("lines", "ad", "max_mw"): pytest.approx(2 * 100 * 60)}
