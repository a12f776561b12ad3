"""Whole runs against answers from separate implementations, a closed form and a publication."""

import json

import numpy as np
import pytest

from forebay.files import load_dataset
from planning import CASES
from running import run_jobs


def assert_matches(case, out, studies=None):
    expected = json.loads((case / "expected.json").read_text())
    tolerance = expected["relative_tolerance"]
    found = json.loads((out / "summary.json").read_text())["studies"]
    for name in studies or expected["studies"]:
        study, wanted = found[name], expected["studies"][name]
        assert study["lower_bound"] == pytest.approx(wanted["optimum"], rel=tolerance)
        if name != "risk-averse":
            assert study["expected_cost"] == pytest.approx(wanted["optimum"], rel=tolerance)
        for key in {"deficit_mwh", "gas_shortage_dam3"} & wanted.keys():
            assert study[key] == pytest.approx(wanted[key], abs=0.02)
        for key, values in wanted.get("gas_check", {}).items():
            assert study["gas_check"][key] == pytest.approx(values)
        for key, prices in wanted.get("first_stage", {}).items():
            for asset, interval in prices.items():
                low, high = np.transpose(interval)
                assert np.all(study["first_stage"][key][asset] >= low - 1e-3), (name, key, asset)
                assert np.all(study["first_stage"][key][asset] <= high + 1e-3), (name, key, asset)


@pytest.mark.parametrize("name", ["gas-check", "mixed", pytest.param("three-bus", marks=pytest.mark.long)])
def test_case_matches_its_answer(solved, name):
    assert_matches(CASES / name, solved(name))


def test_three_bus_with_every_store_matches_its_answer(tmp_path):
    assert_matches(CASES / "three-bus", run_jobs(CASES / "three-bus", tmp_path, "studies={D: {}}"), ["D"])


def test_three_brazilian_months_match_the_published_optimum(solved, shared):
    case = shared / "cases" / "brazil-3"
    assert_matches(case, solved(case))


def test_cost_parts_add_up_and_balances_close(solved):
    results = load_dataset(solved("mixed") / "integrated" / "simulation.nc")
    parts = (results["cost"] * results["weight"]).sum(["stage", "part"]) + results["buffer_cost"].sum("part")
    np.testing.assert_allclose(parts, results["total_cost"], rtol=1e-12)

    def total(name):
        return results[name].sum(results[name].dims[-1])

    made = total("hydro_mw") + total("thermal_mw") + total("deficit_mw")
    np.testing.assert_allclose(made, total("demand_mw") + total("line_loss_mw"), rtol=1e-8)
    used = sum(
        total(f"{name}_dam3_per_day") for name in ("gas_burn", "gas_demand", "gas_injection", "pipeline_loss")
    )
    np.testing.assert_allclose(
        total("gas_supply_dam3_per_day") + total("gas_shortage_dam3_per_day"), used, rtol=1e-8
    )
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in results.values())


def test_ignoring_gas_costs_more_on_the_same_paths(solved):
    real = load_dataset(solved("mixed") / "gas-blind" / "real_gas.nc")
    best = load_dataset(solved("mixed") / "integrated" / "simulation.nc")
    np.testing.assert_array_equal(real["inflow_m3s"], best["inflow_m3s"])
    assert real["total_cost"] @ real["probability"] > 1.01 * best["total_cost"] @ best["probability"]
    assert real["missed_final_dam3"].max() == 0
