"""Under every model and sampling, a study's inflows are the case's own paths times its factors."""

import numpy as np
import pytest

from forebay.case.settings import Simulation
from forebay.errors import InputError
from forebay.ingest.build import read_study_case
from forebay.ingest.read import check_case
from forebay.scenarios.paths import simulation_paths
from forebay.scenarios.process import inflow_process
from planning import inflows_of, write_case

FACTORS = np.array([[0.5, 0.5], [0.5, 0.5], [0.5, 1.5], [1, 3], [1, 1], [1, 1]])


def rivers(folder, model, factor=0.5):
    random, wetness, rows = np.random.default_rng(3), np.zeros(2), []
    for month in range(12 * 30):
        wetness = 0.8 * wetness + 0.2 * random.normal(size=2)
        period = f"{1997 + month // 12}-{month % 12 + 1:02}"
        rows += [f"{period},{name},{100 * np.exp(it):.2f}" for name, it in zip("ab", wetness, strict=True)]
    scale = [
        {"table": "inflows", "to": "2027-03", "factor": factor},
        {"table": "inflows", "name": "b", "from": "2027-03", "to": "2027-04", "factor": 3},
    ]
    keys = {
        "inflows": {"model": model, "max_order": 2},
        "sddp": {"stop": "limit"},
        "simulation": {"scenarios": 20},
        "studies": {"dry": {"scale": scale}},
    }
    given = range(1, 7) if model == "given" else [2]
    return write_case(
        folder,
        6,
        settings=keys,
        buses="name,deficit_cost_per_mwh;grid,1000",
        demand="period,bus,mw;" + ";".join(f"2027-0{month},grid,100" for month in range(1, 7)),
        hydro="name,bus,max_turbine_m3s,mw_per_m3s;a,grid,100,1;b,grid,100,1",
        inflows="period,outcome,hydro,m3s;"
        + ";".join(f"2027-0{m},{k},{name},{40 * k + m}" for m in given for k in (1, 2) for name in "ab"),
        inflow_history="period,hydro,m3s;" + ";".join(rows),
    )


def followed(inflows, sampling):
    process = inflow_process(inflows)
    paths = simulation_paths(inflows, process, Simulation(scenarios=20, sampling=sampling), seed=1)
    memory, flows = np.tile(process.initial_lags, (len(paths.choices), 1)), []
    for t, chosen in enumerate(paths.choices.T):
        flows.append(paths.noise(t, chosen, memory))
        memory = process.next_lags(memory, flows[-1])
    return np.array(flows)


@pytest.mark.parametrize("model", ["given", "historical", "par"])
def test_each_path_is_scaled_in_those_periods_and_in_no_other(tmp_path, model):
    settings, case = check_case(rivers(tmp_path, model))
    usual, dry = (inflows_of(settings, it) for it in (case, read_study_case(tmp_path, settings, "dry")))
    assert bool(inflow_process(dry).lag_names) == (model == "par")
    for sampling in ("in-sample", "out-of-sample", "historical"):
        before = followed(usual, sampling)
        assert before.std(axis=1).min() > 0
        np.testing.assert_allclose(followed(dry, sampling), before * FACTORS[:, None], rtol=1e-10)


def test_a_model_with_memory_cannot_recall_no_inflow_at_all(tmp_path):
    with pytest.raises(InputError, match="too small under `par`"):
        check_case(rivers(tmp_path, "par", factor=0))
