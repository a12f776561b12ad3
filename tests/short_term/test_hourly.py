"""The first stage hour by hour, against closed forms and against the plan in blocks."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from forebay.analysis.hourly import both_runs, total
from forebay.analysis.results import read_results
from forebay.analysis.summary import Summary
from forebay.case.case import Case
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.ingest.findings import Findings
from forebay.ingest.read import check_case
from forebay.ingest.series.profiles import read_profiles
from forebay.ingest.times.hourly_shapes import hourly_shapes
from forebay.report.compose import compose
from forebay.sddp.extensive import solve_extensive
from forebay.short_term.hourly import FirstStageOutlook, run_hourly
from planning import plan, random_case, with_flexibility, write_case
from running import run_jobs

BUS = "name,deficit_cost_per_mwh;grid,1000"
WEEK = {"horizon": {"start": "2027-01-04", "step": "week"}}
SERIES = {"series": {"load": {"file": "raw/load.csv", "table": "demand", "unit": "MW", "keep_spikes": True}}}
# With a mean of 100 MW.
DAY = np.array([90.0] * 20 + [150.0] * 4)


def write_hours(folder, values, start="2027-01-04", **others):
    (folder / "raw").mkdir(exist_ok=True)
    times = pd.date_range(start, periods=len(values), freq="h", name="time")
    pd.DataFrame({"grid": values} | others, times).to_csv(folder / "raw/load.csv")
    return folder


def profiled(bus):
    return {"profiles": {"load": {"file": "raw/load.csv", "unit": "MW"}}, "hourly": {"demand": {bus: "load"}}}


def shapes_of(folder, settings, case):
    return hourly_shapes(case, settings.hourly, read_profiles(folder, settings, Findings()).values)


@pytest.fixture(scope="module")
def islands(tmp_path_factory):
    """All jobs but the report, for a week in one block on three buses without lines."""
    out = tmp_path_factory.mktemp("islands")
    case = write_case(
        out / "case",
        1,
        (168,),
        WEEK | SERIES | {"hourly": {}},
        buses=BUS + ";slow,1000;river,1000",
        thermal="name,bus,max_mw,cost_per_mwh,ramp_mw_per_h,gas_node,gas_dam3_per_mwh;base,grid,110,10,,,;"
        "coal,slow,200,10,10,,;oil,slow,200,100,,,;turbine,river,99,0,,hub,0.25",
        batteries="name,bus,max_mw,max_mwh,efficiency,cycles_per_day;cell,grid,40,60,0.8,3",
        flexible_loads="name,bus,max_mw,max_moved_mwh_per_day;mill,grid,40,30",
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;"
        "pond,slow,0.36,0.36,99,1;weir,river,0,0,200,1",
        inflows="period,hydro,m3s;2027-01,weir,90",
        gas_nodes="name;hub",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,hub,60,1",
        gas_storage="name,node,max_dam3,initial_dam3,max_injection_dam3_per_day,max_withdrawal_dam3_per_day,"
        "cycle;tank,hub,20,0,999,999,block",
    )
    write_hours(case, np.tile(DAY, 7), river=np.tile(DAY, 7), slow=[50.0] * 144 + [150.0] * 24)
    settings = load_settings(case)
    run_jobs(case, out)
    summary = Summary.model_validate_json((out / "summary.json").read_text())
    return read_results(out, Case.load(out / "case.nc"), settings, summary, {})


def test_a_battery_and_a_flexible_load_cover_only_part_of_each_evening(islands):
    # Each evening lacks 40 MW for four hours. Three cycles a day are allowed, but there is one peak.
    hours = both_runs(islands.hourly[0])[1].sel(bus="grid", thermal="base")
    assert hours["deficit_mw"].values.reshape(7, 24).sum(axis=1) == approx([160 - 60 - 30] * 7)
    assert float(hours["thermal_mw"].sum()) == approx(7 * (2400 - 70 + 15))
    assert hours["battery_level_mwh"].values[[19, 23], 0] == approx([60, 0])


def test_a_slow_plant_climbs_at_its_ramp(islands):
    # The load steps up by 100 MW. Coal follows by 10 MW an hour, and lacks 450 MWh; the pond holds 100.
    hours = both_runs(islands.hourly[0])[1]
    assert float(hours["thermal_mw"].sel(thermal="oil").sum()) == approx(450 - 100)
    assert islands.hourly[1].ramps.thermal["coal"].steepest_mw_per_h == approx(10)


def test_a_river_plant_and_a_small_gas_store_shift_no_more_than_they_hold(islands):
    # The river gives 90 MW in every hour. Each evening's 240 MWh need 60 dam3: 10 flow, and 20 are in store.
    hours = both_runs(islands.hourly[0])[1]
    assert float(hours["deficit_mw"].sel(bus="river").sum()) == approx(7 * (240 - 30 / 0.25))
    assert float(hours["gas_level_dam3"].max()) == approx(20)


def test_the_summary_and_the_report_say_what_the_block_hid(islands):
    found = islands.hourly[1]
    assert (found.blocks.deficit_mwh, found.hours.deficit_mwh) == approx((0, 7 * (70 + 120)))
    assert (found.ramps.rise_mw_per_h, found.hours.peak_net_load_mw) == approx((120, 450))
    findings = [paragraph.text for paragraph in compose(islands).first_page.findings.blocks]
    assert any("week of 4 January 2027, by 1,330 MWh in all, against 0 MWh" in it for it in findings)


@pytest.mark.long
def test_the_hours_balance_and_cost_no_less_than_the_blocks_which_match_the_extensive_form(tmp_path):
    folder = with_flexibility(random_case(tmp_path, 5), 5)
    # A known first inflow, no evaporation, and a contract whose year outlasts the stage.
    rows = pd.read_csv(folder / "inflows.csv")
    first = rows["period"] == "2027-01"
    rows.loc[first, "probability"] = 1
    rows[~first | (rows["outcome"] == 0)].to_csv(folder / "inflows.csv", index=False)
    pd.read_csv(folder / "hydro.csv").assign(evaporation_mm_per_day=0).to_csv(
        folder / "hydro.csv", index=False
    )
    most = pd.read_csv(folder / "gas_supply.csv")["max_dam3_per_day"][0]
    (folder / "gas_contracts.csv").write_text(f"name,supply,yearly_min_dam3\ndeal,well,{330 * most}\n")
    # The shape is bus a's own steps, with noise about them.
    steps = pd.read_csv(folder / "demand.csv").query("period == '2027-01' and bus == 'a'")["mw"].to_numpy()
    random, peak = np.random.default_rng(0), np.arange(168) % 24 < 6
    noise = random.uniform(-0.2, 0.2, 168) * abs(steps[0] - steps[1])
    noise -= np.where(peak, noise[peak].mean(), noise[~peak].mean())
    write_hours(folder, np.where(peak, *steps) + noise, "2027-01-25")
    keys = [f"{key}={json.dumps(value)}" for key, value in profiled("a").items()]
    result = plan(
        folder,
        *keys,
        "blocks.hours=[42, 126]",
        "horizon.step=week",
        "horizon.start=2027-01-25",
        "sddp.gap=1e-7",
    )
    outlook = FirstStageOutlook.of(result.case, result.process, result.training.policy)
    settings, shapes = result.settings, shapes_of(folder, result.settings, result.case)
    study, problem = settings.studies["base"], result.models.problem
    blocks, hours = both_runs(run_hourly(result.case, study, settings.penalties, outlook, shapes))

    in_blocks, in_hours = (float(run["cost"].sum() + run["future_cost"]) for run in (blocks, hours))
    assert in_blocks == approx(solve_extensive(problem, result.process, study.risk), rel=1e-6)
    assert in_hours >= in_blocks * (1 - 1e-9)
    given = ("hydro_mw", "thermal_mw", "deficit_mw", "battery_discharge_mw", "pumped_hydro_discharge_mw")
    taken = ("demand_mw", "line_loss_mw", "battery_charge_mw", "pumped_hydro_charge_mw", "pump_mw")
    surplus = total(hours, *given, "load_reduced_mw") - total(
        hours, *taken, "load_added_mw", "power_to_gas_mw"
    )
    assert surplus == approx(0, abs=1e-6 * steps[0])
    top = hours.sel(hydro="top")
    gained = 0.0036 * (top["inflow_m3s"] - top["turbined_m3s"] + hours["pumped_m3s"].sum("pump")).sum()
    start = result.case.hydro["initial_hm3"].values[0, 0]
    assert float(top["storage_hm3"]) == approx(float(start + gained - top["spill_hm3"]), abs=1e-6 * start)


def test_a_later_leap_february_takes_the_latest_one_and_repeats_its_last_day(tmp_path):
    load = np.concatenate([np.tile(DAY, 27), 2 * DAY])
    keys = {"horizon": {"start": "2028-02"}} | profiled("grid")
    write_hours(
        write_case(tmp_path, 1, (696,), keys, buses=BUS, demand="period,bus,mw;2028-02,grid,310"),
        load,
        "2026-02-01",
    )
    shape = shapes_of(tmp_path, *check_case(tmp_path))["demand"]
    assert shape.values[:, 0] == approx(2.9 * np.append(load, 2 * DAY))
    assert shape.attrs["years"] == [2026]


@pytest.mark.parametrize(
    ("override", "key"),
    [
        ("hourly.study=other", "hourly.study"),
        ("studies.base.deterministic=whole", "hourly.study"),
        ("hourly.demand.gird=load", "hourly.demand.gird"),
        ("hourly.demand.grid=lode", "hourly.demand.grid"),
        ("horizon.start=2027-01-11", "profiles.load.file"),
    ],
)
def test_faults_name_their_key(tmp_path, override, key):
    write_case(tmp_path, 1, (168,), WEEK | profiled("grid"), buses=BUS, demand="period,bus,mw;2027-01,grid,9")
    with pytest.raises(InputError) as caught:
        check_case(write_hours(tmp_path, np.tile(DAY, 7)), [override])
    assert [problem.column for problem in caught.value.problems] == [key]


def test_daily_values_give_no_hours(tmp_path):
    write_case(tmp_path, 1, (168,), WEEK | profiled("grid"), buses=BUS, demand="period,bus,mw;2027-01,grid,9")
    path = write_hours(tmp_path, np.arange(168.0) + 500) / "raw/load.csv"
    pd.read_csv(path)[::24].to_csv(path, index=False)
    with pytest.raises(InputError, match="no hours within its days"):
        check_case(tmp_path)
