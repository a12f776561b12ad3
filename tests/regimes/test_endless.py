"""A horizon that repeats, against closed forms and long unrolled programs, and studies that end on it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from forebay.case.settings import Risk
from forebay.sddp.extensive import solve_extensive
from planning import HM3_HOURS, plan, prepare, write_case
from regimes.valley import DEMAND, FIRST, MOVES, by_hand, history, run, unrolled, valley


def endless(repeat, iterations=150, rate=1.0, **more):
    horizon = {"repeat": repeat, "discount_rate": rate}
    return {"horizon": horizon, "sddp": {"stop": "limit", "max_iterations": iterations}} | more


@pytest.mark.parametrize(("weight", "tail"), [(0.5, 0.5), pytest.param(0.0, 1.0, marks=pytest.mark.long)])
def test_without_storage_the_cost_is_that_of_a_markov_reward_process(tmp_path, weight, tail):
    """value = cost + discount x chances @ value, where CVaR moves chance to the dearer regime."""
    thermal = "name,bus,max_mw,cost_per_mwh;coal,town,500,30"
    changes = "table,name,column,from,value,regime;thermal,coal,cost_per_mwh,2027-01,80,crisis"
    keys = endless(1, studies={"base": {"risk": {"cvar_weight": weight, "cvar_tail": tail}}})
    result = plan(valley(tmp_path, 1, keys, hydro="", thermal=thermal, changes=changes, inflows=()))

    def weighed(chances):
        crisis = (1 - weight) * chances[..., 1] + weight * np.minimum(chances[..., 1] / tail, 1)
        return np.stack([1 - crisis, crisis], axis=-1)

    costs = np.array([30, 80]) * DEMAND[0] * HM3_HOURS
    values = np.linalg.solve(np.eye(2) - 2 ** (-1 / 12) * weighed(MOVES), costs)
    assert result.training.lower_bound == pytest.approx(weighed(FIRST) @ values, rel=1e-7)
    assert result.cost == pytest.approx(FIRST @ values, rel=1e-7)


def test_weeks_that_recur_keep_their_discount(tmp_path):
    horizon = {"start": "2027-01-04", "step": "week", "buffer_stages": 1, "repeat": 2, "discount_rate": 1}
    tables = {
        "buses": "name,deficit_cost_per_mwh;town,10",
        "demand": "period,bus,mw;2027-01-04,town,1;2027-01-11,town,2;2027-01-18,town,5",
    }
    keys = {"horizon": horizon, "sddp": {"stop": "limit", "max_iterations": 40}}
    result, week = plan(write_case(tmp_path, 2, settings=keys, **tables)), 2 ** (-7 / 365.25)
    expected = 1000 * (1 + (2 * week + 5 * week**2) / (1 - week**2))
    assert [result.training.lower_bound, result.cost] == pytest.approx([expected] * 2, rel=1e-7)


@pytest.mark.parametrize("repeat", [3, pytest.param(4, marks=pytest.mark.long)])
def test_alternating_regimes_reach_the_optimum_of_a_long_unrolled_program(tmp_path, repeat):
    """With three stages that recur, each is in the other regime on every second lap. 2^-25 is left out."""
    tables = {
        "regimes": "name,probability;calm,1;crisis,0",
        "transitions": "from_regime,to_regime,probability;calm,crisis,1;crisis,calm,1",
    }
    result = plan(valley(tmp_path, 4, endless(repeat), inflows=(70,), **tables))
    optimum = by_hand(unrolled(4, repeat, 300), np.eye(2)[0], np.eye(2)[::-1], (70,), rate=1.0)
    assert [result.training.lower_bound, result.cost] == pytest.approx([optimum] * 2, rel=1e-6)


@pytest.mark.long
def test_lags_go_round_the_cycle(tmp_path):
    keys = endless(3, 250, inflows={"model": "par", "outcomes": 1})
    result = plan(valley(tmp_path, 4, keys, (), plain=True, inflow_history=history(30)))
    order = unrolled(4, 3, 280)
    line = replace(result.process, stages=tuple(result.process.stages[t] for t in order), explicit_graph=None)
    assert len(line.lag_names) > 1
    optimum = solve_extensive(result.models.problem.only(order), line, Risk())
    assert result.training.lower_bound == pytest.approx(optimum, rel=1e-5)


@pytest.mark.long
def test_final_levels_and_terminal_values_hold_at_no_stage(tmp_path):
    hydro = (
        "name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s,final_hm3,terminal_value_per_hm3;"
        "lake,town,120,60,100,1,120,1e6"
    )
    result = plan(valley(tmp_path, 2, endless(2), (55,), plain=True, hydro=hydro))
    optimum = by_hand(unrolled(2, 2, 300), np.eye(2)[0], np.eye(2), (55,), rate=1.0)
    assert result.training.lower_bound == pytest.approx(optimum, rel=1e-6)
    assert any("final_hm3 and terminal_value_per_hm3 have no effect" in it for it in result.case.warnings)


@pytest.mark.long
def test_a_contract_is_settled_in_every_lap(tmp_path):
    """Two months owe 2 x 1,000 dam3 and use 2 x 100, so each lap pays for 1,800 more at its end."""
    tables = {
        "gas_nodes": "name,shortage_cost_per_dam3,demand_dam3_per_day;city,900,100",
        "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;well,city,5000,7",
        "gas_contracts": "name,supply,yearly_min_dam3,year_starts,max_makeup_dam3;deal,well,12000,1,0",
    }
    result, month = plan(write_case(tmp_path, 3, (24,), endless(2), **tables)), 2 ** (-1 / 12)
    expected = 7 * (1000 + (100 * month + 1900 * month**2) / (1 - month**2))
    assert result.training.lower_bound == pytest.approx(expected, rel=1e-6)
    assert any("not whole contract years of deal" in it for it in result.case.warnings)


@pytest.mark.long
def test_a_finite_study_ends_on_the_cuts_of_an_endless_one(tmp_path):
    """Its optimum is then the endless one's, with lags and regimes. It can be foreseen and planned whole."""
    studies = {
        "finite": {"ends_on": "endless", "foresight": {"scenarios": "all"}},
        "endless": {},
        "mean": {"ends_on": "endless", "deterministic": "whole"},
    }
    keys = endless(2, 120, inflows={"model": "par", "outcomes": 2}, studies=studies)
    case = valley(tmp_path / "case", 2, keys, (), inflow_history=history(30))
    assert len(prepare(case)[3].lag_names) > 1
    found = json.loads((run(case, tmp_path / "out") / "summary.json").read_text())["studies"]
    bound, finite = found["endless"]["lower_bound"], found["finite"]
    assert [finite["lower_bound"], finite["expected_cost"]] == pytest.approx([bound] * 2, rel=1e-3)
    assert found["endless"]["expected_cost"] == pytest.approx(bound, rel=1e-3)
    assert finite["cost_parts"]["terminal_value"] > 0.8 * bound
    assert 0.9 * bound < finite["perfect_foresight"]["cost"]["mean"] <= finite["expected_cost"] * (1 + 1e-9)
    assert found["mean"]["expected_cost"] == pytest.approx(found["mean"]["lower_bound"])
    assert found["mean"]["expected_cost"] == pytest.approx(bound, rel=0.1)
    assert {it["ends_on"] for it in found.values()} == {"endless"}


@pytest.mark.long
def test_one_study_alone_can_be_endless(tmp_path):
    studies = {"finite": {"ends_on": "endless"}, "endless": {"set": {"horizon.repeat": 2}}}
    case = valley(tmp_path / "case", 3, endless(0, studies=studies), (55,), plain=True)
    found = json.loads((run(case, tmp_path / "out") / "summary.json").read_text())["studies"]
    optimum = by_hand(unrolled(3, 2, 300), np.eye(2)[0], np.eye(2), (55,), rate=1.0)
    assert [it["expected_cost"] for it in found.values()] == pytest.approx([optimum] * 2, rel=1e-6)
