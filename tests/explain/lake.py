"""Runs small cases month after month, in the test's own process."""

from forebay.analysis.explanation import summarise_explanation
from forebay.runs.previous import Previous
from planning import HM3_HOURS, write_case
from running import run_jobs

HOURS = HM3_HOURS
MONTHS = [f"2027-{month:02}" for month in range(1, 13)]


def write_month(
    folder, first, last, settings=None, level=30, demand=50, flows=(10, 30), gas=40, coal=25, **tables
):
    """One lake, a coal plant at 10 and a gas plant without a limit. 1 hm3 gives 1 MW for a month."""
    periods = MONTHS[first : last + 1]
    keys = {"horizon": {"start": periods[0]}}
    for key, value in (settings or {}).items():
        keys[key] = keys.get(key, {}) | value
    usual = {
        "buses": "name,deficit_cost_per_mwh;town,1000",
        "hydro": f"name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,town,60,{level},45,1",
        "thermal": f"name,bus,max_mw,cost_per_mwh;coal,town,{coal},10;gas,town,500,{gas}",
        "demand": "period,bus,mw;" + ";".join(f"{period},town,{demand}" for period in periods),
        "inflows": "period,outcome,hydro,m3s;"
        + ";".join(f"{period},{k},lake,{flow}" for period in periods for k, flow in enumerate(flows)),
    }
    tables = {name: text for name, text in (usual | tables).items() if text}
    return write_case(folder, len(periods), (HOURS,), keys, **tables)


def run(case, previous=None, *overrides, only=None):
    """The folder of results, without a report. A plan that follows another is not summarised unless asked."""
    out = case.with_name(f"{case.name}-results")
    but = ("report", "summarise") if previous else ("report",)
    return run_jobs(case, out, *overrides, previous=previous and Previous(previous, ""), only=only, but=but)


def told(out):
    return summarise_explanation(out / "explain.nc")
