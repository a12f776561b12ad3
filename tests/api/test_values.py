"""Values of storage against a closed form, and against finite differences of the extensive form."""

from dataclasses import replace

import numpy as np
import pytest

import forebay
from forebay.case.settings import Risk
from forebay.files import load_dataset
from forebay.model.stage_models import StageModels
from forebay.scenarios.process import inflow_process
from forebay.sddp.extensive import solve_extensive
from planning import HM3_HOURS, write_case

RATE = 0.2


def dry_or_wet(folder, **settings):
    """Demand takes 100 hm3 a stage. In its place, the first 40 cost 10 an MWh and the rest 50."""
    return write_case(
        folder,
        2,
        hours=(HM3_HOURS,),
        settings={"horizon": {"discount_rate": RATE}} | settings,
        buses="name,deficit_cost_per_mwh;a,1000",
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,a,300,90,200,1;weir,a,,,1,1",
        thermal="name,bus,max_mw,cost_per_mwh;cheap,a,40,10;dear,a,100,50",
        demand="period,bus,mw;2027-01,a,100;2027-02,a,100",
        inflows="period,outcome,probability,hydro,m3s;2027-01,1,1,lake,0;"
        "2027-02,1,0.25,lake,0;2027-02,2,0.75,lake,50",
    )


@pytest.fixture(scope="module")
def small(run_here, tmp_path_factory):
    drier = {"deterministic": "stages", "scale": [{"table": "inflows", "factor": 0.5}]}
    studies = {"base": {}, "whole": {"deterministic": "whole"}, "drier": drier}
    return run_here(dry_or_wet(tmp_path_factory.mktemp("small") / "case", studies=studies)).studies


def test_the_last_stage_has_the_cost_of_the_plant_that_water_displaces_undiscounted(small):
    found = small["base"].water_values("2027-02", storage_hm3={"lake": [5, 30, 55, 80, 150]})
    dry, wet = np.array([50, 50, 50, 10, 0]), np.array([50, 10, 0, 0, 0])
    assert found.sel(hydro="lake").values == pytest.approx((0.25 * dry + 0.75 * wet) * HM3_HOURS)
    assert found["storage_hm3"].sel(hydro="lake").values.tolist() == [5, 30, 55, 80, 150]
    assert (found.attrs["units"], found["stage"], found["period"]) == ("USD/hm3", 1, "2027-02")


def test_water_kept_for_the_next_stage_is_discounted_to_this_one(small):
    """Of 90 hm3, 60 keep the dear plant off, and 30 are kept."""
    found = small["base"].water_values().sel(hydro="lake")
    assert found == pytest.approx((0.25 * 50 + 0.75 * 10) * HM3_HOURS / (1 + RATE) ** (1 / 12))
    assert small["base"].water_values(1)["storage_hm3"].sel(hydro="lake") == pytest.approx(30)


def test_a_deterministic_what_if_values_water_at_its_own_mean_inflow(small):
    """That is 18.75, so the dear plant runs below a storage of 41.25."""
    found = small["drier"].water_values(1, storage_hm3={"lake": [41, 42]}).sel(hydro="lake")
    assert found.values == pytest.approx(np.array([50, 10]) * HM3_HOURS)
    with pytest.raises(forebay.InputError, match="has no cuts"):
        small["whole"].water_values()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"stage": 2}, "from 0 to 1, or a period from 2027-01 to 2027-02"),
        ({"stage": -1}, "not a stage"),
        ({"storage_hm3": {"lake": 301}}, "cannot start the stage at 301. Give a level from 0 to 300"),
        ({"storage_hm3": {"laek": 3}}, "Did you mean `lake`"),
        ({"storage_hm3": {"weir": 0}}, "whose level can move"),
        ({"storage_hm3": {"lake": np.nan}}, "not a finite number"),
        ({"storage_hm3": np.array([1, 2])}, "for each name"),
        ({"past_inflow_m3s": {"lake": [1]}}, "has no effect"),
    ],
)
def test_a_question_without_an_answer_is_refused(small, arguments, said):
    with pytest.raises(forebay.InputError, match=said):
        small["base"].water_values(**arguments)


def test_a_study_without_gas_stores_says_so(small):
    with pytest.raises(forebay.InputError, match="plans no `gas_storage`"):
        small["base"].gas_storage_values()


@pytest.mark.parametrize("name", ["integrated", "risk-averse"])
def test_without_arguments_the_values_are_the_summary_s(solved, name):
    study = forebay.open_results(solved("mixed")).studies[name]
    for found in (study.water_values(), study.gas_storage_values()):
        assert found.to_pandas().to_dict() == pytest.approx(study.summary["first_stage"][found.name])


def savings(study, t, state, memory, place):
    """From one unit more and from one less, by the whole tree that is left."""
    whole = StageModels.load(study.folder / "stages.nc").problem
    process = inflow_process(load_dataset(study.folder.parent / "inflows.nc"))
    process = replace(process, stages=process.stages[t:], initial_lags=np.array(memory, dtype=float))
    step = np.array(whole.state_names) == place
    less, same, more = (
        solve_extensive(
            replace(whole, stages=whole.stages[t:], initial_state=state + k * step), process, Risk()
        )
        for k in (-1, 0, 1)
    )
    return same - more, less - same


@pytest.mark.parametrize("t", [1, 2, 3])
def test_values_lie_between_the_finite_differences_of_the_extensive_form(solved, t):
    """At levels that the policy reaches; and in the last stage, which needs no cuts, at random ones."""
    study = forebay.open_results(solved("mixed")).studies["integrated"]
    with study.open() as simulation:
        ends = simulation.isel(scenario=3, stage=t - 1)
        water = ends["storage_hm3"].sel(hydro=["upper", "lower"]).to_pandas()
        gas = ends["gas_storage_dam3"].to_pandas()
    if t == 3:
        water[:], gas[:] = np.split(
            np.random.default_rng(1).uniform([100, 20, 1e3, 0], [900, 250, 9e3, 1500]), 2
        )
    levels = {"storage_hm3": water.to_dict(), "gas_storage_dam3": gas.to_dict()}
    found = {
        "storage_hm3[upper]": study.water_values(t, **levels).sel(hydro="upper"),
        "gas_storage_dam3[aquifer]": study.gas_storage_values(t, **levels).sel(gas_storage="aquifer"),
    }
    for place, value in found.items():
        low, high = savings(study, t, np.concatenate([water, gas]), [], place)
        assert 0 < low * (1 - 1e-4) <= value <= high * (1 + 1e-4), place


def test_a_dry_past_raises_the_value_as_in_the_extensive_form(run_here, tmp_path):
    random, flow, rows = np.random.default_rng(0), 0.0, ["period,hydro,m3s"]
    for month in np.arange("1987-01", "2027-01", dtype="datetime64[M]"):
        flow = 0.9 * flow + random.normal(0, 5)
        rows.append(f"{month},lake,{50 + flow:.2f}")
    case = dry_or_wet(tmp_path / "case", inflows={"model": "par", "max_order": 1, "outcomes": 5})
    (case / "inflows.csv").unlink()
    (case / "inflow_history.csv").write_text("\n".join(rows))
    study = run_here(case).studies["base"]
    assert study.water_values()[0] == pytest.approx(
        study.summary["first_stage"]["water_value_per_hm3"]["lake"]
    )
    found = [
        study.water_values(1, storage_hm3={"lake": 15}, past_inflow_m3s={"lake": [x]})[0] for x in (25, 70)
    ]
    for past, value in zip((25, 70), found, strict=True):
        low, high = savings(study, 1, np.array([15.0]), [past], "storage_hm3[lake]")
        assert low * (1 - 1e-6) <= value <= high * (1 + 1e-6)
    assert found[0] > 2 * found[1]
