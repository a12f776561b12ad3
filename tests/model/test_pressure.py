import json
from shutil import copytree

import numpy as np
import pytest
from scipy.optimize import minimize

from forebay.case.settings import Risk
from forebay.errors import InputError
from forebay.ingest.read import check_case
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.gap import sampled_values
from forebay.sddp.solvers.piecewise.local import LocalSolver
from forebay.sddp.sweeps import Sweeps
from forebay.sddp.task import TrainingTask
from planning import CASES, plan, write_case

PRESSURE = {"studies": {"base": {"gas_flow": "pressure"}}}
NODES, SUPPLY = (
    "name,shortage_cost_per_dam3,min_bar,max_bar,demand_dam3_per_day",
    "name,node,max_dam3_per_day,cost_per_dam3",
)
PIPES = "name,from_node,to_node,max_dam3_per_day,max_reverse_dam3_per_day,weymouth_k,max_compression"
SIZED = "name,from_node,to_node,max_dam3_per_day,weymouth_k,length_km,diameter_mm"


def assert_exact(result):
    """Every pipe obeys the Weymouth relation itself, and every pressure its limits."""
    found, pipes, nodes = result.results, result.case.pipelines, result.case.gas_nodes
    flow, bar = found["pipeline_flow_dam3_per_day"], found["pressure_bar"]
    start, end = (bar.sel(gas_node=pipes[side]) for side in ("from_node", "to_node"))
    inlet = np.sqrt(end**2 + flow * abs(flow) / pipes["weymouth_k"])
    assert float((start - inlet).max()) < 0.005
    assert float((inlet - start * pipes["max_compression"].fillna(1)).max()) < 0.005
    assert float(abs(inlet - found["inlet_bar"]).max()) < 0.005
    assert ((bar >= nodes["min_bar"] - 1e-5) & (bar <= nodes["max_bar"] + 1e-5)).all()


def loop(folder, study=None):
    """Two thirds of the flow take the short pipe, whose capacity is 100. So 150 of 200 arrive."""
    return write_case(
        folder,
        hours=(24,),
        settings={"studies": {"base": {"gas_flow": "pressure", **(study or {})}}},
        gas_nodes=f"{NODES}; well,1000,30,70,0; town,1000,30,70,200",
        gas_supply=f"{SUPPLY}; well,well,1000,10",
        pipelines=f"{PIPES}; short,well,town,100,100,400,; long,well,town,500,500,100,",
    )


@pytest.mark.parametrize("name", ["pressure", "belgium"])
def test_reference_cases_match_with_exact_pressures(tmp_path, name):
    expected = json.loads((CASES / name / "expected.json").read_text())["studies"]["pressure"][
        "expected_cost"
    ]
    result = plan(copytree(CASES / name, tmp_path / name), "studies={base: {gas_flow: pressure}}")
    assert result.cost == pytest.approx(expected, rel=1e-4)
    assert result.training.lower_bound == pytest.approx(expected, rel=1e-3)
    assert_exact(result)


def test_parallel_pipes_share_the_flow_as_their_constants_say(tmp_path):
    result = plan(loop(tmp_path))
    assert result.results["pipeline_flow_dam3_per_day"].values.ravel() == pytest.approx([100, 50], rel=1e-4)
    assert result.results["gas_price_per_dam3"].values.ravel() == pytest.approx([10, 1000], rel=1e-4)
    assert result.training.lower_bound == pytest.approx(150 * 10 + 50 * 1000, rel=1e-3)


def test_a_gap_that_cannot_close_is_reported_and_prices_follow_the_loop(tmp_path):
    """In the triangle, `ab` is full. More demand at b takes more from c and less from a."""
    case = write_case(
        tmp_path,
        hours=(24,),
        settings=PRESSURE,
        gas_nodes=f"{NODES}; a,1000,30,70,0; b,1000,30,70,190; c,1000,30,70,0",
        gas_supply=f"{SUPPLY}; cheap,a,1000,10; dear,c,1000,50",
        pipelines=f"{PIPES}; ab,a,b,100,100,100,; ac,a,c,500,500,100,; cb,c,b,500,500,100,",
    )
    result, round_c = plan(case), np.sqrt(100**2 - 90**2)
    assert_exact(result)
    assert result.cost == pytest.approx(10 * (100 + round_c) + 50 * (90 - round_c), rel=1e-4)
    price = result.results["gas_price_per_dam3"].values.ravel()
    assert price == pytest.approx([10, 50 + 40 * 90 / round_c, 50], rel=1e-2)
    facts = result.training.facts()
    assert facts["stopped_by"] == "stall"
    assert facts["gap"] == pytest.approx(result.cost / facts["lower_bound"] - 1, rel=1e-3)
    assert facts["gap"] > 1e-4
    sweeps = Sweeps(TrainingTask(result.models.problem, result.process, Risk(), result.settings.sddp))
    (sampled,) = sampled_values(sweeps, range(1))
    assert sampled / facts["lower_bound"] - 1 == pytest.approx(facts["gap"], rel=1e-3)


@pytest.mark.parametrize(("segments", "drop"), [(1, 0.3), (2, 0.15), (5, 0.1)])
def test_given_segments_are_chords(tmp_path, segments, drop):
    """A flow of 0.3 of the most, whose exact drop is 0.09 of the largest."""
    case = write_case(
        tmp_path,
        settings={"studies": {"base": {"gas_flow": "pressure", "pipe_segments": segments}}},
        gas_nodes=f"{NODES}; well,1000,50,50,0; town,1000,30,70,400",
        gas_supply=f"{SUPPLY}; well,well,1000,10; local,town,280,1",
        pipelines=f"{PIPES}; pipe,well,town,1000,0,100,",
    )
    bar = plan(case).results["pressure_bar"].values.ravel()
    assert bar[0] ** 2 - bar[1] ** 2 == pytest.approx(drop * 1600, rel=1e-3)


def test_a_compressor_burns_gas_and_its_ratio_limits_the_flow(tmp_path):
    case = write_case(
        tmp_path,
        settings=PRESSURE,
        gas_nodes=f"{NODES}; well,1000,20,40,0; town,1000,40,70,1000",
        gas_supply=f"{SUPPLY}; well,well,1000,10",
        pipelines=f"{PIPES},compressor_fuel; pipe,well,town,1000,0,100,1.25,0.02",
    )
    found = plan(case).results
    assert found["pipeline_flow_dam3_per_day"].item() == pytest.approx(10 * np.sqrt(50**2 - 40**2), rel=1e-4)
    assert found["gas_supply_dam3_per_day"].item() == pytest.approx(306, rel=1e-4)


def test_a_least_pressure_that_nothing_can_hold_is_reported(tmp_path):
    case = write_case(
        tmp_path,
        settings=PRESSURE,
        gas_nodes=f"{NODES}; well,1000,20,40,0; town,1000,50,70,10",
        gas_supply=f"{SUPPLY}; well,well,1000,10",
        pipelines=f"{PIPES}; pipe,well,town,1000,0,100,",
    )
    assert plan(case).results["missed_pressure_bar2"].values.ravel() == pytest.approx([0, 900], abs=0.01)


def meshed(folder, seed):
    random, count = np.random.default_rng(seed), 6
    ends = [(random.integers(n), n) for n in range(1, count)] + [(0, 5), (2, 4), (1, 3)]
    k, most = random.uniform(20, 200, len(ends)), random.uniform(100, 400, len(ends))
    demand, cost = random.uniform(50, 250, count), random.permutation([10, 40, 90, 0, 0, 0])
    write_case(
        folder,
        hours=(24,),
        settings=PRESSURE,
        gas_nodes=NODES + "".join(f";n{n},1000,45,60,{demand[n]}" for n in range(count)),
        gas_supply=SUPPLY + "".join(f";s{n},n{n},700,{cost[n]}" for n in range(count) if cost[n]),
        pipelines=PIPES
        + "".join(f";p{i},n{a},n{b},{most[i]},{most[i]},{k[i]}," for i, (a, b) in enumerate(ends)),
    )
    leaves = np.array([np.eye(count)[a] - np.eye(count)[b] for a, b in ends])

    def broken(v):  # flows, supplies and shortages in hundreds, and squared pressures in thousands
        flow, supply, short, squared = np.split(v, np.cumsum([len(ends), count, count]))
        return np.append(
            supply + short - demand / 100 - flow @ leaves, leaves @ squared - 10 * flow * abs(flow) / k
        )

    price = np.concatenate([0 * k, cost, np.full(count, 1000), np.zeros(count)]) / 1000
    low = np.concatenate([-most / 100, np.zeros(2 * count), np.full(count, 2.025)])
    high = np.concatenate([most / 100, 7.0 * (cost > 0), demand / 100, np.full(count, 3.6)])
    given = {
        "bounds": list(zip(low, high, strict=True)),
        "constraints": {"type": "eq", "fun": broken},
        "tol": 1e-9,
    }
    tries = [minimize(price.dot, random.uniform(low, high), jac=lambda _: price, **given) for _ in range(4)]
    return 1e5 * min(one.fun for one in tries if one.success)


@pytest.mark.parametrize("seed", range(4))
def test_meshed_networks_cost_no_more_than_a_nonlinear_solver_finds(tmp_path, seed):
    best, result = meshed(tmp_path, seed), plan(tmp_path)
    assert_exact(result)
    assert result.training.lower_bound <= best * (1 + 1e-6)
    assert result.cost == pytest.approx(best, rel=1e-3)


def test_branching_finds_what_the_local_search_does_not(tmp_path, monkeypatch):
    best, search = meshed(tmp_path, 1), LocalSolver.search
    monkeypatch.setattr(
        LocalSolver, "search", lambda *given: None if given[-1] in (2.0, 0.1) else search(*given)
    )
    assert plan(tmp_path, "sddp.stop=limit", "sddp.max_iterations=1").cost == pytest.approx(best, rel=1e-3)


def test_uncertain_inflows_are_planned_within_the_pressures(tmp_path):
    inflows = "".join(f";2027-0{m},{k},river,{m3s}" for m in (1, 2, 3) for k, m3s in enumerate((5, 20, 45)))
    case = write_case(
        tmp_path,
        stages=3,
        hours=(300, 420),
        settings=PRESSURE,
        buses="name,deficit_cost_per_mwh; grid,900",
        demand="period,block,bus,mw"
        + "".join(f";2027-0{m},1,grid,90;2027-0{m},2,grid,50" for m in (1, 2, 3)),
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s; river,grid,150,60,70,1",
        inflows="period,outcome,hydro,m3s" + inflows,
        thermal="name,bus,max_mw,gas_node,gas_dam3_per_mwh; plant,grid,90,town,0.2",
        gas_nodes=f"{NODES}; well,9000,30,50,0; town,9000,30,50,130",
        gas_supply=f"{SUPPLY}; well,well,1000,100",
        pipelines=f"{PIPES}; one,well,town,900,900,25,; two,well,town,900,900,9,",
    )
    result = plan(case)
    assert result.results["pipeline_flow_dam3_per_day"].sum("pipeline").max() == pytest.approx(320, rel=1e-4)
    relaxed = solve_extensive(result.models.problem, result.process, Risk())
    assert result.training.lower_bound == pytest.approx(relaxed, rel=1e-6)
    assert relaxed * (1 - 1e-9) <= result.cost <= relaxed * 1.001
    assert_exact(result)


def test_pipe_constants_follow_the_general_flow_equation(tmp_path):
    """Menon's form: m3/day = 1.1494e-3 (Tb / Pb) sqrt(drop / (G T L Z f)) D^2.5, in kPa, K, km and mm."""
    case = write_case(
        tmp_path,
        settings={"gas_properties": {"relative_density": 0.65, "temperature_c": 20, "compressibility": 0.88}},
        gas_nodes=f"{NODES}; a,1000,30,70,0; b,1000,30,70,10",
        pipelines=f"{SIZED},roughness_mm; p,a,b,1e4,,60,476,0.03",
    )
    friction = 4 / (4 * np.log10(3.7 * 476 / 0.03)) ** 2
    flow = 1.1494e-3 * 288.15 / 101.325 * np.sqrt(1e4 / (0.65 * 293.15 * 60 * 0.88 * friction)) * 476**2.5
    assert check_case(case)[1].pipelines["weymouth_k"].item() == pytest.approx((flow / 1000) ** 2, rel=3e-3)


@pytest.mark.parametrize(
    ("nodes", "pipe", "words"),
    [
        ("a,1000,30,,0", "100,,", "max_bar"),
        ("a,1000,30,70,0", ",,", "is empty for every pipeline"),
        ("a,1000,30,70,0", ",50,", "diameter_mm"),
        ("a,1000,30,70,0", ",50,0.3", "millimetres"),
    ],
)
def test_what_pressures_need_is_asked_for(tmp_path, nodes, pipe, words):
    case = write_case(
        tmp_path,
        settings=PRESSURE,
        gas_nodes=f"{NODES}; {nodes}; b,1000,30,70,10",
        pipelines=f"{SIZED}; p,a,b,100,{pipe}",
    )
    with pytest.raises(InputError, match=words):
        check_case(case)


def test_no_gas_is_lost_on_purpose_to_lower_a_pressure(tmp_path):
    """The detour carries 50, and so the direct pipe 50 x sqrt(2). Losing gas at `mid` would let more pass."""
    folder = write_case(
        tmp_path,
        hours=(24,),
        settings={"studies": {"base": {"gas_flow": "pressure"}}, "sddp": {"max_iterations": 1}},
        gas_nodes="name,shortage_cost_per_dam3,max_bar,demand_dam3_per_day;"
        "well,,70,; mid,,70,; spur,,70,; town,1000,70,200",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3; well,well,1000,10",
        pipelines="name,from_node,to_node,max_dam3_per_day,max_reverse_dam3_per_day,weymouth_k,loss;"
        "direct,well,town,500,0,100,; out,well,mid,500,0,100,; back,mid,town,50,0,100,;"
        "spur,mid,spur,500,500,100,0.1",
    )
    result, arrives = plan(folder), 50 * (1 + 2**0.5)
    assert result["pipeline_loss_dam3_per_day"].sum() == pytest.approx(0, abs=1e-6)
    assert result.cost == pytest.approx(10 * arrives + 1000 * (200 - arrives), rel=1e-3)
