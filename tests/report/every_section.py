"""Small runs whose reports have, between them, every section."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from analysis.made_up import faithful_statistics, make_settings, repairs_of, straight_curves, write_random_run
from balancing import cases as nodes
from forebay.analysis.balancing import summarise_run
from forebay.analysis.results import Results, read_results
from forebay.analysis.summary import Summary, summarise
from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.files import write_netcdf
from forebay.ingest.config.read import load_settings
from forebay.runs.previous import find_previous
from planning import write_case
from report.documents import whole_system
from running import run_jobs
from sizing.towns import COSTS, FEEDER, write_town

LAKE = {
    "buses": "name,deficit_cost_per_mwh;b1,1000",
    "demand": "period,bus,mw;2027-01,b1,100;2027-02,b1,100",
    "hydro": "name,bus,max_hm3,initial_hm3,final_hm3,max_turbine_m3s,mw_per_m3s;h1,b1,900,50,800,90,1",
    "inflows": "period,outcome,probability,hydro,m3s;2027-01,1,1,h1,60;"
    "2027-02,1,0.5,h1,20;2027-02,2,0.5,h1,90",
}
ASSETS = {
    "buses": LAKE["buses"],
    "thermal": "name,bus,max_mw,cost_per_mwh,ramp_mw_per_h,gas_node,gas_dam3_per_mwh,co2_t_per_mwh;"
    "t1,b1,110,1,20,n1,0.2,0.4",
    "batteries": "name,bus,max_mw,max_mwh,efficiency;c1,b1,10,40,0.9",
    "gas_nodes": "name,shortage_cost_per_dam3;n1,9000",
    "gas_demand": "period,node,dam3_per_day;2027-01,n1,600",
    "gas_classes": "name,node,share,shortage_cost_per_dam3;k1,n1,0.7,9000;k2,n1,0.3,500",
    "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;s1,n1,900,150",
    "gas_contracts": "name,supply,monthly_min_dam3;y1,s1,9000",
    "gas_storage": "name,node,max_dam3,initial_dam3,max_injection_dam3_per_day,max_withdrawal_dam3_per_day;"
    "g1,n1,5000,1000,100,100",
    "lng_cargoes": "name,store,arrival,volume_dam3,cost_per_dam3;q1,g1,2027-01-04,1000,200",
    "regimes": "name,probability;v1,0.7;v2,0.3",
    "changes": "table,name,column,from,value,regime;gas_supply,s1,cost_per_dam3,2027-01,400,v2",
}
OBSERVED = (
    "period,quantity,name,value;2027-01,storage_hm3,h1,80;2027-01,inflow_m3s,h1,50;"
    "2027-01,power_price_per_mwh,b1,300"
)
STUDIES = {
    "e1": {"foresight": {"scenarios": "all"}},
    "e2": {"scale": [{"table": "demand", "factor": 1.1}]},
}


def read(case, out):
    summary = Summary.model_validate_json((out / "summary.json").read_bytes())
    return read_results(out, Case.load(out / "case.nc"), load_settings(case), summary, {"c.y": "0" * 64})


def _run(case, out):
    previous = find_previous(case, load_settings(case), out, {})[0]
    return read(case, run_jobs(case, out, previous=previous))


def second_month(folder):
    _run(write_case(folder / "1", 2, (700,), {"studies": {"e1": {}}}, **LAKE), folder / "out/2027-01")
    keys = {
        "horizon": {"start": "2027-02"},
        "studies": STUDIES,
        "alerts": {"deficit_risk": 0.01, "power_price_per_mwh": 1},
        "explain": {"scenarios": 4, "iterations": 2},
    }
    return _run(
        write_case(folder / "2", 1, (700,), keys, observations=OBSERVED, **LAKE), folder / "out/2027-02"
    )


def hourly_week(folder):
    keys = {
        "horizon": {"start": "2027-01-04", "step": "week"},
        "series": {"d": {"file": "d.csv", "table": "demand", "unit": "MW", "keep_spikes": True}},
        "hourly": {},
    }
    write_case(folder, 1, (168,), keys, **ASSETS)
    times = pd.date_range("2027-01-04", periods=168, freq="h", name="time")
    pd.DataFrame({"b1": np.tile([90.0] * 20 + [150.0] * 4, 7)}, times).to_csv(folder / "d.csv")
    return _run(folder, folder / "out")


def made_up_weeks(folder):
    names = [f"a{n}" for n in range(7)]
    case = whole_system(3, names=names, step="week", renewables={"names": ["r1"]})
    statistics = faithful_statistics(case)
    statistics["mean_m3s"].loc["generated"] *= 2
    write_netcdf(folder / "inflows.nc", statistics)
    repairs = repairs_of(*(("f1", "x1", kind, "1", "2", "-", 3) for kind in ("false zero", "assumption")))
    case = replace(case, curves=straight_curves(case), repairs=repairs)
    settings = make_settings(
        horizon={"start": "2027-12", "stages": 3, "buffer_stages": 2},
        studies={"e1": {}, "e2": {"gas": "check"}, "e3": {"risk": {"cvar_weight": 0.5}}},
        inflows={"model": "par"},
        notes={"n1": ["1"]},
    )
    write_random_run(folder, case, settings, stopped_by="time_limit", cause="p1", sampling="historical")
    return read_results(folder, case, settings, summarise(folder, case, settings), {})


def valued_stores(folder):
    case, settings = whole_system(), make_settings(value_of_storage=["dam 0", "store 1"])
    write_random_run(folder, case, settings)
    return read_results(folder, case, settings, summarise(folder, case, settings), {})


def balanced(_):
    units = [nodes.PLANT | {"max_gen_mw": 8, "gen_cost_per_mwh": 1}, nodes.BATTERY, nodes.TOWN | {"bus": "b"}]
    units = [unit | {"name": f"u{n}"} for n, unit in enumerate(units)]
    lines = [{"name": "l1", "from_bus": "a", "to_bus": "b", "max_mw": 20, "loss": 0.25}]
    tree = nodes.run(units, {"town": [3.0, 3, 9, 3, 3, 3]}, lines, lookahead_steps=2)
    case, settings = nodes.case_of(units, lines), Settings.of_job({"name": "c1", "balancing": {}})
    case.time.attrs["step"] = "month"
    case.repairs, case.curves, case.warnings = xr.Dataset(), xr.Dataset(), ()
    return Results(settings, case, [], {}, {}, None, [], (tree, summarise_run(tree)))


def sized(folder):
    areas = {"town": {"load": "load", "forecast": "forecast", "bus": "town"}}
    write_town(folder, tables=FEEDER, grid_bus="grid", areas=areas, least_cost=COSTS)
    return _run(folder, folder / "out")


RUNS = (second_month, hourly_week, made_up_weeks, valued_stores, balanced, sized)
