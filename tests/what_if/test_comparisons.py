"""Whole runs: against the edited case run alone, against the exact optimum, and against SciPy."""

import shutil

import numpy as np
import pytest
from scipy import stats

from forebay.analysis.results import read_results
from forebay.analysis.summary import Summary
from forebay.case.case import Case
from forebay.errors import InputError
from forebay.files import load_dataset, write_netcdf
from forebay.ingest.config.read import load_settings
from forebay.report.document import Figure, ReportTable
from forebay.report.sections import what_if
from planning import HM3_HOURS, plan, write_case
from what_if.studies import run

PERIODS = ["2027-01", "2027-02", "2027-03"]
DRY = {"scale": {"table": "inflows", "from": "2027-02", "factor": 0.5}}


def valley(folder, studies, later=1.0):
    flows = [(1, 40)] + [(m, later * flow) for m in (2, 3) for flow in (20, 60, 110)]
    return write_case(
        folder,
        3,
        hours=(HM3_HOURS,),
        settings={"studies": {"base": {}} | studies},
        buses="name,deficit_cost_per_mwh;grid,1000",
        demand="period,bus,mw;" + ";".join(f"{period},grid,100" for period in PERIODS),
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,grid,150,60,120,1",
        thermal="name,bus,max_mw,cost_per_mwh;coal,grid,20,30;oil,grid,30,200",
        inflows="period,outcome,hydro,m3s;"
        + ";".join(f"2027-0{month},{k},lake,{flow}" for k, (month, flow) in enumerate(flows)),
    )


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    root = tmp_path_factory.mktemp("exact")
    studies = {
        "unforeseen": DRY | {"policy": "base", "against": "dry"},
        "dry": DRY,
        "same": {"policy": "base"},
        "load": {"scale": {"table": "demand", "factor": "sweep"}, "sweep": [1.2, 1.1], "policy": "same"},
    }
    return root, run(valley(root / "case", studies), root / "out")


def test_a_study_costs_what_the_edited_case_does_alone(exact, tmp_path):
    summary, alone = exact[1], plan(valley(tmp_path, {}, later=0.5))
    found, base = summary["what_if"]["dry"], summary["studies"]["base"]["expected_cost"]
    assert summary["studies"]["dry"]["expected_cost"] == pytest.approx(alone.cost, rel=1e-7)
    assert found["cost"]["ci95"] == pytest.approx([alone.cost - base] * 2, rel=1e-6)
    assert sum(found["cost_parts"].values()) == pytest.approx(alone.cost - base, rel=1e-6)
    assert (found["against"], found["interval"], found["gas_price_per_dam3"]) == ("base", "exact", None)


def test_the_price_difference_is_that_of_the_simulations(exact):
    dry, base = (load_dataset(exact[0] / "out" / name / "simulation.nc") for name in ("dry", "base"))
    more = base["probability"].values @ np.squeeze((dry - base)["power_price_per_mwh"].values)
    found = exact[1]["what_if"]["dry"]
    assert more.min() > 0
    assert [it["mean"] for it in found["power_price_by_stage"]] == pytest.approx(more)
    assert found["power_price_per_mwh"]["mean"] == pytest.approx(more.mean())


def test_a_borrowed_policy_repeats_its_own_system_and_claims_no_bound(exact):
    same, base = (load_dataset(exact[0] / "out" / name / "simulation.nc") for name in ("same", "base"))
    assert same.equals(base)
    found = exact[1]["studies"]["same"]
    assert set(found) == {*exact[1]["studies"]["base"], "policy"}
    assert (found["lower_bound"], found["iterations"], found["stopped_by"]) == (None, 0, "borrowed")


def test_a_borrowed_policy_does_worse_than_the_optimum(exact):
    summary = exact[1]
    regret = summary["studies"]["unforeseen"]["expected_cost"] - summary["studies"]["dry"]["lower_bound"]
    assert regret > 1000
    assert summary["what_if"]["unforeseen"]["cost"]["mean"] == pytest.approx(regret, rel=1e-5)


def test_the_report_shows_the_alterations_the_differences_and_the_curve(exact):
    (root, summary), out = exact, exact[0] / "out"
    settings, case = load_settings(root / "case"), Case.load(out / "case.nc")
    results = read_results(out, case, settings, Summary.model_validate(summary), {})
    blocks = list(what_if.section(results))
    altered, costs = [block for block in blocks if isinstance(block, ReportTable)][:2]
    assert [
        "load",
        "Power demand",
        "\N{MULTIPLICATION SIGN} 1.2; \N{MULTIPLICATION SIGN} 1.1",
        "throughout",
    ] in altered.rows
    assert {row[0]: row[1] for row in costs.rows}.items() >= {"unforeseen": "dry", "dry": "base"}.items()
    line = next(block for block in blocks if isinstance(block, Figure)).panels[0].series[-1]
    low, high = (summary["what_if"][f"load {value}"]["cost"]["mean"] for value in (1.1, 1.2))
    assert (line.x, line.y[1] / line.y[0]) == ([1.1, 1.2], pytest.approx(high / low))
    (sentence,) = what_if.finding(results)
    assert "higher than in “base”" in sentence.text


def test_the_interval_is_the_paired_one_and_narrower_than_the_unpaired(exact, tmp_path):
    out = shutil.copytree(exact[0] / "out", tmp_path / "out")
    jobs = ("simulate.base", "simulate.load 1.1", "summarise")
    what_ifs = run(exact[0] / "case", out, "simulation.scenarios=40", only=jobs)["what_if"]
    costs = [load_dataset(out / it / "simulation.nc")["total_cost"].values for it in ("load 1.1", "base")]
    found = what_ifs["load 1.1"]["cost"]["ci95"]
    assert found == pytest.approx(stats.ttest_rel(*costs).confidence_interval())
    assert np.ptp(found) < np.ptp(stats.ttest_ind(*costs).confidence_interval())
    # Against a whole tree, only the baseline's own error is left.
    own = stats.ttest_1samp(costs[1], 0).confidence_interval()
    assert not what_ifs["dry"]["paired"]
    assert np.ptp(what_ifs["dry"]["cost"]["ci95"]) == pytest.approx(np.ptp(own))


def test_a_policy_for_other_states_is_refused_by_the_job_too(exact, tmp_path):
    out = shutil.copytree(exact[0] / "out", tmp_path / "out")
    write_netcdf(out / "base/policy.nc", load_dataset(out / "base/policy.nc").assign_coords(state=["pond"]))
    with pytest.raises(InputError, match=r"studies\.same\.policy: `base` has other states"):
        run(exact[0] / "case", out, only=["train.same"])
