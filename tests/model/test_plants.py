"""Cost curves, fuels, carbon, shared reservoirs and spillways, against answers worked out by hand."""

import numpy as np
import pytest

from forebay.analysis.fuels import expected_by_asset
from forebay.analysis.operation import mwh_per_hm3
from forebay.errors import InputError
from forebay.ingest.read import check_case
from forebay.model.penalties import penalty_prices
from planning import HM3_HOURS, plan, write_case
from tiers import seeds

BUS = "name,deficit_cost_per_mwh;a,1000"
STEAM = {
    "buses": BUS,
    "thermal": "name,bus,max_mw,cost_per_mwh;steam,a,100,2",
    "fuels": "name,price_per_gj,co2_t_per_gj;coal,3,0.1;oil,5,0.07",
    "thermal_fuels": "thermal,fuel,gj_per_mwh;steam,coal,10;steam,oil,9",
    "thermal_segments": "thermal,above_mw,extra_cost_per_mwh,heat_rate_factor;steam,60,4,1.5",
    "demand": "period,bus,mw;2027-01,a,80",
}
RIVER = "name,bus,reservoir,downstream,spill_to,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s"


def test_a_plant_follows_its_curve_and_switches_fuel_with_prices_and_carbon(tmp_path):
    # A MWh of coal and of oil: 30 and 45; then 60 and 45; then, with carbon at 50, 30 + 50 and 45 + 31.5.
    changes = (
        "table,name,column,from,to,value;fuels,coal,price_per_gj,2027-02,2027-02,6;"
        "buses,a,carbon_price_per_t,2027-03,,50"
    )
    demand = "period,bus,mw;2027-01,a,80;2027-02,a,50;2027-03,a,80"
    run = plan(write_case(tmp_path, 3, **STEAM | {"changes": changes, "demand": demand}))
    # 80 MW burn as 60 + 1.5 x 20 = 90 MW would at the first heat rate.
    assert run["fuel_gj"] == pytest.approx(np.array([[90_000, 0], [0, 45_000], [0, 81_000]]))
    assert run["co2_t"] == pytest.approx([9000, 3150, 5670])
    assert run["power_price_per_mwh"] == pytest.approx([6 + 1.5 * 30, 2 + 45, 6 + 1.5 * 76.5])
    parts = run.results["cost"].sum(["scenario", "stage"]).to_series()
    assert parts["carbon"] == pytest.approx(50 * 5670)
    assert parts["thermal"] == pytest.approx(3 * 90_000 + 5 * 126_000 + 2 * 21_000 + 4 * 4000)
    assert parts.sum() == pytest.approx(run.training.lower_bound)
    assert expected_by_asset(run.results, "fuel_gj") == pytest.approx({"coal": 90_000, "oil": 126_000})


@seeds(3, in_ci=1)
def test_curves_give_the_merit_order_of_their_segments(tmp_path, seed):
    random = np.random.default_rng(seed)
    base, extra = random.uniform(10, 50, 3), np.sort(random.uniform(0, 40, (3, 3))) * [0, 1, 1]
    load = random.uniform(10, 260)
    rows = [f"p{p},{30 * s},{extra[p, s]}" for s in (2, 1) for p in range(3)]
    folder = write_case(
        tmp_path,
        buses=BUS,
        thermal="name,bus,max_mw,cost_per_mwh;" + ";".join(f"p{p},a,90,{base[p]}" for p in range(3)),
        thermal_segments="thermal,above_mw,extra_cost_per_mwh;" + ";".join(rows),
        demand=f"period,bus,mw;2027-01,a,{load}",
    )
    merit = np.sort((base[:, None] + extra).ravel())
    assert plan(folder).cost == pytest.approx(100 * merit @ np.clip(load - 30 * np.arange(9), 0, 30))


def test_a_gas_plant_turns_to_a_listed_fuel_and_the_check_counts_its_lost_megawatts(tmp_path):
    # The well feeds 240 / (24 x 0.2) = 50 MW of the 80.
    tables = STEAM | {
        "thermal": "name,bus,max_mw,cost_per_mwh,gas_node,gas_dam3_per_mwh,co2_t_per_mwh;"
        "steam,a,100,2,n,0.2,0.4",
        "thermal_segments": "thermal,above_mw,extra_cost_per_mwh;steam,60,4",
        "gas_nodes": "name,reference_price_per_dam3;n,100",
        "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;well,n,240,100",
    }
    run = plan(write_case(tmp_path, **tables), "carbon_price_per_t=10")
    assert run["backup_mw"] == pytest.approx(30)
    assert run["co2_t"] == pytest.approx(100 * (50 * 0.4 + 30 * 1.0))
    assert run.cost == pytest.approx(100 * (80 * 2 + 20 * 4 + 50 * (20 + 4) + 30 * (30 + 10)))
    blind = plan(tmp_path, "studies.base.gas=check")
    assert blind.gas_check()["shortfall_mw"].item() == pytest.approx(30)


def test_penalties_stay_above_a_fuel_that_is_dearer_than_any_deficit(tmp_path):
    settings, case = check_case(write_case(tmp_path, **STEAM), ["carbon_price_per_t=2000"])
    prices = penalty_prices(case, settings.penalties, power=True, gas=True)
    assert prices.dearest_mwh == pytest.approx(6 + 1.5 * 9 * (5 + 0.07 * 2000))


def river(folder, hydro, load, **tables):
    demand = f"period,bus,mw;2027-01,a,{load}"
    return plan(write_case(folder, hours=[HM3_HOURS], buses=BUS, hydro=hydro, demand=demand, **tables))


def test_plants_on_one_reservoir_share_its_water_and_discharge_apart(tmp_path):
    # A m3/s gives 3 MW through `tunnel`, which takes 10; the other 20 give 1 + 0.5 by `lake` and `weir`.
    hydro = f"{RIVER};lake,a,,weir,,50,30,40,1;tunnel,a,lake,,,,,10,3;weir,a,,,,,,40,0.5"
    run = river(tmp_path, hydro, 100)
    assert run["hydro_mw"] == pytest.approx([20, 30, 10])
    assert run["water_value_per_hm3"] == pytest.approx(1000 * HM3_HOURS * np.array([1.5, 1.5, 0.5]))
    assert mwh_per_hm3(run.case).values[0] == pytest.approx(HM3_HOURS * np.array([3, 3, 0.5]))


def test_a_second_plant_has_the_reservoirs_head_and_counts_in_its_outflow(tmp_path):
    # 10 of 30 hm3 are turbined, so the mean storage is 25, and the plane gives 0.2 x 25 + 10.
    hydro = f"{RIVER},min_outflow_m3s,final_hm3;lake,a,,,,50,30,0,1,10,20;second,a,lake,,,,,10,3,,"
    run = river(tmp_path, hydro, 100, hydro_planes="hydro,mw,mw_per_hm3,mw_per_m3s;second,0,0.2,1")
    assert run["hydro_mw"] == pytest.approx([0, 15])
    assert run["missed_outflow_hm3"] == pytest.approx([0, 0])


def test_spill_takes_its_own_route(tmp_path):
    hydro = f"{RIVER};top,a,,left,right,,,10,2;left,a,,,,,,99,1;right,a,,,,,,99,0.5"
    run = river(tmp_path, hydro, 100, inflows="period,hydro,m3s;2027-01,top,30")
    assert run["turbined_m3s"] == pytest.approx([10, 10, 20])
    assert mwh_per_hm3(run.case).values[0] == pytest.approx(HM3_HOURS * np.array([3, 1, 0.5]))


def test_a_plant_with_planes_spills_what_gives_no_output(tmp_path):
    planes, inflows = "hydro,mw,mw_per_hm3,mw_per_m3s;top,0,0,0.8", "period,hydro,m3s;2027-01,top,60"
    run = river(tmp_path, f"{RIVER};top,a,,,,,,100,1", 8, hydro_planes=planes, inflows=inflows)
    assert (run["turbined_m3s"], run["spill_hm3"]) == pytest.approx((10, 50))


@pytest.mark.parametrize(
    ("table", "rows", "row", "column", "words"),
    [
        ("thermal_fuels", "steam,coal,10;steam,oil,9;steam,coal,9", 4, "fuel", "duplicate"),
        ("thermal_fuels", "steam,peat,10", 2, "fuel", "not in fuels.csv"),
        ("thermal_fuels", "steam,coal,9500", 2, "gj_per_mwh", "efficiency"),
        ("thermal_segments", "steam,80,1,;steam,40,2,", 2, "extra_cost_per_mwh", "not convex"),
        ("thermal_segments", "steam,100,1,", 2, "above_mw", "max_mw"),
        ("hydro", "x,a,,,y,,,9,1;y,a,,x,,,,9,1", 3, "downstream", "loop"),
        ("hydro", "x,a,,,x,,,9,1", 2, "spill_to", "loop"),
        ("hydro", "x,a,,,,,,9,1;y,a,x,x,,,,9,1", 3, "downstream", "loop"),
        ("hydro", "x,a,,,,,,9,1;y,a,x,,,5,,9,1", 3, "max_hm3", "belongs to a reservoir"),
        ("hydro", "x,a,,,,,,9,1;y,a,x,,,,,9,1;z,a,y,,,,,9,1", 4, "reservoir", "another row's"),
    ],
)
def test_bad_input_is_placed(tmp_path, table, rows, row, column, words):
    header = STEAM.get(table, RIVER).split(";")[0]
    with pytest.raises(InputError) as error:
        check_case(write_case(tmp_path, **STEAM | {table: f"{header};{rows}"}))
    (problem,) = error.value.problems
    assert (problem.file, problem.row, problem.column) == (f"{table}.csv", row, column)
    assert words in problem.message
