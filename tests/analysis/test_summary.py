import json

import numpy as np
import pytest
import xarray as xr

from analysis.made_up import check_of, frame, make_case, make_settings, put, with_totals, write_study
from forebay.analysis.summary import summarise


def costing(thermal, probability, sampling="tree", buffer=0.0):
    """Scenario n spends thermal[n] in each of two stages, which is 1.5 times that in present value."""
    data = frame(probability, sampling=sampling, part=["thermal", "violations"], bus=["grid"])
    put(data, "cost", "part", [[[cost, 0]] for cost in thermal])
    return with_totals(data, buffer)


def studies(folder, **keys):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    text = summarise(folder, make_case(), make_settings(**keys)).model_dump_json()
    return json.loads(text, parse_constant=refuse)["studies"]


def test_a_study_with_no_assets_has_every_key(tmp_path):
    write_study(tmp_path / "base", costing([100, 200], [0.75, 0.25], buffer=4), "time_limit")
    (tmp_path / "stale").mkdir()
    found = studies(tmp_path)
    base = found["base"]
    assert list(found) == ["base"]
    assert base["expected_cost_ci95"] == [base["expected_cost"]] * 2 == [1.5 * 125 + 8] * 2
    assert base["cost_parts"] == {"thermal": 1.5 * 125 + 4, "violations": 4}
    assert base["buffer_cost_parts"] == {"thermal": 4, "violations": 4}
    assert (base["deficit_mwh"], base["curtailed_mwh"], base["gas_shortage_dam3"]) == (0, 0, 0)
    assert (base["converged"], base["gap"], base["gap_upper"]) == (False, 0.002, None)
    assert base["first_stage"]["gas_price_per_dam3"] == base["first_stage"]["water_value_per_hm3"] == {}
    assert not {"first_years", "gas_check", "cost_of_ignoring_gas"} & set(base)


def test_the_first_stage_is_the_mean_over_its_own_outcomes(tmp_path):
    first = frame([0.9, 0.1], stages=1, bus=["a", "b"], hydro=["lake"])
    put(first, "power_price_per_mwh", "block bus", [[[[10, 20], [30, 40]]], [[[110, 120], [130, 140]]]])
    put(first, "water_value_per_hm3", "hydro", [[[0]], [[50]]])
    write_study(tmp_path / "base", costing([1], [1]), first_stage=first)
    found = studies(tmp_path)["base"]["first_stage"]
    assert found["power_price_per_mwh"] == {"a": pytest.approx([20, 40]), "b": pytest.approx([30, 50])}
    assert found["water_value_per_hm3"] == {"lake": pytest.approx(5)}


def test_curtailment_and_the_years_of_historical_sequences(tmp_path):
    data = costing([1, 2], [0.5, 0.5], "historical")
    data = data.assign_coords(renewable=["wind", "sun"], first_year=("scenario", [1931, 1933]))
    put(data, "curtailed_mw", "block renewable", [[[[4, 2], [0, 0]]], [[[0, 0], [0, 0]]]])
    write_study(tmp_path / "base", data)
    base = studies(tmp_path)["base"]
    assert base["curtailed_mwh"] == 0.5 * 2 * 6 * 240
    assert (base["sampling"], base["first_years"]) == ("historical", [1931, 1933])


@pytest.mark.parametrize(
    ("stopped_by", "upper", "converged"),
    [("time_limit", 0.009, True), ("stall", 0.011, False), ("settled", np.nan, False)],
)
def test_convergence_follows_the_gaps_upper_limit_whatever_stopped_the_training(
    tmp_path, stopped_by, upper, converged
):
    facts = {"lower_bound": 90.0, "iterations": 3, "stopped_by": stopped_by, "tolerance": 0.01}
    facts |= {"gap": 0.002, "gap_upper": upper, "gap_kind": "risk_weighted"}
    write_study(tmp_path / "cautious", costing([1], [1]), policy=xr.Dataset(attrs=facts))
    found = studies(tmp_path, studies={"cautious": {"risk": {"cvar_weight": 0.5}}})["cautious"]
    assert (found["converged"], found["gap"], found["gap_kind"]) == (converged, 0.002, "risk_weighted")


def test_one_sampled_scenario_is_said_to_have_no_interval(tmp_path):
    write_study(tmp_path / "base", costing([2], [1], "sampled"))
    base = studies(tmp_path)["base"]
    assert (base["interval"], base["expected_cost_ci95"]) == ("none", [3, 3])


def test_a_gas_blind_study_without_a_twin_takes_its_shortage_from_the_check(tmp_path):
    blind = costing([1], [1])
    write_study(tmp_path / "blind", blind, gas_check=check_of(blind))
    (tmp_path / "blind" / "real_gas.nc").write_text("left by an earlier run")
    found = studies(tmp_path, studies={"blind": {"gas": "check"}})["blind"]
    assert found["gas_shortage_dam3"] == 2 * 3
    assert found["gas_check"]["shortfall_probability"] == [1, 1]
    assert "cost_of_ignoring_gas" not in found


def test_the_cost_of_ignoring_gas_is_paired(tmp_path):
    # Luck moves the cost by thousands, but the differences are 1.5 x (9, 10, 11, 10), with a standard
    # error of 1.5 x 0.40825; t(3) is 3.1824.
    luck, equal = np.array([1000, 5000, 200, 9000]), [0.25] * 4
    real = costing(luck + np.array([9, 10, 11, 10]), equal, "sampled")
    put(real, "deficit_mw", "block bus", [[1], [0]])
    blind = costing(luck / 2, equal, "sampled")
    write_study(tmp_path / "whole", costing(luck, equal, "sampled"))
    write_study(tmp_path / "blind", blind, gas_check=check_of(blind), real_gas=real)
    found = studies(tmp_path, studies={"whole": {}, "blind": {"gas": "check"}})["blind"][
        "cost_of_ignoring_gas"
    ]
    assert found["twin"] == "whole"
    assert found["cost"]["ci95"] == pytest.approx([15 - 1.9488, 15 + 1.9488], abs=1e-3)
    assert found["cost_parts"] == pytest.approx({"thermal": 15, "violations": 0})
    assert found["deficit_mwh"] == {"mean": 480, "ci95": [480, 480]}
    assert found["gas_shortage_dam3"]["mean"] == 0
