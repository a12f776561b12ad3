"""Deterministic plans, whole and by stages, and the Monte Carlo over them."""

import numpy as np
import pytest
import xarray as xr

from forebay.analysis.foresight import summarise_foresight
from forebay.case.settings import Foresight, Risk, Sddp
from forebay.errors import InputError
from forebay.files import load_dataset
from forebay.ingest.config.read import load_settings
from forebay.ingest.read import check_case
from forebay.model.foresight import MonteCarlo, foresight_paths
from forebay.model.simulation import write_plan
from forebay.runs.jobs import plan_jobs
from forebay.scenarios.prices import price_factors
from forebay.sddp.deterministic import expected, solve_by_stages, solve_whole
from forebay.sddp.deterministic_training import bound_whole, until_exact
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.noise import Outcomes, Process
from forebay.sddp.paths import all_paths, noise_along
from forebay.sddp.train import train
from planning import CASES, HM3_HOURS, inflows_of, prepare, random_case, write_case

PRICES = ("power_price_per_mwh", "gas_price_per_dam3")


def both_ways(folder, models, process):
    known = expected(process)
    policy = train(models.problem, known, Risk(), until_exact(models.problem, Sddp())).policy
    write_plan(folder / "whole.nc", models, known, solve_whole(models.problem, known))
    write_plan(folder / "stages.nc", models, known, solve_by_stages(models.problem, known, policy))
    return load_dataset(folder / "whole.nc"), load_dataset(folder / "stages.nc")


def monte_carlo(folder, **keys):
    settings, case, models, process = prepare(folder)
    foresight = Foresight(**keys)
    paths = foresight_paths(inflows_of(settings, case), process, foresight, "in-sample", 1)
    policy = train(models.problem, process, Risk(), settings.sddp).policy
    return MonteCarlo(models, process, paths, foresight, 1), policy


def lake(folder, inflows="2027-01,1,lake,0;2027-02,1,lake,0"):
    """Two stages that each need 100 hm3, with 100 in store. Oil costs 10 and then 20."""
    return write_case(
        folder,
        2,
        hours=(HM3_HOURS,),
        buses="name,deficit_cost_per_mwh;a,1000",
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,a,500,100,500,1",
        thermal="name,bus,max_mw,cost_per_mwh;oil,a,500,10",
        changes="table,name,column,from,value;thermal,oil,cost_per_mwh,2027-02,20",
        demand="period,bus,mw;2027-01,a,100;2027-02,a,100",
        inflows=f"period,outcome,hydro,m3s;{inflows}",
    )


def test_a_later_price_is_that_of_saving_water_earlier(tmp_path):
    # The mean inflow is 40, so 60 are kept. One more MWh in February is made from oil in January, at 10.
    *_, models, process = prepare(lake(tmp_path, "2027-01,1,lake,0;2027-02,1,lake,0;2027-02,2,lake,80"))
    for plan in both_ways(tmp_path, models, process):
        assert plan["total_cost"].item() == pytest.approx(60 * 10 * HM3_HOURS)
        assert plan["storage_hm3"].values.ravel() == pytest.approx([60, 0])
        assert plan["power_price_per_mwh"].values.ravel() == pytest.approx([10, 10])


@pytest.mark.parametrize("source", ["mixed", 1])
def test_whole_and_by_stages_agree(tmp_path, source):
    *_, models, process = prepare(CASES / source if source == "mixed" else random_case(tmp_path, source))
    whole, stages = both_ways(tmp_path, models, process)
    optimum = solve_extensive(models.problem, expected(process), Risk())
    bound = bound_whole(models.problem, expected(process)).lower_bound
    assert [whole["total_cost"].item(), stages["total_cost"].item(), bound] == pytest.approx([optimum] * 3)
    for name in PRICES:
        xr.testing.assert_allclose(whole[name], stages[name], rtol=1e-5, atol=1e-4)


def pipe(folder):
    """It carries at most sqrt(k (50^2 - 30^2)) = 40 a day. January's spare 10 can be stored for February."""
    return write_case(
        folder,
        2,
        hours=(240,),
        settings={"studies": {"base": {"gas_flow": "pressure"}}},
        gas_nodes="name,shortage_cost_per_dam3,min_bar,max_bar;field,,30,50;city,1000,30,50",
        gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,field,100,1;lng,city,100,7",
        pipelines="name,from_node,to_node,max_dam3_per_day,weymouth_k;pipe,field,city,100,1",
        gas_storage="name,node,max_dam3,initial_dam3,max_injection_dam3_per_day,"
        "max_withdrawal_dam3_per_day;cave,city,1000,0,50,50",
        gas_demand="period,node,dam3_per_day;2027-01,city,30;2027-02,city,60",
    )


def test_pressures_hold_in_every_stage_of_a_whole_plan(tmp_path):
    *_, models, process = prepare(pipe(tmp_path))
    for plan in both_ways(tmp_path, models, process):
        assert plan["total_cost"].item() == pytest.approx(10 * (80 + 10 * 7), rel=1e-4)
        assert plan["pipeline_flow_dam3_per_day"].values.ravel() == pytest.approx([40, 40], rel=1e-4)
        assert plan["gas_price_per_dam3"].sel(gas_node="city").values.ravel() == pytest.approx([7, 7], 1e-4)


def test_sampled_gas_prices_move_purchases_within_the_pressures(tmp_path):
    trials, policy = monte_carlo(pipe(tmp_path), scenarios=12, gas_price_deviation=0.5, price_persistence=0)
    trials.run(tmp_path / "foresight.nc", policy)
    data = load_dataset(tmp_path / "foresight.nc")
    first, second = data["gas_price_factor"].values.T
    # The pipe is full in both stages. Foresight buys the missing 10 as LNG in the cheaper one.
    for name, early in (("total_cost", first < second), ("policy_total_cost", first < 1)):
        paid = 10 * (40 * (first + second) + 70 * np.where(early, first, second))
        assert data[name].values == pytest.approx(paid, rel=1e-4)


def test_the_expected_noise_follows_its_own_past():
    stage = Outcomes(np.array([0.25, 0.75]), np.array([[1.0], [5]]), np.array([[0.2], [0.9]]), np.eye(1))
    process = Process((stage,) * 4, np.array([3.0]), np.array([0]))
    tree = all_paths(process)
    mean = tree.probability @ noise_along(process, tree)[..., 0]
    assert [outcomes.offsets.item() for outcomes in expected(process).stages] == pytest.approx(mean)


def test_foresight_on_a_tree_is_the_mean_of_each_path_s_optimum(tmp_path):
    trials, policy = monte_carlo(CASES / "mixed", scenarios="all")
    trials.run(tmp_path / "foresight.nc", policy)
    data = load_dataset(tmp_path / "foresight.nc")
    paths = (
        Process(tuple(Outcomes.independent(np.ones(1), row[None]) for row in noise))
        for noise in noise_along(trials.process, trials.paths)
    )
    optima = np.array([solve_extensive(trials.models.problem, path, Risk()) for path in paths])
    assert data["total_cost"].values == pytest.approx(optima)
    summary, optimum = summarise_foresight(data), 87363278.88  # from the case's expected.json
    assert summary.cost.mean == pytest.approx(trials.paths.probability @ optima)
    assert summary.cost.mean < 0.999 * optimum
    assert summary.value.mean == pytest.approx(optimum - summary.cost.mean, rel=1e-4)
    assert summary.interval == "exact"


def test_sampled_prices_reach_both_plans_whatever_the_batches(tmp_path):
    keys = {"scenarios": 70, "thermal_price_deviation": 0.8, "price_persistence": 0.0}
    trials, policy = monte_carlo(lake(tmp_path), **keys)
    trials.run(tmp_path / "one.nc", policy)
    data = load_dataset(tmp_path / "one.nc")
    first, second = (data["thermal_price_factor"].values * [10, 20]).T
    # Foresight burns oil in the cheaper stage. The policy sees January's price, and expects 20 after it.
    assert data["total_cost"].values == pytest.approx(100 * HM3_HOURS * np.minimum(first, second))
    paid = np.where(first < 20, first, second)
    assert (first > 20).any()
    assert data["policy_total_cost"].values == pytest.approx(100 * HM3_HOURS * paid)
    low, high = summarise_foresight(data).value.ci95
    assert 0 < low < 100 * HM3_HOURS * np.mean(paid - np.minimum(first, second)) < high

    files = [tmp_path / f"{number}.nc" for number in (1, 2)]
    for number, file in enumerate(files, 1):
        trials.run(file, policy, (number, 2))
    trials.merge(tmp_path / "merged.nc", files)
    xr.testing.assert_identical(load_dataset(tmp_path / "merged.nc"), data)


def test_prices_have_the_moments_asked_for():
    settings = Foresight(thermal_price_deviation=0.2, gas_price_deviation=0.4, price_persistence=0.7)
    factors = price_factors(settings, 1, slice(0, 4000), 3)
    assert factors.mean(axis=0) == pytest.approx(np.ones((3, 2)), abs=0.025)
    assert factors.std(axis=0) == pytest.approx(np.tile([0.2, 0.4], (3, 1)), rel=0.07)
    logs = np.log(factors)
    assert np.corrcoef(logs[:, 1, 0], logs[:, 2, 0])[0, 1] == pytest.approx(0.7, abs=0.03)
    assert np.corrcoef(*logs[:, 2].T)[0, 1] == pytest.approx(0.5, abs=0.04)


def test_foresight_adds_its_own_jobs_and_reruns_no_study():
    def jobs(*overrides):
        planned = plan_jobs(CASES / "mixed", load_settings(CASES / "mixed", overrides))
        return {(job.name, job.fingerprint) for job in planned}

    before, after = jobs(), jobs("studies.integrated.foresight.scenarios=100")
    new = {f"foresight{batch}.integrated" for batch in ("", "_batch1", "_batch2")}
    assert {name for name, _ in after - before} == new | {"summarise", "report"}
    assert {name for name, _ in before - after} == {"summarise", "report"}


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("{deterministic: whole, foresight: {scenarios: 5}}", "deterministic study has none"),
        ("{deterministic: stages, risk: {cvar_weight: 0.5}}", "has only one"),
        ("{foresight: {gas_price_deviation: 0.2}}", "needs a number of scenarios"),
        ("{foresight: {scenarios: all, gas_price_deviation: 0.2}}", "needs a number of scenarios"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(tmp_path, study, words):
    with pytest.raises(InputError, match=words):
        check_case(lake(tmp_path), [f"studies.base={study}"])
