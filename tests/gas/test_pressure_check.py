from shutil import copytree

import numpy as np
from pytest import approx

from forebay.analysis.gas_check import summarise_check
from forebay.analysis.pressure_check import summarise_pressures
from forebay.files import load_dataset
from forebay.gas import redispatch
from forebay.gas.check import check_gas
from forebay.gas.pressure_check import check_pressures
from forebay.ingest.config.read import load_settings
from forebay.runs.jobs import plan_jobs
from planning import CASES, plan, write_case

NODES = "name,shortage_cost_per_dam3,min_bar,max_bar,demand_dam3_per_day"
SUPPLY = "name,node,max_dam3_per_day,cost_per_dam3"
PIPES = "name,from_node,to_node,max_dam3_per_day,max_reverse_dam3_per_day,weymouth_k,max_compression"
# In the case `pressure`, 24 x sqrt(70^2 - 40^2) dam3/day reach the city, and 600 are not for power.
DELIVERABLE_MW = (24 * np.sqrt(70**2 - 40**2) - 600) / 4.8


def checked(result, gas_check=None):
    check_pressures(result.folder / "pressure_check.nc", result.case, result.results, gas_check)
    return summarise_pressures(load_dataset(result.folder / "pressure_check.nc"))


def gas_only(folder, nodes, pipes, supply="well,well,1000,10", **tables):
    tables |= {"gas_nodes": f"{NODES};{nodes}", "pipelines": f"{PIPES};{pipes}"}
    return plan(write_case(folder, hours=(24,), gas_supply=f"{SUPPLY};{supply}", **tables))


def reference(tmp_path, name, study):
    folder = copytree(CASES / name, tmp_path / name)
    if "check" in study:
        nodes = "name,shortage_cost_per_dam3,min_bar,max_bar,reference_price_per_dam3"
        (folder / "gas_nodes.csv").write_text(f"{nodes}\nfield,,20,70,\nhub,,20,70,\ncity,1,40,70,150\n")
    return plan(folder, f"studies={{base: {{{study}}}}}")


def gas_check(result):
    path, study = result.folder / "gas_check.nc", result.settings.studies["base"]
    check_gas(path, result.case, result.results, result.settings.penalties, 1, study)
    return load_dataset(path)


def test_a_plan_within_capacities_is_proved_impossible_and_cut_to_the_closed_form(tmp_path):
    check = checked(reference(tmp_path, "pressure", "gas_flow: transport"))
    assert check.share_of_time == {"works": 0, "impossible": 1, "none_found": 0}
    assert [*check.dispatched_mw, *check.deliverable_mw] == approx([250, DELIVERABLE_MW], rel=1e-4)
    assert check.gas_shortage_dam3 == approx(0, abs=1e-6)
    assert [place.name for place in check.places] == ["city"]


def test_on_a_random_mesh_a_plan_with_pressures_passes_and_serves_what_the_check_says_can_be(tmp_path):
    random, size, blocks = np.random.default_rng(3), 10, 2
    links = [(random.integers(node), node) for node in range(1, size)]
    links += [random.choice(size, 2, replace=False) for _ in range(5)]
    kinds = ["{},,0.01,0"] * 5 + ["{},1.3,0,0.02", ",1.2,0,0.01", ",,0,0"]
    pipes = (
        f"p{i},n{a},n{b},{random.uniform(1500, 3000)},{random.choice([0, 2000, 2000])},"
        + random.choice(kinds).format(random.uniform(3, 40))
        for i, (a, b) in enumerate(links)
    )
    demand = (
        f"2027-01,{block},n{node},{random.uniform(0, 260 * block)}"
        for block in range(1, blocks + 1)
        for node in range(1, size)
    )
    case = write_case(
        tmp_path,
        hours=(24,) * blocks,
        pipelines=";".join([f"{PIPES},loss,compressor_fuel", *pipes]),
        gas_nodes=";".join([NODES, *(f"n{i},1000,{random.uniform(30, 50)},70," for i in range(size))]),
        gas_demand=";".join(["period,block,node,dam3_per_day", *demand]),
        gas_supply=f"{SUPPLY};field,n0,6000,10;lng,n5,100,20",
    )
    loose = plan(case)
    check = checked(loose)
    exact = plan(case, "studies={base: {gas_flow: pressure}}", "sddp.max_iterations=1")
    assert checked(exact).share_of_time["works"] == 1
    extra = exact["gas_shortage_dam3_per_day"].sum() - loose["gas_shortage_dam3_per_day"].sum()
    assert extra > 1
    assert check.gas_shortage_dam3 == approx(extra, rel=0.01)


def test_a_gas_blind_plan_is_judged_by_its_gas_check(tmp_path):
    result = reference(tmp_path, "pressure", "gas: check")
    delivered = gas_check(result)
    assert not delivered["shortfall_mw"].any()
    assert checked(result, delivered).deliverable_mw == approx([DELIVERABLE_MW], rel=1e-4)


def test_the_gas_check_obeys_pressures_when_asked_and_blames_them(tmp_path):
    result = reference(tmp_path, "pressure", "gas: check, gas_flow: pressure")
    delivered = gas_check(result)
    (cause,) = summarise_check(delivered).causes
    assert (cause.kind, cause.name) == ("pressure", "city")
    assert cause.expected_shortfall_mw == approx(250 - DELIVERABLE_MW, rel=1e-4)
    assert checked(result, delivered).share_of_time["works"] == 1


def test_a_store_goes_without_before_any_demand_does(tmp_path):
    """The plan sends 250 to the town and 100 to the store, but the pipe can carry only 300."""
    store = (
        "name,node,max_dam3,initial_dam3,final_dam3,max_injection_dam3_per_day,max_withdrawal_dam3_per_day"
    )
    nodes, pipes = "well,,0,50,0;town,1000,40,60,250", "line,well,town,500,0,100,"
    check = checked(gas_only(tmp_path, nodes, pipes, gas_storage=f"{store};cave,town,900,0,100,200,200"))
    assert [check.not_stored_dam3, check.gas_shortage_dam3] == approx([50, 0], abs=0.01)


def test_a_ratio_between_idle_and_full_is_found(tmp_path):
    """Idle, the town gets 30 bar; at full ratio, 84."""
    result = gas_only(tmp_path, "well,,50,50,0;town,1000,55,60,400", "line,well,town,500,0,100,1.86")
    assert checked(result).share_of_time["works"] == 1


def test_the_search_finds_a_route_that_no_quick_attempt_does(tmp_path):
    """The plan avoids the lossy regulated link, but the pipe can carry only 300 of the 400."""
    pipes = f"{PIPES},loss;line,well,town,500,0,100,,0;bypass,well,town,500,0,,,0.01"
    nodes, supply = f"{NODES};well,,0,50,0;town,1000,40,60,400", f"{SUPPLY};well,well,1000,10"
    result = plan(write_case(tmp_path, gas_nodes=nodes, gas_supply=supply, pipelines=pipes))
    assert result["pipeline_flow_dam3_per_day"] == approx([400, 0])
    assert checked(result).share_of_time["works"] == 1


def test_another_source_saves_the_demand_but_not_the_plan(tmp_path):
    nodes, supply = "well,,0,50,0;town,1000,40,60,400", "well,well,1000,10;lng,town,60,50"
    check = checked(gas_only(tmp_path, nodes, "line,well,town,500,0,100,", supply))
    assert check.share_of_time["impossible"] == 1
    assert check.gas_shortage_dam3 == approx(400 - 300 - 60, rel=1e-3)
    assert check.places[0].lowest_bar == approx(30, abs=0.01)


def test_a_failure_is_called_impossible_only_with_a_proof(tmp_path, monkeypatch):
    """Two thirds take the short pipe, so 150 of 155 arrive. The first relaxation cannot see that."""
    pipes = "short,well,town,100,100,400,;out,well,hill,500,500,200,;in,hill,town,500,500,200,"
    result = gas_only(tmp_path, "well,,30,70,0;hill,,30,70,0;town,1000,30,70,155", pipes)
    proved = checked(result)
    monkeypatch.setattr(redispatch, "_MOST_IN_DEPTH", 0)
    unproved = checked(result)
    assert proved.share_of_time["impossible"] == unproved.share_of_time["none_found"] == 1
    assert [proved.gas_shortage_dam3, unproved.gas_shortage_dam3] == approx([5, 5], abs=0.1)
    assert [(place.kind, place.name) for place in proved.places] == [("pipeline", "short")]


def test_only_a_case_that_may_have_pipe_constants_gets_the_job(tmp_path):
    def has_job():
        return any(job.step == "pressure_check" for job in plan_jobs(case, load_settings(case, ())))

    case = copytree(CASES / "pressure", tmp_path / "case")
    pipes = case / "pipelines.csv"
    pipes.write_text(pipes.read_text().upper(), encoding="utf-16")
    assert has_job()
    pipes.write_text("name,from_node,to_node,max_dam3_per_day\ntrunk,field,city,2000\n")
    assert not has_job()
