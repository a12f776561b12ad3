"""A user's program, written for a release, at work on the cases and results that the release stored."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import forebay
from forebay.cli import main
from importers.test_gaslib import NET, SCN
from released import surface
from report.documents import pdf_pages
from running import run_jobs

CHECKOUT = Path(__file__).parents[2]
FIRST, SECOND = "results/valley/2027-01", "results/valley/2027-02"
BLOCKS = ("head", "masthead", "summary", "contents", "sections", "closing")
VARIABLES = "{{ [organisation, language, words.table, document.title, logo | length > 0] | join('/') }}"
REPORT_FILES = ("report.", "data/", "logs/report.")


@pytest.fixture(scope="module")
def stored(unpack):
    """What the release left. Tests only read it."""
    return unpack()


@pytest.fixture(scope="module")
def next_month(unpack):
    """The results of the stored first month, rolled and run by the present code."""
    work = unpack()
    case = forebay.open_case(work / "cases/valley").roll(
        work / "cases/next", forebay.open_results(work / FIRST)
    )
    return case.run(work / "results/next", cores=1, report=False, progress=False)


@pytest.fixture(scope="module")
def rendered(unpack):
    """The stored second month, with a report from the user's own templates and no other job run again."""
    work = unpack()
    case, house = work / "cases/rolled", work / "cases/rolled/house"
    files = {
        "logo.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4"/></svg>',
        "style.css": ":root { --accent: #7a1f2b; }",
        "style.typ": '#let accent = maroon\n#let paper = "us-letter"\n#let rules(body) = [#body Ruled]',
    }
    for name, printed in (("report.html.j2", VARIABLES), ("report.typ.j2", f"#caveats[#{VARIABLES}]")):
        blocks = (
            f"{{% block {it} %}}{{{{ super() }}}}\nOwn{it} {printed}\n{{% endblock %}}" for it in BLOCKS
        )
        files[name] = "\n".join([f'{{% extends "forebay/{name}" %}}', *blocks])
    house.mkdir()
    for name, text in files.items():
        (house / name).write_text(text, encoding="utf-8")
    look = "report={title: Plan, organisation: Operator, logo: house/logo.svg, templates: house}"
    return run_jobs(case, work / SECOND, look, only=["report"])


def test_every_stored_file_opens_whole(stored):
    results = forebay.open_results(stored / SECOND)
    assert results.summary == json.loads((results.folder / "summary.json").read_bytes())
    assert isinstance(results, forebay.Results) and list(results.studies) == ["integrated", "gas-blind"]
    for path in results.folder.glob("*.nc"):
        opened = results.open(path.stem)
        with xr.open_datatree(path, decode_timedelta=False) as plain:
            assert opened.identical(plain if plain.children else plain.to_dataset())
    for name, study in results.studies.items():
        assert isinstance(study, forebay.Study) and study.name == name
        assert study.convergence()["lower_bound"].iloc[-1] == pytest.approx(study.summary["lower_bound"])
        for path in study.folder.glob("*.nc"):
            with study.open(path.stem) as opened:
                assert opened.identical(xr.load_dataset(path, decode_timedelta=False))


def test_the_stored_policy_gives_the_values_that_the_release_reported(stored):
    study = forebay.open_results(stored / FIRST).studies["integrated"]
    water = study.summary["first_stage"]["water_value_per_hm3"]["lake"]
    assert water > 0 and study.water_values().sel(hydro="lake").item() == pytest.approx(water)
    with study.open() as simulation:
        gas = float(simulation["probability"] @ simulation["gas_storage_value_per_dam3"][:, 0, 0])
    assert gas > 0 and study.gas_storage_values(0).item() == pytest.approx(gas)
    given = {"gas_storage_dam3": {"cave": 900}, "past_inflow_m3s": {"lake": [60]}}
    empty, full = study.water_values("2027-02", storage_hm3={"lake": [10, 490]}, **given).values.ravel()
    assert empty > full


def test_the_next_month_is_the_one_that_the_release_rolled(stored, next_month):
    for table in (stored / "cases/rolled").glob("*.csv"):
        ours = next_month.folder.parents[1] / "cases/next" / table.name
        pd.testing.assert_frame_equal(pd.read_csv(ours), pd.read_csv(table))


def test_the_next_month_starts_warm_and_reaches_the_bounds_of_the_release(stored, next_month):
    for name, study in forebay.open_results(stored / SECOND).studies.items():
        with next_month.studies[name].open("policy") as policy:
            assert policy.attrs["warm_start_paths"] > 0
        bound = next_month.studies[name].summary["lower_bound"]
        assert bound == pytest.approx(study.summary["lower_bound"], rel=2e-6)


def test_a_run_writes_every_file_variable_and_key_that_the_release_did(pinned, next_month, rendered):
    report = {name: it for name, it in surface.outputs(rendered).items() if name.startswith(REPORT_FILES)}
    # The report's job ran outside the workflow, and so has no log.
    written = surface.outputs(next_month.folder) | report | {"logs/report.log": {}}
    assert not surface.breaks(pinned("outputs"), written)


def test_stored_results_render_through_every_hook_of_the_templates(rendered):
    page = (rendered / "report.html").read_text(encoding="utf-8")
    book = "".join(pdf_pages((rendered / "report.pdf").read_bytes()))
    for block in BLOCKS:
        assert f"Own{block} Operator/en/Table/Plan/True" in page
        assert f"Own{block}Operator/en/Table/Plan/True" in book
    assert "--accent: #7a1f2b" in page and "Ruled" in book
    assert "All data are synthetic." in page and "2027-01" in page


def test_a_layer_of_constraints_and_a_refusal(stored, tmp_path):
    case = forebay.open_case(folder=stored / "cases/valley", set={"sddp.seed": 2})
    assert isinstance(case, forebay.Case) and case.settings["sddp"]["seed"] == case.set["sddp.seed"] == 2
    assert case.warnings and list(case.tables["hydro"]["hydro"]) == ["lake"]
    limits = {"min": 1, "max": 50, "per": "stage", "periods": ("2027-01", "2027-02"), "penalty": 1e3}
    layer = case.with_constraints(
        tmp_path / "layer", forebay.Constraint("cap", {("thermal_mw", "oil"): 1}, **limits)
    )
    assert layer.folder == tmp_path / "layer"
    np.testing.assert_array_equal(layer.tables["constraints"]["max"].values.ravel()[0], 50)
    with pytest.raises(forebay.InputError) as refusal:
        forebay.open_case(case.folder, {"sddp.seed": -1})
    assert refusal.value.problems[0].column == "sddp.seed"


def test_the_commands_that_solve_nothing(stored, tmp_path, monkeypatch, capsys):
    def said(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    Path("stored").symlink_to(stored)
    Path("a.net").write_text(NET)
    Path("a.scn").write_text(SCN)
    Path("seen.csv").write_text("period,quantity,name,value\n2027-01,storage_hm3,lake,123\n")
    assert "three-bus" in said("init example --example three-bus")
    assert "renamed is valid" in said("check example --set name=renamed")
    assert "no downloads" in said("fetch example --refresh")
    assert "is valid" in said("import gaslib a.net a.scn gas --scenario day --free-valves")
    assert "no.zip" in said("import newave no.zip deck --reservoirs plant --head-planes --gas-layer layer", 2)
    said(f"roll stored/cases/valley next --results stored/{FIRST} --observed seen.csv")
    assert pd.read_csv("next/hydro.csv")["initial_hm3"].item() == 123
    assert main(["inspect", "stored/cases/valley/raw/hours.csv", "--timezone=UTC", "--json"]) == 0
    wind = pd.read_csv("stored/cases/valley/raw/hours.csv")["wind [MW]"]
    expected = {"count": len(wind), "mean": pytest.approx(wind.mean()), "min": wind.min(), "max": wind.max()}
    found = json.loads(capsys.readouterr().out)["series"]["wind [MW]"]
    assert {key: found[key] for key in expected} == expected
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])


def test_snakemake_has_every_rule_profile_and_example(pinned):
    assert not surface.breaks(pinned("workflow"), surface.workflow(CHECKOUT))


def test_snakemake_takes_the_config_and_the_targets_and_leaves_a_published_month(unpack):
    work = unpack()
    config = {
        "cases": ["cases/val*", {"path": "cases/rolled", "set": ["sddp.seed=2"], "out": SECOND}],
        "results": "results",
        "report": True,
        "alerts": {"deficit_risk": 0.05, "gas_shortfall_risk": 0.05, "power_price_per_mwh": 300},
        "republish": [],
    }
    (work / "config").mkdir()
    (work / "config/config.yaml").write_text(yaml.safe_dump(config))
    targets = ["all", f"{SECOND}/report.pdf", f"{SECOND}/integrated/policy.nc", "results/valley/index.html"]
    command = [sys.executable, "-m", "snakemake", *targets, "-s", CHECKOUT / "Snakefile", "--dry-run"]
    planned = subprocess.run(command, cwd=work, capture_output=True, text=True, check=False)
    said = planned.stdout + planned.stderr
    assert planned.returncode == 0, said
    assert f"{SECOND}/gas-blind/gas_check.nc" in said
    assert f"{FIRST}/integrated/policy.nc" not in said
