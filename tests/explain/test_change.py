"""The split of the change, against closed forms and the extensive form."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from explain.lake import HOURS, run, told, write_month
from forebay.analysis.explanation import CAUSES
from forebay.case.case import Case
from forebay.case.settings import Risk
from forebay.files import load_dataset
from forebay.ingest.config.read import load_settings
from forebay.sddp.extensive import solve_extensive
from planning import prepare

RATE = {"horizon": {"discount_rate": 0.2}}


def optimum(case):
    _, _, models, process = prepare(case)
    return solve_extensive(models.problem, process, Risk())


def parts(move):
    return {cause: part.mean for cause, part in move.parts.items() if part.mean}


def adds_up(move):
    total = move.before.mean + sum(part.mean for part in move.parts.values()) + move.rest.mean
    return total == pytest.approx(move.after.mean, rel=1e-12)


def known_first(first, last, flows=(10, 30)):
    """Inflows whose first month is certain, so that the level after it is too."""
    rows = [
        f"2027-{m + 1:02},{k},lake,{q}" for m in range(max(first, 1), last + 1) for k, q in enumerate(flows)
    ]
    return ";".join(["period,outcome,hydro,m3s", *["2027-01,0,lake,20"] * (first == 0), *rows])


@pytest.fixture(scope="module")
def january(tmp_path_factory):
    """Its results, and the level with which it ends January."""
    out = run(write_month(tmp_path_factory.mktemp("months") / "jan", 0, 3, RATE, inflows=known_first(0, 3)))
    return out, float(load_dataset(out / "base/simulation.nc")["storage_hm3"][0, 0, 0])


@pytest.fixture(scope="module")
def february(january):
    """The case that goes on just as January's plan expected, its results, and its optimum."""
    before, level = january
    assumed = f"period,quantity,name,value,source;2027-01,storage_hm3,lake,{level},plan"
    case = write_month(before.with_name("feb"), 1, 3, RATE, level=level, observations=assumed)
    return case, told(run(case, before)), optimum(case)


def test_where_nothing_changed_every_part_is_zero_and_nothing_is_left(february):
    _, found, cost = february
    assert (found.periods, found.previous_start) == (["2027-02", "2027-03", "2027-04"], "2027-01")
    assert (found.inputs, found.assets, found.settings, found.limits) == ([], [], [], [])
    assert list(found.cost.parts) == list(CAUSES) and not parts(found.cost)
    assert found.cost.before.mean == pytest.approx(cost, rel=1e-7)
    assert abs(found.cost.rest.mean) < 1e-7 * cost
    assert found.hindsight is None


def test_a_change_in_demand_alone_is_all_in_demand(january, february, tmp_path):
    case = write_month(tmp_path / "feb", 1, 3, RATE, level=january[1], demand=58)
    found = told(run(case, january[0]))
    assert parts(found.cost) == {"demand": pytest.approx(optimum(case) - february[2], rel=1e-7)}
    assert abs(found.cost.rest.mean) < 1e-7 * found.cost.after.mean
    assert found.cost.parts["demand"].ci95 == (found.cost.parts["demand"].mean,) * 2
    (change,) = found.inputs
    assert (change.column, change.name, change.before, change.after) == ("demand_mw", "town", 50, 58)
    assert change.share == pytest.approx(8 / 58)


def test_each_part_is_the_difference_of_two_extensive_forms(january, february, tmp_path):
    edits = {
        "storage": {"level": january[1] + 9},
        "hydrology": {"flows": (4, 18, 33)},
        "fuel_prices": {"gas": 55},
        "availability": {"thermal": "name,bus,max_mw,cost_per_mwh;gas,town,20,55;oil,town,8,90"},
        "other": {"buses": "name,deficit_cost_per_mwh;town,700"},
    }
    data, costs = {}, [february[2]]
    for cause, edit in edits.items():
        data |= edit
        costs.append(optimum(write_month(tmp_path / cause, 1, 3, RATE, **data)))
    found = told(run(tmp_path / "other", january[0]))
    assert parts(found.cost) == pytest.approx(dict(zip(edits, np.diff(costs), strict=True)), rel=1e-6)
    assert adds_up(found.cost) and adds_up(found.power_price_per_mwh)
    assert [(it.table, it.added, it.removed) for it in found.assets] == [("thermal", ["oil"], ["coal"])]


def test_with_other_blocks_what_cannot_be_paired_counts_as_other(january, february, tmp_path):
    """Nor is a reservoir that has gone a change in storage or hydrology."""
    hydro = "name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;pond,town,20,5,45,1"
    keys = RATE | {"blocks": {"hours": [100, HOURS - 100]}}
    inflows = known_first(1, 3, (20,)).replace("lake", "pond")
    case = write_month(tmp_path / "feb", 1, 3, keys, hydro=hydro, inflows=inflows)
    found = told(run(case, january[0]))
    assert found.limits == ["other_blocks"] and "demand" not in found.cost.parts
    assert parts(found.cost) == {"other": pytest.approx(found.cost.after.mean - february[2], rel=1e-6)}


def test_what_follows_the_shared_months_has_its_value_in_a_deterministic_gas_blind_plan_too(tmp_path):
    """Gas is always at the margin, and ten times dearer in April, which the first plan did not reach."""
    keys = {"studies": {"base": {"deterministic": "whole", "gas": "check"}}}
    data = {
        "flows": (1, 3),
        "thermal": "name,bus,max_mw,gas_node,gas_dam3_per_mwh;gas,town,500,hub,0.2",
        "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;well,hub,9000,200",
        "gas_nodes": "name,reference_price_per_dam3;hub,200",
        "changes": "table,name,column,from,value;gas_nodes,hub,reference_price_per_dam3,2027-04,2000",
    }
    before = run(write_month(tmp_path / "jan", 0, 2, keys, demand=200, level=0, **data))
    case = write_month(tmp_path / "feb", 1, 3, keys, demand=203, level=10, **data)
    found = told(run(case, before, only=["ingest", "scenarios", "formulate", "train", "simulate", "explain"]))
    # All water is kept for April, so more of it at the start saves nothing in February and March.
    assert "initial_hm3" in [it.column for it in found.inputs]
    assert found.cost.parts["storage"].mean == pytest.approx(0, abs=1e-3)
    assert found.cost.parts["demand"].mean == pytest.approx(2 * HOURS * 3 * 40)
    assert found.cost.after.mean == pytest.approx(2 * HOURS * 203 * 40)
    assert adds_up(found.cost) and not found.limits


def test_common_paths_measure_a_part_far_better_than_two_simulations_do(tmp_path):
    """A fitted model after a wet January. Gas is always at the margin, and all water is used at once."""
    random = np.random.default_rng(5)
    months = [f"{year}-{month:02}" for year in range(2007, 2027) for month in range(1, 13)]
    flows = 20 + np.convolve(random.normal(0, 3, 242), [1, 0.7, 0.4], "valid")
    history = "period,hydro,m3s;" + ";".join(f"{m},lake,{q:.2f}" for m, q in zip(months, flows, strict=True))
    keys = RATE | {
        "inflows": {"model": "par", "max_order": 2, "outcomes": 8},
        "sddp": {"stop": "limit", "max_iterations": 5},
        "simulation": {"scenarios": 30},
        "explain": {"scenarios": 20, "iterations": 8},
    }
    data = {"level": 0, "inflows": ""}
    before = run(write_month(tmp_path / "jan", 0, 3, keys, demand=200, inflow_history=history, **data))
    wet = history + ";2027-01,lake,35"
    found = told(
        run(write_month(tmp_path / "feb", 1, 3, keys, demand=202, inflow_history=wet, **data), before)
    )
    cost, weights = found.cost, 1.2 ** -(np.arange(3) / 12)
    assert found.scenarios == 20 and set(parts(cost)) == {"hydrology", "demand"}
    assert cost.parts["demand"].mean == pytest.approx(weights.sum() * HOURS * 2 * 40, rel=1e-6)
    assert cost.parts["hydrology"].ci95[1] < 0
    assert 0 < np.ptp(cost.parts["hydrology"].ci95) < np.ptp(cost.change.ci95)
    assert cost.rest.ci95[0] < 0 < cost.rest.ci95[1] and adds_up(cost)
    assert (found.hindsight.count, found.hindsight.above) == (1, 1)


def test_a_change_of_risk_is_listed(january, february, tmp_path):
    before = shutil.copytree(january[0], tmp_path / "jan")
    keys = load_settings(february[0], ["studies.base.risk.cvar_weight=1"]).model_dump(mode="json")
    stored = json.loads((before / "summary.json").read_text())
    (before / "summary.json").write_text(json.dumps(stored | {"settings": keys}))
    found = told(run(february[0], before, "explain.enabled=false", only=["explain"]))
    assert [(it.key, it.before, it.after) for it in found.settings] == [("study.risk.cvar_weight", 1, 0)]
    assert (found.limits, found.cost.parts) == (["not_asked"], None)


@pytest.mark.parametrize("limit", ["no_shared_periods", "other_currency", "unreadable"])
def test_what_cannot_be_compared_is_named(january, february, tmp_path, limit):
    before = shutil.copytree(january[0], tmp_path / "jan")
    if limit == "unreadable":
        (before / "case.nc").write_bytes((before / "case.nc").read_bytes()[:200])
        (before / "explain.nc").write_text("cut short")
    else:
        case = Case.load(before / "case.nc")
        time = case.time.assign_attrs(currency="EUR")
        if limit == "no_shared_periods":
            time = time.assign(period=time["period"].str.replace("2027", "2026"))
        replace(case, time=time).save(before / "case.nc")
    found = told(run(february[0], before, only=["explain"]))
    assert found.limits == [limit, *["fans_lost"] * (limit == "unreadable")] and found.cost is None
