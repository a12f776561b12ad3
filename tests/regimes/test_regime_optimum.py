"""Policies under regimes, against a program written by hand and against cases with plain `changes`."""

import numpy as np
import pytest

from forebay.case.schema import ASSET_TABLES
from forebay.case.settings import Risk, Simulation
from forebay.ingest.read import check_case
from forebay.scenarios.paths import simulation_paths
from forebay.scenarios.process import inflow_process
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.paths import nodes_along, noise_along
from planning import inflows_of, plan, prepare, random_case, with_flexibility
from regimes.valley import FIRST, MOVES, by_hand, history, moves_seen, valley

STAYING = "from_regime,to_regime,probability\na,a,1\nb,b,1\n"


@pytest.mark.parametrize(("weight", "tail"), [(0.0, 1.0), (0.6, 0.25)])
def test_a_chain_reaches_the_optimum_of_a_program_written_by_hand(tmp_path, weight, tail):
    risk = {"cvar_weight": weight, "cvar_tail": tail}
    result = plan(valley(tmp_path, settings={"studies": {"base": {"risk": risk}}}))
    optimum = by_hand(range(3), weight=weight, tail=tail)
    assert result.training.lower_bound == pytest.approx(optimum, rel=1e-7)
    regimes, chances = result["regime"], result["probability"]
    assert len(chances) == 4**3
    assert np.bincount(regimes[:, 0], chances) == pytest.approx(FIRST)
    assert moves_seen(regimes, chances) == pytest.approx(MOVES)
    assert set(np.round(result["inflow_m3s"][regimes == 1], 6)) == {12, 42}
    if not weight:
        assert result.cost == pytest.approx(optimum, rel=1e-7)


def _optimum(folder):
    _, _, models, process = prepare(folder)
    return solve_extensive(models.problem, process, Risk())


def _rich_case(folder, seed):
    """Every kind of asset, with one outcome a stage."""
    with_flexibility(random_case(folder, seed), seed)
    rows = [row.split(",") for row in (folder / "inflows.csv").read_text().splitlines()[1:]]
    first = "".join(f"{period},{name},{flow}\n" for period, k, _, name, flow in rows if k == "0")
    (folder / "inflows.csv").write_text("period,hydro,m3s\n" + first)
    most = float((folder / "gas_supply.csv").read_text().splitlines()[1].split(",")[3])
    contract = (
        f"name,supply,monthly_min_dam3,yearly_min_dam3,year_starts\ndeal,well,{10 * most},{280 * most},1\n"
    )
    (folder / "gas_contracts.csv").write_text(contract)
    return folder


def _changes(folder, seed, periods):
    """Rows that lower a seeded half of all numbers that may change, but limits on storage and their like."""
    case, random, rows = check_case(folder)[1], np.random.default_rng(seed), []
    for name, table in ASSET_TABLES.items():
        kept = {it for column in table.columns for it in (column.at_least, column.at_most)}
        for column in (
            it for it in table.columns if it.changeable and it.name not in kept and name != "pumps"
        ):
            values = getattr(case, name).get(column.name)
            for asset in values[table.dimension].values if values is not None else ():
                value = float(values.sel({table.dimension: asset}).values.flat[0])
                if np.isfinite(value) and value and column.binds == "always" and random.random() < 0.5:
                    rows.append(f"{name},{asset},{column.name},{periods},{value * random.uniform(0.5, 1)}")
    return rows


def _write_changes(folder, rows, regime=""):
    (folder / "changes.csv").write_text(
        "table,name,column,from,to,value,regime\n" + "".join(f"{row},{regime}\n" for row in rows)
    )


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2])
def test_regimes_that_last_cost_the_mean_of_two_cases_with_plain_changes(tmp_path, seed):
    folder = _rich_case(tmp_path, seed)
    rows, usual = _changes(folder, seed, "2027-01,"), _optimum(folder)
    _write_changes(folder, rows)
    changed = _optimum(folder)
    _write_changes(folder, rows, "b")
    (folder / "regimes.csv").write_text("name,probability\na,0.25\nb,0.75\n")
    (folder / "transitions.csv").write_text(STAYING)
    assert len(rows) > 20
    assert changed != pytest.approx(usual, rel=1e-3)
    assert _optimum(folder) == pytest.approx(0.25 * usual + 0.75 * changed, rel=1e-7)


@pytest.mark.long
def test_dated_transitions_that_force_a_path_equal_changes_with_those_dates(tmp_path):
    folder = _rich_case(tmp_path, 3)
    rows = [it for it in _changes(folder, 3, "{}") if "yearly_min" not in it]
    _write_changes(folder, [row.format("2027-02,2027-02") for row in rows])
    plain = _optimum(folder)
    _write_changes(folder, [row.format("2027-01,") for row in rows], "b")
    (folder / "regimes.csv").write_text("name,probability\na,1\nb,0\n")
    (folder / "transitions.csv").write_text(
        "from_regime,to_regime,probability,period\na,a,1,\nb,a,1,\na,b,1,2027-02\n"
    )
    assert _optimum(folder) == pytest.approx(plain, rel=1e-8)


def test_a_level_that_only_its_regime_fixes_is_still_carried(tmp_path):
    """The lake holds 50 hm3 in a calm and none in a crisis, which so gets its water. A calm refills it."""
    hydro = "name,bus,min_hm3,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,town,50,50,50,200,1"
    changes = "table,name,column,from,value,regime;" + ";".join(
        f"hydro,lake,{column},2027-01,0,crisis" for column in ("min_hm3", "max_hm3")
    )
    result = plan(valley(tmp_path, 2, inflows=(50,), hydro=hydro, changes=changes))
    levels = np.column_stack([np.full(4, 50), 50 * (result["regime"] == 0)])
    released = result["turbined_m3s"] + result["spill_hm3"]
    assert released == pytest.approx(50 - np.diff(levels), abs=1e-6)


@pytest.mark.long
def test_a_soft_requirement_outweighs_the_shortage_of_any_regime(tmp_path):
    hydro = "name,bus,max_hm3,initial_hm3,final_hm3,max_turbine_m3s,mw_per_m3s;lake,town,120,60,60,100,1"
    changes = (
        "table,name,column,from,to,value,regime;buses,town,deficit_cost_per_mwh,2027-01,2027-01,1e6,crisis"
    )
    result = plan(valley(tmp_path, 2, inflows=(0,), hydro=hydro, changes=changes))
    assert result["missed_final_hm3"].max() == pytest.approx(0, abs=1e-6)
    assert result["deficit_mw"][:, 0] == pytest.approx(10)


@pytest.mark.long
@pytest.mark.parametrize("model", [{"model": "historical"}, {"model": "par", "outcomes": 3}])
def test_a_dry_regime_equals_a_case_with_scaled_inflows(tmp_path, model):
    """A study's `scale` multiplies the outcomes and divides its lags, which regimes never do."""
    keys, tables = {"inflows": model}, {"inflows": (), "inflow_history": history(6)}
    usual = valley(tmp_path / "usual", 2, keys, plain=True, **tables)
    settings, case, models, _ = prepare(usual)
    case.inflows["factor"] = ("stage", "hydro"), np.full((2, 1), 0.6)
    dry = solve_extensive(models.problem, inflow_process(inflows_of(settings, case)), Risk())
    changes = "table,name,column,from,value,regime;hydro,lake,inflow_factor,2027-01,0.6,b"
    regimes = {"regimes": "name,probability;a,0.5;b,0.5", "transitions": STAYING.replace("\n", ";")}
    result = plan(valley(tmp_path / "both", 2, keys, changes=changes, **regimes, **tables))
    assert result.training.lower_bound == pytest.approx((_optimum(usual) + dry) / 2, rel=1e-6)


@pytest.mark.parametrize("sampling", ["in-sample", "out-of-sample", "historical"])
def test_every_sampling_follows_the_chain_and_each_regimes_deviation(tmp_path, sampling):
    changes = "table,name,column,from,value,regime;" + ";".join(
        f"buses,town,demand_deviation,2027-01,{it}" for it in ("0.05,", "0.2,crisis")
    )
    keys = {
        "inflows": {"model": "par", "outcomes": 5},
        "sddp": {"stop": "limit"},
        "simulation": {"scenarios": 9},
    }
    settings, case = check_case(valley(tmp_path, 6, keys, (), inflow_history=history(400), changes=changes))
    inflows = inflows_of(settings, case)
    process = inflow_process(inflows)
    paths = simulation_paths(inflows, process, Simulation(scenarios=400, sampling=sampling), 1)
    regimes, change = nodes_along(paths) % 2, noise_along(process, paths)[..., 1]
    assert moves_seen(regimes, paths.probability) == pytest.approx(MOVES, abs=0.05)
    assert [change[regimes == n].std() for n in (0, 1)] == pytest.approx([0.05, 0.2], rel=0.1)
