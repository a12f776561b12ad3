import numpy as np
import pytest
from scipy import stats

from forebay.case.sequences import historical_sequences
from forebay.case.settings import Simulation
from forebay.inflow_models.fitting.par_fit import fit_par
from forebay.ingest.read import check_case
from forebay.scenarios.paths import simulation_paths
from forebay.scenarios.process import inflow_process
from forebay.sddp.extensive import solve_extensive
from planning import inflows_of, plan, write_case

MEAN = 100 + 40 * np.cos(np.arange(12) * np.pi / 6)
# Plant 0 has one lag, but none in July. Plant 1 has two.
FIRST = np.where(np.arange(12) == 6, 0, 0.7)


def known_history(years, seed=0, spread=8.0):
    """Plant 0's residual is gamma, with a skewness of 1; plant 1's has a correlation of 0.6 with it."""
    random = np.random.default_rng(seed)
    skewed = (random.gamma(4, size=12 * years) - 4) / 2
    errors = spread * np.column_stack([skewed, 0.6 * skewed + 0.8 * random.standard_normal(12 * years)])
    anomaly = np.zeros_like(errors)
    for i in range(2, len(errors)):
        anomaly[i] = errors[i] + [
            FIRST[i % 12] * anomaly[i - 1, 0],
            0.5 * anomaly[i - 1, 1] + 0.3 * anomaly[i - 2, 1],
        ]
    season = np.arange(len(errors)) % 12
    return MEAN[season, None] + anomaly, season


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_fit_recovers_a_known_process_from_a_history_that_begins_mid_year(gaps):
    flows, season = known_history(2500)
    flows[np.random.default_rng(1).random(flows.shape) < gaps] = np.nan
    par = fit_par(flows[7:], season[7:], 12, max_order=4)
    assert (par.order == np.column_stack([FIRST > 0, np.full(12, 2)])).mean() > 0.9
    np.testing.assert_allclose(par.coefficient[:, 0, 0], FIRST, atol=0.06)
    np.testing.assert_allclose(par.coefficient[:, 1, :2], np.tile([0.5, 0.3], (12, 1)), atol=0.08)
    np.testing.assert_allclose(par.fixed_spread, 8, rtol=0.07)
    residuals = par.residuals(3, np.random.default_rng(2).standard_normal((100_000, 2)))
    assert np.corrcoef(residuals.T)[0, 1] == pytest.approx(0.6, abs=0.05)
    assert stats.skew(residuals) == pytest.approx([1, 0.6**3], abs=0.15)
    np.testing.assert_allclose(
        par.generate(1500, np.random.default_rng(3))[:, 1].reshape(-1, 12).mean(axis=0), MEAN, rtol=0.02
    )


def test_a_river_that_varies_less_when_low_is_never_generated_negative():
    flows = np.exp((known_history(80)[0][:, :1] - np.tile(MEAN, 80)[:, None]) / 14)
    generated = fit_par(flows, np.arange(960) % 12, 12, 1).generate(500, np.random.default_rng(0))
    assert generated.min() >= 0
    assert generated.mean() == pytest.approx(flows.mean(), rel=0.1)


def test_more_plants_than_years_with_identical_constant_and_empty_series():
    random = np.random.default_rng(0)
    flows = 50 + 5 * random.standard_normal((96, 1)) + 2 * random.standard_normal((96, 40))
    flows[:, 1], flows[:, 2], flows[:, 3], flows[:, 4] = flows[:, 0], 3 * flows[:, 0], 0.1, 0.0
    par = fit_par(flows, np.arange(96) % 12, 12, 3)
    generated = par.generate(100, random)
    np.testing.assert_allclose(generated[:, 1:5], generated[:, :1] * [1, 3, 0, 0] + [0, 0, 0.1, 0], rtol=1e-6)
    assert np.corrcoef(generated[:, 5:].T).mean() == pytest.approx(25 / 29, abs=0.06)
    outcomes = par.outcomes(0, 10, random)
    np.testing.assert_allclose([outcomes.mean(axis=0) + 1, outcomes.std(axis=0)], 1, atol=1e-9)


def lagged_case(folder, stages=4, spread=8.0, last="2026-12", **settings):
    flows, _ = known_history(60, spread=spread)
    months = [f"{1967 + i // 12}-{i % 12 + 1:02}" for i in range(len(flows))]
    rows = [
        f"{month},top,{a};{month},low,{b - 60}"
        for month, (a, b) in zip(months, flows, strict=True)
        if month <= last
    ]
    write_case(
        folder,
        stages,
        hours=(730,),
        settings={"inflows": {"model": "par", "outcomes": 5}} | settings,
        buses="name,deficit_cost_per_mwh;town,900",
        hydro="name,bus,downstream,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;top,town,,200,40,150,1;low,town,,20,5,150,0.5",
        thermal="name,bus,max_mw,cost_per_mwh;coal,town,20,30;oil,town,25,150",
        demand="period,bus,mw;" + ";".join(f"2027-{t + 1:02},town,190" for t in range(stages)),
        inflow_history="period,hydro,m3s;" + ";".join(rows),
    )
    return flows - [0, 60]


@pytest.mark.parametrize(("spread", "weight"), [(8, 0), (35, 0), (20, 0.6)])
def test_training_with_lags_matches_the_extensive_form(tmp_path, spread, weight, monkeypatch):
    if weight:
        monkeypatch.setattr("forebay.sddp.solvers.choice.SMALL_TREE_NODES", 0)
    risk = {"cvar_weight": weight, "cvar_tail": 0.3}
    lagged_case(tmp_path, spread=spread, studies={"base": {"risk": risk}})
    result = plan(tmp_path)
    assert len(result.process.initial_lags) >= 3
    optimum = solve_extensive(result.models.problem, result.process, result.settings.studies["base"].risk)
    assert result.training.lower_bound == pytest.approx(optimum, rel=1e-7)
    if spread == 35:
        assert result["inflow_m3s"].min() < 0 < result["added_water_hm3"].max()
        assert result.cost == pytest.approx(optimum, rel=1e-7)


def test_lags_start_from_the_latest_observations_and_a_missing_one_from_its_expectation(tmp_path):
    flows = lagged_case(tmp_path)
    np.testing.assert_allclose(inflows_of(*check_case(tmp_path))["initial_lags"], flows[:-4:-1].T)
    lagged_case(tmp_path, last="2026-11")
    lags = inflows_of(*check_case(tmp_path))["initial_lags"].values
    np.testing.assert_allclose(lags[:, 1], flows[-2])
    assert lags[0, 0] == pytest.approx(MEAN[11] + 0.7 * (flows[-2, 0] - MEAN[10]), abs=5)


def followed(folder, **simulation):
    inflows = inflows_of(*check_case(folder))
    process = inflow_process(inflows)
    paths = simulation_paths(inflows, process, Simulation(**simulation), seed=1)
    memory, stages = np.tile(process.initial_lags, (len(paths.choices), 1)), []
    for t, chosen in enumerate(paths.choices.T):
        stages.append(paths.noise(t, chosen, memory))
        memory = process.next_lags(memory, stages[-1])
    return paths, np.stack(stages, axis=1)


def test_paths_in_sample_out_of_sample_and_over_history(tmp_path):
    flows = lagged_case(tmp_path)
    inside, outside = (
        followed(tmp_path, scenarios=4000, sampling=way)[1] for way in ("in-sample", "out-of-sample")
    )
    assert [len(np.unique(noise[:, 0, 0])) for noise in (inside, outside)] == [5, 4000]
    np.testing.assert_allclose(inside.mean(axis=0), outside.mean(axis=0), atol=1)
    np.testing.assert_allclose(inside.std(axis=0), outside.std(axis=0), rtol=0.1)
    paths, noise = followed(tmp_path, sampling="historical")
    assert paths.labels["first_year"].tolist() == list(range(1967, 2027))
    np.testing.assert_allclose(noise, flows.reshape(60, 12, 2)[:, :4])


def test_generated_statistics_match_the_history(tmp_path):
    lagged_case(tmp_path)
    history, generated = (
        inflows_of(*check_case(tmp_path)).sel(source=source) for source in ("history", "generated")
    )
    for name, tolerance in (("mean_m3s", 1.5), ("deviation_m3s", 1.5), ("spatial_correlation", 0.1)):
        np.testing.assert_allclose(generated[name], history[name], atol=tolerance)
    assert generated["serial_correlation"].mean() == pytest.approx(
        float(history["serial_correlation"].mean()), abs=0.04
    )
    assert generated["droughts_per_century"][5] == pytest.approx(
        float(history["droughts_per_century"][5]), rel=0.25
    )


def test_a_history_that_ends_mid_year_wraps_once(tmp_path):
    lagged_case(tmp_path, stages=12, last="2026-06", sddp={"stop": "limit"}, simulation={"scenarios": 5})
    case = check_case(tmp_path)[1]
    years, records = historical_sequences(case.time, case.inflow_history)
    assert years[-1] == 2026
    assert records[-1].tolist() == [*range(708, 714), *range(6, 12)]


def test_a_season_that_is_all_but_dry_foretells_nothing():
    flows, season = known_history(30)
    flows[season == 8], flows[20] = 0, 0.01
    assert np.abs(fit_par(flows, season, 12, 2).coefficient).max() < 2
