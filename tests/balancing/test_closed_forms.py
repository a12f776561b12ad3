"""Small systems whose answers can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from balancing.cases import BATTERY, PLANT, TOWN, WIND, case_of, of, run
from forebay.analysis.balancing import summarise_run
from forebay.case.balancing import Balancing
from forebay.case.power_nodes import Nodes
from forebay.short_term.balancing.forecasts import ProcessForecasts

FUELLED = PLANT | {"process_cost_per_mwh": 20, "gen_efficiency": 0.4}


def test_a_battery_trades_where_the_spread_beats_its_losses():
    battery = BATTERY | {"load_efficiency": 0.8, "gen_efficiency": 0.9}
    nodes = [PLANT | {"price": "market"}, TOWN, battery]
    tree = run(nodes, {"town": [3.0] * 4, "market": [50.0, 100, 80, 100]}, lookahead_steps=2)
    # Of 2 MWh bought, 1.44 come back: worth it at 50 against 100, but not at 80.
    assert of(tree, "gen_mw", "plant") == pytest.approx([5, 1.56, 3, 3])
    assert summarise_run(tree).cost == pytest.approx(250 + 156 + 240 + 300)


def test_among_equal_plans_wind_is_stored_at_once_and_used_at_once():
    tree = run([FUELLED, TOWN, WIND, BATTERY], {"town": [1.0] * 10, "wind": [3.0] * 5 + [0] * 5})
    assert of(tree, "level_mwh", "battery") == pytest.approx([2, 4, 4, 4, 4, 3, 2, 1, 0, 0])


@pytest.mark.parametrize(
    ("forecast", "unserved"), [("perfect", 0), ("persistence", 2), ("given", 1), ("noisy", 0)]
)
def test_only_a_foreseen_peak_is_met_from_store(forecast, unserved):
    town = TOWN | {"curtailable": "yes", "forecast": "guess"}
    nodes = [FUELLED | {"max_gen_mw": 4}, town, BATTERY | {"load_efficiency": 0.8}]
    profiles = {"town": [1.0, 1, 6, 1], "guess": [9.0, 1, 5, 1]}
    summary = summarise_run(run(nodes, profiles, forecast=forecast, forecast_error=0))
    assert summary.unserved_mwh == pytest.approx(unserved)
    assert summary.cost == pytest.approx(50 * (7 + (2 - unserved) / 0.8) + 1000 * unserved)


def test_noisy_errors_grow_with_the_lead():
    keys = Balancing(forecast="noisy", forecast_error=0.1, error_hours=0.5, lookahead_steps=5)
    forecasts = ProcessForecasts(Nodes.of(case_of([WIND])), pd.DataFrame({"wind": np.ones(4000)}), keys)
    errors = np.array([forecasts.ahead(step)[:, 0] - 1 for step in range(4000)])
    assert errors.std(axis=0) == pytest.approx(0.1 * np.sqrt(1 - np.exp(-np.arange(5))), rel=0.06)


def test_a_slow_plant_starts_early():
    plant = FUELLED | {"gen_ramp_mw_per_h": 2, "gen_ramp_down_mw_per_h": 9, "initial_gen_mw": 0}
    tree = run([plant, TOWN, WIND], {"town": [5.0] * 5, "wind": [5.0, 5, 5, 0, 5]})
    assert of(tree, "gen_mw", "plant") == pytest.approx([0, 1, 3, 5, 0])


@pytest.mark.parametrize("objective", ["money", "quadratic"])
def test_what_cannot_hold_is_missed_least_and_reported(objective):
    plant = FUELLED | {"min_gen_mw": 2, "max_gen_mw": 4, "gen_weight": 1}
    summary = summarise_run(run([plant, TOWN], {"town": [3.0, 7, 0.5]}, objective=objective))
    found = [(miss.unit, miss.limit, miss.first[11:13], miss.largest_mw) for miss in summary.misses]
    assert found == [
        ("town", "forced_waste", "01", pytest.approx(3)),
        ("plant", "below_minimum", "02", pytest.approx(1.5)),
    ]
    assert (summary.unserved_mwh, summary.failed_steps) == (pytest.approx(3), 0)


@pytest.mark.parametrize(("converters", "curtailed"), [(1, 2), (2, 1)])
def test_only_two_converters_can_burn_a_surplus(converters, curtailed):
    store = BATTERY | {"initial_mwh": 4, "load_efficiency": 0.5, "converters": converters}
    tree = run([WIND | {"waste_cost_per_mwh": 10}, store], {"wind": [2.0] * 2}, lookahead_steps=1)
    assert of(tree, "waste_mw", "wind") == pytest.approx([curtailed] * 2)


def test_a_converter_ramps_down_before_it_turns_round():
    store = BATTERY | {
        "initial_mwh": 3,
        "initial_gen_mw": 2,
        "gen_ramp_mw_per_h": 1.5,
        "load_efficiency": 0.5,
    }
    tree = run(
        [WIND | {"waste_cost_per_mwh": 10}, TOWN, store],
        {"wind": [5.0] * 2, "town": [1.0] * 2},
        lookahead_steps=1,
    )
    assert of(tree, "gen_mw", "battery") - of(tree, "load_mw", "battery") == pytest.approx([0.5, -2])
    assert not summarise_run(tree).misses


def test_an_idle_store_decays_to_its_steady_level():
    tank = BATTERY | {"initial_mwh": 4, "steady_mwh": 1, "self_discharge": 0.3}
    tree = run([tank], {}, steps=5)
    assert of(tree, "level_mwh", "battery") == pytest.approx(1 + 3 * np.exp(-0.3 * np.arange(1, 6)))


def test_flows_split_by_reactance_and_lose_by_resistance():
    ends = ("ab", "ac", "cb")
    lines = [{"name": it, "from_bus": it[0], "to_bus": it[1], "max_mw": 100} for it in ends]
    lines = [line | {"reactance_pu": 0.1, "resistance_pu": 0.01} for line in lines]
    near = PLANT | {"name": "near", "bus": "b", "max_gen_mw": 99, "gen_cost_per_mwh": 90}
    nodes = [FUELLED | {"max_gen_mw": 500}, near, TOWN | {"bus": "b", "max_load_mw": 500}]
    tree = run(nodes, {"town": [200.0]}, lines)
    assert tree["line_flow_mw"].values[0] == pytest.approx([100, 50, 50])
    assert of(tree, "gen_mw", "near") == pytest.approx([50])
    # One per unit of flow: g delta^2 = 0.01 / 0.0101 * 0.1^2.
    assert tree["resistive_loss_mw"].values[0] == pytest.approx(np.array([1, 0.25, 0.25]) / 1.01)


@pytest.mark.parametrize(
    ("unit", "keys", "final_hz"),
    [
        ({}, {"imbalance_mw": 0.1, "damping": 0, "seconds": 4}, 50 - 4 * 0.05),  # eq. 8 alone
        ({}, {"imbalance_mw": -0.1, "damping": 2, "seconds": 10}, 50 + 0.5 * (1 - np.exp(-1))),
        ({"droop": 0.05}, {"imbalance_mw": 1, "damping": 2, "seconds": 200}, 50 - 1 / (4 + 0.2)),
        (
            {"droop": 0.05},
            {"imbalance_mw": 5.5, "damping": 2, "seconds": 400},
            50 - 0.5 / 0.2,
        ),  # 5 MW in reserve
    ],
)
def test_frequency(unit, keys, final_hz):
    tree = run([FUELLED | {"inertia_s": 5} | unit, TOWN], {"town": [5.0]}, frequency=keys)
    found = summarise_run(tree).frequency
    assert found.rate_hz_per_s == pytest.approx(-keys["imbalance_mw"] * 50 / (2 * 5 * 10))
    assert found.final_hz == pytest.approx(final_hz, abs=1e-5)


def test_a_collapsing_frequency_stops_at_zero():
    tree = run([FUELLED | {"inertia_s": 5}, TOWN], {"town": [5.0]}, frequency={"imbalance_mw": 250})
    assert summarise_run(tree).frequency.extreme_hz == 0


@pytest.mark.parametrize("objective", ["money", "quadratic"])
@pytest.mark.parametrize("loss", [0, 0.05])
@pytest.mark.parametrize("reactance", [None, 0.1])
def test_no_power_circles_for_nothing(objective, loss, reactance):
    """Wind is to spare. What the towns take can reach them on no more than two lines."""
    ends = {"ab": {"loss": loss}, "bc": {"reactance_pu": reactance}, "ca": {"reactance_pu": reactance}}
    lines = [
        {"name": it, "from_bus": it[0], "to_bus": it[1], "max_mw": 500} | own for it, own in ends.items()
    ]
    nodes = [WIND, TOWN | {"bus": "b"}, TOWN | {"name": "village", "bus": "c"}, BATTERY | {"level_weight": 1}]
    tree = run(nodes, {"town": [1.0, 2, 1], "wind": [9.0] * 3}, lines, objective=objective)
    flows = tree["line_flow_mw"].values
    assert ((flows.min(axis=1) < 1e-9) & (flows.max(axis=1) > -1e-9)).all()
    assert (abs(flows).max(axis=1) <= 2 * np.array([1, 2, 1]) / (1 - loss) + 1e-6).all()
    fed = (tree["gen_mw"] - tree["load_mw"]).sum("power_node")
    assert fed.values == pytest.approx(tree["line_loss_mw"].sum("line").values, abs=1e-6)
