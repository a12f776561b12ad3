"""Prices, values and savings at kinks, against finite differences of the optimum, and storage targets."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from forebay.analysis.first_stage import summarise_first_stage
from forebay.case.settings import Risk
from forebay.files import load_dataset
from forebay.model.first_stage import Future, write_first_stage
from forebay.model.limit_savings import write_savings
from forebay.scenarios.inflows import build_inflows
from forebay.scenarios.process import inflow_process
from forebay.sddp.cuts import Policy
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.train import train
from planning import HM3_HOURS, prepare, write_case
from tiers import seeds

STEP = 0.01
# Place, share of its demand and cost, with gas counted in the MWh that it makes.
SHORTAGES = (("a", 1, 900), ("b", 0.25, 40), ("b", 0.75, 1000), ("c", 1, 1100), ("x", 1, 200), ("y", 1, 300))


def advised(folder, models, process, future):
    """Return the first stage as the summary has it, and the tree's savings if there are any."""
    gains = write_first_stage(folder / "first_stage.nc", models, process, future)
    if gains is not None:
        write_savings(folder / "savings.nc", models, gains, "tree")
    return summarise_first_stage(folder / "first_stage.nc"), gains


def alone(folder):
    """Return the first stage of a case that has no other, by its stage problem and no tree."""
    _, _, models, process = prepare(folder)
    return advised(folder, models, process, Future(Policy.untrained(models.problem, process)))[0]


def kinked_sizes(seed):
    """All are a few tens, so that plants, links and reservoirs are often filled exactly, or are idle."""
    most = dict.fromkeys(["ab", "bc", "ca", "y1", "y2"], 2) | dict.fromkeys(
        ["ba", "cb", "ac", "port", "rain"], 1
    )
    most |= dict.fromkeys(["coal", "oil", "ccgt", "well", "xy", "lake", "wet"], 3)
    most |= {f"{bus}{t}": 3 for bus in "abc" for t in (1, 2)} | dict.fromkeys(["x1", "x2", "yx"], 0)
    random = np.random.default_rng(seed)
    return {name: 10 * int(random.integers(0, tens + 1)) for name, tens in most.items()}


def kinked_case(folder, sizes):
    tables = {
        "buses": "name,deficit_cost_per_mwh;a,900;b,1000;c,1100",
        "deficit_tiers": "bus,share,cost_per_mwh;b,0.25,40",
        "lines": "name,from_bus,to_bus,max_mw,max_reverse_mw;"
        "ab,a,b,{ab},{ba};bc,b,c,{bc},{cb};ca,c,a,{ca},{ac}",
        "hydro": "name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,a,30,{lake},20,1",
        "thermal": "name,bus,max_mw,cost_per_mwh,gas_node,gas_dam3_per_mwh;"
        f"coal,a,{{coal}},11,,;oil,b,{{oil}},73,,;ccgt,c,{{ccgt}},2,y,{1 / 24}",
        "gas_nodes": "name,shortage_cost_per_dam3;x,4800;y,7200",
        "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;well,x,{well},168;port,y,{port},408",
        "pipelines": "name,from_node,to_node,max_dam3_per_day;xy,x,y,{xy}",
        "demand": "period,bus,mw;"
        + ";".join(f"2027-0{t},{bus},{{{bus}{t}}}" for t in (1, 2) for bus in "abc"),
        "gas_demand": "period,node,dam3_per_day;2027-01,y,{y1};2027-02,y,{y2}",
        "inflows": "period,outcome,hydro,m3s;2027-01,1,lake,{rain};2027-02,1,lake,0;2027-02,2,lake,{wet}",
    }
    filled = {name: text.format(**sizes) for name, text in tables.items()}
    return write_case(folder, 2, (HM3_HOURS,), {"horizon": {"discount_rate": 0.2}}, **filled)


def kinked_optimum(s):
    """Return the case's least cost for each hour of a stage, from a linear program written apart."""
    cost, most, terms, sides = [], [], [], {}
    later = 0.5 / 1.2 ** (1 / 12)
    for node, t, weight, inflow in (
        (0, 1, 1, s["lake"] + s["rain"]),
        (1, 2, later, 0),
        (2, 2, later, s["wet"]),
    ):
        sides |= {(node, place): s[f"{place}{t}"] for place in "abcxy"} | {(node, "lake"): -inflow}
        links = ("ab", "ba", "bc", "cb", "ca", "ac", "xy", "yx")
        for price, size, given, taken in [
            *((0, s[link], link[1], link[0]) for link in links),
            (11, s["coal"], "a", None),
            (73, s["oil"], "b", None),
            (2, s["ccgt"], "c", "y"),
            (7, s["well"], "x", None),
            (17, s["port"], "y", None),
            (0, 20, "a", "lake"),
            (0, None, None, "lake"),
            (0, 30, "kept", "lake"),
            *((price, share * s[f"{at}{t}"], at, None) for at, share, price in SHORTAGES),
        ]:
            cost.append(weight * price)
            most.append((0, size))
            terms.append({(node, given): 1, (node, taken): -1})
            if given == "kept" and not node:
                terms[-1] |= {(1, "lake"): 1, (2, "lake"): 1}
    matrix = [[column.get(row, 0) for column in terms] for row in sides]
    return linprog(cost, A_eq=matrix, b_eq=list(sides.values()), bounds=most).fun


@seeds(12, in_ci=2)
def test_every_figure_is_the_change_of_the_optimum_with_one_more_unit(tmp_path, seed):
    sizes = kinked_sizes(seed)
    _, _, models, process = prepare(kinked_case(tmp_path, sizes))
    first, optimum = advised(tmp_path, models, process, Future(None))[0], kinked_optimum(sizes)

    def rise(name):
        return pytest.approx((kinked_optimum(sizes | {name: sizes[name] + STEP}) - optimum) / STEP, abs=1e-4)

    for bus, (price,) in first.power_price_per_mwh.items():
        assert price == rise(f"{bus}1"), bus
    for node, (price,) in first.gas_price_per_dam3.items():
        assert price / 24 == rise(f"{node}1"), node
    assert -first.water_value_per_hm3["lake"] / HM3_HOURS == rise("lake")
    for kind, saved in load_dataset(tmp_path / "savings.nc").items():
        for name, saving in saved.to_series().items():
            assert -saving / HM3_HOURS == rise(name[::-1] if "reverse" in kind else name), (kind, name)


def test_buses_that_share_a_full_plant_each_have_the_price_of_their_own_next_unit(tmp_path):
    """In a DC loop with a full line, no one dual solution has the highest price at both `b` and `c`."""
    first = alone(
        write_case(
            tmp_path,
            buses="name,deficit_cost_per_mwh;a,1000;b,1000;c,1000;idle,700;empty,",
            lines="name,from_bus,to_bus,max_mw,reactance_pu;ab,a,b,99,0.1;ac,a,c,99,0.1;bc,b,c,10,0.1",
            thermal="name,bus,max_mw,cost_per_mwh;cheap,a,99,10;dear,c,99,42",
            demand="period,bus,mw;2027-01,c,30",
        )
    )
    prices = {bus: price for bus, (price,) in first.power_price_per_mwh.items()}
    assert prices == pytest.approx({"a": 10, "b": 10, "c": 42, "idle": 700, "empty": 1000})
    assert first.without_supply == {"power_price_per_mwh": ["empty"]}


def test_a_price_is_what_one_more_unit_in_the_demand_table_costs_as_the_tiers_widen(tmp_path):
    """At `a` the first tier is used up, and a plant is just full. At `b` all tiers are in use."""

    def case(name, a=50, b=40, city=30):
        return write_case(
            tmp_path / name,
            hours=(240,),
            buses="name,deficit_cost_per_mwh;a,900;b,1000",
            deficit_tiers="bus,share,cost_per_mwh;a,0.2,30;a,0.1,70;b,0.25,15;b,0.25,300",
            lines="name,from_bus,to_bus,max_mw,loss;ab,a,b,10,0.1",
            thermal="name,bus,max_mw,cost_per_mwh;coal,a,50,10;oil,a,99,90",
            demand=f"period,bus,mw;2027-01,a,{a};2027-01,b,{b}",
            gas_nodes="name,shortage_cost_per_dam3;city,5000",
            gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,city,30,200;port,city,9,450",
            gas_demand=f"period,node,dam3_per_day;2027-01,city,{city}",
        )

    def optimum(folder):
        _, _, models, process = prepare(folder)
        return solve_extensive(models.problem, process, Risk())

    first, before = alone(case("base")), optimum(tmp_path / "base")
    for name, size, price in (
        ("a", 50, 240 * first.power_price_per_mwh["a"][0]),
        ("b", 40, 240 * first.power_price_per_mwh["b"][0]),
        ("city", 30, 10 * first.gas_price_per_dam3["city"][0]),
    ):
        assert price == pytest.approx((optimum(case(name, **{name: size + STEP})) - before) / STEP, rel=1e-5)


def test_a_whole_plan_under_pressures_values_them_in_every_stage(tmp_path):
    """flow = sqrt(k (70^2 - 40^2)), whose slope by a pressure p is k p / flow."""
    case = write_case(
        tmp_path,
        2,
        hours=(240,),
        settings={"studies": {"base": {"gas_flow": "pressure"}}},
        gas_nodes="name,shortage_cost_per_dam3,demand_dam3_per_day,min_bar,max_bar;a,,,1,70;b,900,2000,40,70",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,a,5000,100",
        pipelines="name,from_node,to_node,max_dam3_per_day,weymouth_k;ab,a,b,5000,100",
    )
    first, _ = advised(tmp_path, *prepare(case)[2:], Future(None))
    assert first.gas_price_per_dam3 == {"a": [pytest.approx(100)], "b": [pytest.approx(900)]}
    saved = load_dataset(tmp_path / "savings.nc")["max_pressure_saving"].values
    assert saved == pytest.approx([2 * 8000 * 100 * 70 / np.sqrt(100 * (70**2 - 40**2)), 0], rel=1e-3)


def twin_lakes(folder):
    """Two stages need 100 hm3 each, and a dear plant makes up for the 70 that are lacking."""
    return prepare(
        write_case(
            folder,
            2,
            hours=(HM3_HOURS,),
            settings={"horizon": {"discount_rate": 0.1}},
            buses="name,deficit_cost_per_mwh;a,1000",
            hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;big,a,200,110,99,1;small,a,100,20,99,1",
            thermal="name,bus,max_mw,cost_per_mwh;dear,a,100,50",
            demand="period,bus,mw;2027-01,a,100;2027-02,a,100",
        )
    )[2:]


def test_equal_reservoirs_end_equally_full_within_their_range(tmp_path):
    """30 hm3 are left. The small lake can keep at most its 20, and must give 1 as the big one can give 99."""
    first, _ = advised(tmp_path, *twin_lakes(tmp_path), Future(None))
    big, small = first.targets["storage_hm3"].values()
    assert (big.level, small.level) == pytest.approx((20, 10))
    assert (*big.range, *small.range) == pytest.approx((11, 30, 0, 19))


def test_the_range_widens_with_what_counts_as_the_same_cost(tmp_path):
    """Each hm3 kept moves 50 an MWh of cost one stage earlier. Each hm3 spilled costs its worth."""
    models, process = twin_lakes(tmp_path)
    policy, worth = Policy.untrained(models.problem, process), 50 * HM3_HOURS
    policy.cuts[0].add(np.array([100 * worth, -worth, -worth]))
    discount = 1.1 ** (-1 / 12)
    first, _ = advised(tmp_path, models, process, Future(policy, 5 * worth * (1 - discount)))
    big, small = first.targets["storage_hm3"].values()
    assert (*big.range, *small.range) == pytest.approx((11 - 5 * (1 - discount) / discount, 35, 0, 20))
    assert (big.level, small.level) == pytest.approx((20, 10))


@pytest.mark.long
def test_the_examples_targets_agree_between_seeds(tmp_path):
    """The policy's own first decision leaves one reservoir empty with some seeds, and full with others."""
    settings, case, models, _ = prepare(Path(__file__).parents[2] / "resources/examples/marava")
    stage, found = models.problem.stages[0], []
    for seed in (1, 2, 3):
        process = inflow_process(build_inflows(case, settings.inflows, settings.uncertainty, seed))
        trained = train(models.problem, process, Risk(), settings.sddp.model_copy(update={"seed": seed}))
        policy = trained.to_dataset("USD").assign_attrs(tolerance=settings.sddp.gap)
        targets = advised(tmp_path, models, process, Future.of(models, process, policy))[0].targets
        named = {f"{level}[{name}]": it for level, own in targets.items() for name, it in own.items()}
        found.append([(named[name].level, *named[name].range) for name in models.problem.state_names])
    level, least, most = np.transpose(found, (2, 0, 1))
    assert (np.ptp(level, axis=0) <= 0.05 * (stage.upper - stage.lower)[stage.state_columns]).all()
    assert (least.max(axis=0) <= level + 1e-6).all() and (level <= most.min(axis=0) + 1e-6).all()
