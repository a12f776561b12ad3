"""Every step of the workflow knows each stage's regime."""

import json

import numpy as np
import pytest

from forebay import open_results
from forebay.case.regimes import chain_of, in_regime
from forebay.errors import InputError
from forebay.files import load_dataset
from forebay.ingest.read import check_case
from forebay.roll.forward import roll
from forebay.runs.previous import Previous
from planning import HM3_HOURS, write_case
from regimes.valley import CHANGES, FIRST, INFLOWS, INITIAL, MOVES, REGIMES, by_hand, run, valley


def summary(out):
    return json.loads((out / "summary.json").read_text())


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """Coal has a price for each month, which a crisis overrides. One study plans for the mean."""
    folder = tmp_path_factory.mktemp("regimes")
    prices = "".join(f"thermal,coal,cost_per_mwh,2027-0{n},2027-0{n},30,;" for n in (1, 2, 3))
    rows = CHANGES.partition(";")[2].replace("2027-01,", "2027-01,,")
    studies = {"base": {"foresight": {"scenarios": "all"}}, "mean": {"deterministic": "whole"}}
    changes = f"table,name,column,from,to,value,regime;{prices}{rows}"
    case = valley(folder / "case", settings={"studies": studies}, changes=changes)
    return case, run(case, folder / "out")


def test_the_summary_has_each_regimes_chances_and_means(month):
    base = summary(month[1])["studies"]["base"]
    crisis = base["regimes"]["crisis"]
    chances = [(FIRST @ np.linalg.matrix_power(MOVES, t))[1] for t in range(3)]
    assert crisis["probability"] == pytest.approx(chances)
    assert crisis["simulated_share"] == pytest.approx(np.mean(chances))
    data = load_dataset(month[1] / "base/simulation.nc")
    weights = data["probability"] * (data["regime_name"][data["regime"]] == "crisis")
    assert crisis["cost"] == pytest.approx(float(data["cost"].sum("part").weighted(weights).mean()))
    assert "regimes" not in summary(month[1])["studies"]["mean"]


def test_foresight_knows_the_regimes_to_come(month):
    data = load_dataset(month[1] / "base/foresight.nc")
    for regime, inflow in enumerate(INFLOWS):
        steady = (data["regime"] == regime) & np.isclose(
            data["inflow_m3s"][..., 0], inflow * (1, 0.6)[regime]
        )
        expected = by_hand(range(3), np.eye(2)[regime], np.eye(2), (inflow,))
        assert data["total_cost"][steady.all("stage")].item() == pytest.approx(expected)


def test_a_deterministic_plan_has_the_expected_inputs(month):
    data, crisis = load_dataset(month[1] / "mean/simulation.nc"), np.array([0.3, 0.32, 0.328])
    assert data["inflow_m3s"].values.ravel() == pytest.approx(45 * (1 - 0.4 * crisis))
    assert data["demand_mw"].values.ravel() == pytest.approx((1 + 0.1 * crisis) * [90, 110, 100])


def test_water_values_by_regime_are_the_slopes_of_the_hand_written_program(month):
    study = open_results(month[1]).studies["base"]
    values = [study.water_values(regime=name).item() for name in ("calm", "crisis")]
    slopes = [
        (by_hand(range(3), it) - by_hand(range(3), it, start=INITIAL + 0.01)) / 0.01 for it in np.eye(2)
    ]
    assert values == pytest.approx(slopes, rel=1e-4)
    assert study.water_values().item() == pytest.approx(FIRST @ slopes, rel=1e-4)
    assert study.summary["first_stage"]["water_value_per_hm3"]["lake"] == pytest.approx(
        FIRST @ slopes, rel=1e-4
    )
    with pytest.raises(InputError, match="Did you mean `crisis`"):
        study.water_values(1, regime="crises")


def test_a_roll_moves_the_chances_on_and_keeps_each_regimes_prices(month, tmp_path):
    roll(month[0], tmp_path / "next", month[1])
    case = check_case(tmp_path / "next")[1]
    assert chain_of(case).first == pytest.approx(FIRST @ MOVES)
    costs = [in_regime(case, n).thermal["cost_per_mwh"].values[:, 0].tolist() for n in (0, 1)]
    assert costs == [[30] * 3, [80] * 3]
    with pytest.raises(InputError, match="`war` is not a regime"):
        roll(month[0], tmp_path / "other", month[1], regime="war")


@pytest.mark.long
def test_the_next_plan_starts_warm_and_explains_the_regime_that_came(month, tmp_path):
    roll(month[0], tmp_path / "next", month[1], regime="crisis")
    out = run(
        tmp_path / "next", tmp_path / "out", Previous(month[1], ""), ["studies.base.foresight.scenarios=0"]
    )
    assert load_dataset(out / "base/policy.nc").attrs["warm_start_paths"] > 0
    told = summary(out)["since_previous"]
    assert not told["limits"]
    assert [it["table"] for it in told["inputs"]] == ["regimes"]
    parts = {cause: it["mean"] for cause, it in told["cost"]["parts"].items()}
    assert parts.pop("other") > 0
    assert not any(parts.values())


@pytest.mark.long
def test_the_gas_steps_meet_each_scenarios_regime(tmp_path):
    """The plant wants 480 dam3/day. A crisis halves the pipe, and leaves pressure for only 180."""
    changes = "pipelines,trunk,max_dam3_per_day,2027-01,240,crisis;gas_nodes,field,max_bar,2027-01,41,crisis"
    case = write_case(
        tmp_path / "case",
        2,
        settings={"studies": {"blind": {"gas": "check"}, "integrated": {}}},
        buses="name,deficit_cost_per_mwh;town,1000",
        demand="period,bus,mw;2027-01,town,100;2027-02,town,100",
        thermal="name,bus,max_mw,cost_per_mwh,gas_node,gas_dam3_per_mwh;"
        "ccgt,town,100,0,city,0.2;oil,town,100,200,,",
        gas_nodes="name,reference_price_per_dam3,min_bar,max_bar;field,150,0,70;city,150,40,70",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,field,2000,150",
        pipelines="name,from_node,to_node,max_dam3_per_day,weymouth_k;trunk,field,city,500,400",
        **REGIMES | {"changes": f"table,name,column,from,value,regime;{changes}"},
    )
    out, crisis = run(case, tmp_path / "out"), np.array([0.3, 0.32])
    blind, integrated = summary(out)["studies"].values()
    assert blind["gas_check"]["shortfall_probability"] == pytest.approx(crisis)
    assert blind["gas_check"]["expected_shortfall_mw"] == pytest.approx(50 * crisis)
    assert integrated["congestion"]["pipelines"]["trunk"]["full_share"] == pytest.approx(crisis.mean())
    real = load_dataset(out / "blind/real_gas.nc")
    in_crisis = real["regime"].values
    assert real["thermal_mw"].sel(thermal="oil", block=1).values == pytest.approx(50 * in_crisis)
    for study in ("blind", "integrated"):
        lost = load_dataset(out / study / "pressure_check.nc")["plant_shortfall_mw"].sum("thermal")
        assert lost.values == pytest.approx(12.5 * in_crisis, abs=0.1)


@pytest.mark.long
def test_a_policy_that_knows_no_regimes_can_meet_them(tmp_path):
    studies = {"base": {}, "aware": {"layer": "crises"}, "unaware": {"layer": "crises", "policy": "base"}}
    case = valley(tmp_path / "case", settings={"studies": studies}, plain=True)
    (case / "crises").mkdir()
    for name, text in REGIMES.items():
        (case / "crises" / f"{name}.csv").write_text(text.replace(";", "\n"))
    found = summary(run(case, tmp_path / "out"))["studies"]
    assert found["aware"]["expected_cost"] == pytest.approx(by_hand(range(3)))
    assert found["unaware"]["expected_cost"] > found["aware"]["expected_cost"] + HM3_HOURS
