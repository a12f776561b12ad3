"""Among equally cheap decisions, nothing is sent in a circle and no store cycles."""

import numpy as np
import pytest

from forebay.case.topology import islands, on_a_loop
from forebay.sddp.deterministic import expected, solve_whole
from planning import plan, write_case

GRID = {
    "buses": "name,deficit_cost_per_mwh;a,1000;b,1000;c,1000",
    "thermal": "name,bus,max_mw,cost_per_mwh;g,a,100,10",
    "demand": "period,bus,mw;2027-01,b,10;2027-01,c,10",
}
GAS = {
    "gas_nodes": "name,shortage_cost_per_dam3,demand_dam3_per_day,min_bar,max_bar;"
    "x,5000,,1,70;y,5000,10,1,70;z,5000,10,1,70",
    "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;w,x,100,200",
}


def both_ways(found, name):
    """Return a result of the simulation, and of the plan that is solved whole."""
    models = found.models
    solutions = solve_whole(models.problem, expected(found.process))
    whole = [models.unfold(name, models.read(t, it[None])) for t, it in enumerate(solutions)]
    return found[name], np.squeeze(whole)


def test_a_link_is_on_a_loop_if_its_ends_stay_joined_without_it():
    random = np.random.default_rng(1)
    for _ in range(60):
        start, end = random.integers(0, 9, (2, random.integers(1, 12)))
        without = (islands(9, np.delete(start, n), np.delete(end, n)) for n in range(len(start)))
        joined = [island[a] == island[b] for island, a, b in zip(without, start, end, strict=True)]
        assert on_a_loop(start, end).tolist() == joined


@pytest.mark.parametrize(
    ("lines", "flows"),
    [
        ("ab,a,b,500,,;bc,b,c,500,,;ca,c,a,500,,", [10, 0, -10]),
        ("ab,a,b,500,0,;bc,b,c,500,0,;ca,c,a,500,0,", [20, 10, 0]),
        ("ac,a,b,500,,0.1;dc,b,a,400,,;bc,b,c,500,,", [20, 0, 10]),
        ("ac,a,b,15,,0.1;dc,b,a,400,,;bc,b,c,500,,", [15, -5, 10]),
    ],
)
def test_power_takes_the_shortest_way(tmp_path, lines, flows):
    header = "name,from_bus,to_bus,max_mw,max_reverse_mw,reactance_pu;"
    for found in both_ways(plan(write_case(tmp_path, lines=header + lines, **GRID)), "line_flow_mw"):
        assert found == pytest.approx(flows)


@pytest.mark.parametrize(
    ("law", "pipes", "flows"),
    [
        ("transport", "xy,x,y,500,500,,;yz,y,z,500,500,,;zx,z,x,500,500,,", [10, 0, -10]),
        ("pressure", "xy,x,y,500,500,90,;yz,y,z,500,500,90,;back,z,x,500,,90,2", [20, 10, 0]),
        ("pressure", "xy,x,y,500,500,90,;yz,y,z,500,500,90,;valve,x,y,500,500,,", [20, 10, 0]),
    ],
)
def test_gas_takes_the_shortest_way(tmp_path, law, pipes, flows):
    header = "name,from_node,to_node,max_dam3_per_day,max_reverse_dam3_per_day,weymouth_k,max_compression;"
    case = write_case(
        tmp_path, settings={"studies": {"base": {"gas_flow": law}}}, pipelines=header + pipes, **GAS
    )
    assert plan(case)["pipeline_flow_dam3_per_day"] == pytest.approx(flows, abs=1e-6)


def test_stores_stand_idle_where_prices_are_level(tmp_path):
    case = write_case(
        tmp_path,
        3,
        hours=(100, 300),
        buses="name,deficit_cost_per_mwh;a,1000",
        demand="period,bus,mw;2027-01,a,50;2027-02,a,50;2027-03,a,50",
        thermal=GRID["thermal"],
        batteries="name,bus,max_mw,max_mwh,efficiency;cell,a,20,400,1",
        flexible_loads="name,bus,max_mw,max_moved_mwh_per_day;mill,a,10,50",
        pipelines="name,from_node,to_node,max_dam3_per_day,length_km,diameter_mm,line_pack_share;"
        "xy,x,y,500,100,500,0.2;xz,x,z,500,,,",
        gas_storage="name,node,max_dam3,initial_dam3,max_injection_dam3_per_day,max_withdrawal_dam3_per_day,"
        "cycle;fast,y,900,0,7,7,block;slow,z,900,0,7,7,stage",
        **GAS,
    )
    found = plan(case)
    for name in (
        "battery_charge_mw",
        "load_reduced_mw",
        "line_pack_dam3_per_day",
        "gas_injection_dam3_per_day",
    ):
        assert np.abs(both_ways(found, name)).max() < 1e-7, name
