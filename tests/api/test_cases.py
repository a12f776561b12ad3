"""Opening cases and results, and layers of constraints."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import forebay
from forebay import Constraint, InputError
from forebay.ingest.config.read import load_settings
from forebay.runs.digests import library_files
from forebay.runs.layout import PACKAGE, SCRIPTS
from forebay.runs.run import Run
from planning import write_case

COAL = 'São "Luís", 1'
CAP = Constraint("cap", {("thermal_mw", COAL): 1.125}, max=45, periods=("2027-02", "2027-02"))


def two_plants(folder, **more):
    return write_case(
        folder,
        2,
        buses="name,deficit_cost_per_mwh;a,1000",
        thermal='name,bus,max_mw,cost_per_mwh;"São ""Luís"", 1",a,100,10;oil,a,100,50',
        demand="period,bus,mw;2027-01,a,100;2027-02,a,100",
        **more,
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api") / "case"
    return forebay.open_case(two_plants(folder, settings={"reading": {"decimal": "comma"}}))


def test_importing_forebay_loads_nothing_and_no_job_depends_on_the_api():
    code = "import sys, forebay; print([m for m in sys.modules if m.startswith(('forebay.', 'numpy'))])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
    reached = {file for script in SCRIPTS.glob("*.py") for file in library_files(script)}
    assert PACKAGE / "__init__.py" in reached
    assert not [file for file in reached if file.is_relative_to(PACKAGE / "api")]


def test_the_public_names_are_the_api_s():
    assert all(getattr(forebay, name).__doc__ for name in forebay.__all__)
    assert forebay.__all__ == sys.modules["forebay.api"].__all__
    assert not hasattr(forebay, "open")


def test_set_takes_python_s_values(case):
    text = "a: [b] #ç"
    keys = {"horizon.stages": np.int64(1), "sddp.gap": 1e-5, "caveats": [text], "sddp.warm_start": False}
    opened = forebay.open_case(str(case.folder), set=keys)
    assert opened.tables["buses"]["demand_mw"].values.tolist() == [[[100]]]
    assert (opened.settings["sddp"]["gap"], opened.settings["caveats"]) == (1e-5, [text])
    assert opened.settings["sddp"]["warm_start"] is False


def test_every_fault_is_raised_at_once(tmp_path):
    folder = two_plants(tmp_path / "case", lines="name,from_bus,to_bus,max_mw;l,a,b,1")
    with pytest.raises(InputError) as raised:
        forebay.open_case(folder, set={"sddp.sed": 1})
    places = {(it.file, it.row, it.column) for it in raised.value.problems}
    assert places == {("--set", None, "sddp.sed"), ("lines.csv", 2, "to_bus")}


def test_a_constraint_binds_and_equals_the_table_written_by_hand(case, run_here, tmp_path):
    before = contents(case.folder)
    layer = case.with_constraints(tmp_path / "capped", CAP)
    by_hand = two_plants(
        tmp_path / "by-hand",
        constraints="name;cap",
        constraint_terms='constraint,variable,asset,factor;cap,thermal_mw,"São ""Luís"", 1",1.125',
        changes="table,name,column,from,to,value;constraints,cap,max,2027-02,2027-02,45",
    )
    for opened in (layer, forebay.open_case(layer.folder)):
        for name, table in forebay.open_case(by_hand).tables.items():
            xr.testing.assert_identical(opened.tables[name], table)
    results = run_here(layer.folder)
    with results.studies["base"].open() as simulation:
        assert simulation["thermal_mw"].sel(thermal=COAL).values.ravel() == pytest.approx([100, 40])
    assert results.studies["base"].summary["expected_cost"] == pytest.approx(100 * (140 * 10 + 60 * 50))
    assert results.summary["case"] == "test-capped"
    assert contents(case.folder) == before


def test_a_layer_is_replaced_but_not_by_a_faulty_one_and_may_be_extended(case, tmp_path):
    folder = tmp_path / "layer"
    case.with_constraints(folder, CAP)
    floor = Constraint("floor", {("thermal_mw", "oil"): 1}, min=0, per="stage", penalty=7)
    layer = case.with_constraints(folder, floor)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"constraint_terms\.csv, row 2, column asset.*`oil`"):
        case.with_constraints(folder, replace(CAP, terms={("thermal_mw", "oyl"): 1}))
    assert contents(tmp_path) == before
    table = layer.with_constraints(tmp_path / "more", CAP).tables["constraints"].isel(stage=0, block=0)
    assert table["constraint"].values.tolist() == ["floor", "cap"]
    assert [table[column].values[0] for column in ("min", "per", "penalty")] == [0, "stage", 7]
    with pytest.raises(InputError, match="named `floor` already"):
        layer.with_constraints(tmp_path / "again", floor)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"terms": {"oil": 1}}, "not a factor for each"),
        ({"max": np.nan}, "finite number"),
        ({"max": None}, "at least one"),
        ({"periods": "2027-01"}, "a first and a last"),
    ],
)
def test_a_faulty_constraint_writes_nothing(case, tmp_path, change, said):
    with pytest.raises(InputError, match=said):
        case.with_constraints(tmp_path / "layer", replace(CAP, **change))
    assert not list(tmp_path.iterdir())


def test_a_layer_never_goes_into_a_case(case, tmp_path):
    with pytest.raises(InputError, match="apart from the case"):
        case.with_constraints(case.folder / "layer", CAP)
    with pytest.raises(InputError, match="is in use"):
        case.with_constraints(two_plants(tmp_path / "other"), CAP)


def test_a_run_gives_the_row_and_column_of_a_fault(tmp_path):
    case = forebay.open_case(two_plants(tmp_path / "case"))
    (case.folder / "buses.csv").write_text("name,deficit_cost_per_mwh\n\ntown,dear\n")
    with pytest.raises(InputError) as raised:
        case.run(tmp_path / "out")
    first = raised.value.problems[0]
    assert (first.file, first.row, first.column) == ("buses.csv", 3, "deficit_cost_per_mwh")


def test_a_run_that_cannot_start_raises(case, tmp_path):
    with pytest.raises(InputError, match="inside the case") as raised:
        case.run(case.folder / "results")
    assert raised.value.problems[0].remedy == "Choose a folder apart from the case"
    with pytest.raises(InputError, match="cores"):
        case.run(tmp_path, cores=0)
    lock = Run(case.folder, load_settings(case.folder), tmp_path).lock("command")
    with pytest.raises(forebay.RunError, match="Another run is writing"):
        case.run(tmp_path)
    lock.release()


@pytest.fixture
def finished(solved, tmp_path):
    return shutil.copytree(solved("gas-check"), tmp_path / "month" / "2027-01")


def test_results_open_as_xarray_and_lazily(finished):
    results = forebay.open_results(finished)
    study = next(it for it in results.studies.values() if "gas_check" in it.summary)
    with study.open("gas_check") as check:
        assert not check["shortfall_mw"].variable._in_memory
        mean = check["shortfall_mw"].weighted(check["probability"]).mean("scenario")
    assert mean.values == pytest.approx(study.summary["gas_check"]["expected_shortfall_mw"])
    assert study.convergence()["lower_bound"].iloc[-1] == pytest.approx(study.summary["lower_bound"])
    assert isinstance(results.open("inflows"), xr.Dataset)
    assert "max_mw" in results.open("case.nc")["thermal"]
    with pytest.raises(InputError, match="Did you mean `simulation`"):
        study.open("simulations")


def test_results_are_refused_once_another_run_has_begun_there(case, finished):
    opened = forebay.open_results(finished)
    Run(case.folder, load_settings(case.folder), finished).record_start()
    for attempt in (lambda: forebay.open_results(finished), lambda: opened.open("case")):
        with pytest.raises(InputError, match="has not finished"):
            attempt()


def test_results_that_cannot_be_trusted_are_refused(finished):
    with pytest.raises(InputError, match=r"has no summary\.json.*such as .*2027-01"):
        forebay.open_results(finished.parent)
    opened, summary = forebay.open_results(finished), finished / "summary.json"
    summary.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="has been run again"):
        opened.open("case")
    with pytest.raises(InputError, match=r"has format 2.*Upgrade"):
        forebay.open_results(finished)
    summary.write_text("{")
    with pytest.raises(InputError, match="is damaged"):
        forebay.open_results(finished)
