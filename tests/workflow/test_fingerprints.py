"""Which jobs a change reaches."""

import ast
import os
import subprocess
import sys

import pytest

from forebay.ingest.config.read import load_settings
from forebay.runs.digests import _IMPORT, library_files
from forebay.runs.jobs import plan_jobs
from forebay.runs.layout import PACKAGE, SCRIPTS
from forebay.runs.rule_files import read_rules

ENDING = {"summarise", "report"}
BLIND_CHECKS = {"gas_check.gas-blind", "real_gas.gas-blind"}
SIMULATIONS = {"simulate.gas-blind", "simulate.integrated"} | BLIND_CHECKS | ENDING
TRAININGS = {"train.gas-blind", "train.integrated"} | SIMULATIONS
MODELS = {"formulate.gas-blind", "formulate.integrated"} | TRAININGS
EVERYTHING = {"ingest", "scenarios"} | MODELS


def fingerprints(case, *overrides):
    return {job.name: job.fingerprint for job in plan_jobs(case, load_settings(case, overrides))}


def changed(before, after):
    return {name for name in after if after[name] != before.get(name)}


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("sddp.seed=1", set()),
        ("report.title=Outlook", {"report"}),
        ("caveats=[Made up.]", {"report"}),
        ("notes={Left out: [Tides.]}", {"report"}),
        ("name=other", ENDING),
        ("simulation.scenarios=5", SIMULATIONS),
        ("sddp.seed=2", TRAININGS | {"scenarios"}),
        ("penalties.factor=20", MODELS),
        ("horizon.discount_rate=0.1", EVERYTHING),
        ("studies.integrated.risk.cvar_weight=0.5", {"train.integrated", "simulate.integrated"} | ENDING),
        (
            "studies.gas-blind.without_storage=[river]",
            {f"{step}.gas-blind" for step in ("formulate", "train", "simulate", "gas_check")} | ENDING,
        ),
        ("studies.new.risk.cvar_weight=1", {"formulate.new", "train.new", "simulate.new"} | ENDING),
    ],
)
def test_a_key_reaches_only_what_depends_on_it(small_case, override, expected):
    assert changed(fingerprints(small_case), fingerprints(small_case, override)) == expected


def test_touching_or_moving_the_case_changes_nothing(small_case):
    before = fingerprints(small_case)
    for file in small_case.iterdir():
        os.utime(file)
    assert fingerprints(small_case.rename(small_case.with_name("moved"))) == before


def test_an_edited_table_reaches_everything_despite_an_older_time_stamp(small_case, edit):
    before = fingerprints(small_case)
    edit(small_case / "demand.csv", "100", "101")
    assert changed(before, fingerprints(small_case)) == EVERYTHING


def test_a_removed_table_reaches_everything(small_case):
    before = fingerprints(small_case)
    (small_case / "gas_demand.csv").unlink()
    assert changed(before, fingerprints(small_case)) == EVERYTHING


def test_a_comment_in_the_settings_reaches_only_the_reports_provenance(small_case, edit):
    before = fingerprints(small_case)
    edit(small_case / "case.yaml", "format: 1", "format: 1  # checked")
    assert changed(before, fingerprints(small_case)) == {"report"}


def test_the_scan_follows_every_kind_of_import(tmp_path):
    sources = {
        "script.py": "import json\nfrom kit.a import first",
        "kit/__init__.py": "",
        "kit/unused.py": "",
        "kit/a/__init__.py": "",
        "kit/a/first.py": "from . import second\ndef late():\n    import kit.b.third",
        "kit/a/second.py": "from ..shared import name",
        "kit/a/unused.py": "",
        "kit/shared.py": "import kit.a.first",
        "kit/b/__init__.py": "modules = iter_modules(__path__)",
        "kit/b/found.py": "",
        "kit/b/third.py": "",
        "kit/b/templates/page.html": "",
        "kit/b/templates/.unused.swp": "",
        "kit/b/__pycache__/unused.pyc": "",
        "kit/c/unused.html": "",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    expected = {tmp_path / name for name in sources if name.startswith("kit") and "unused" not in name}
    assert set(library_files(tmp_path / "script.py", tmp_path / "kit")) == expected


def test_training_depends_on_the_solver_but_not_on_the_report():
    def reach(*steps):
        files = [file for step in steps for file in library_files(SCRIPTS / f"{step}.py")]
        return {file.relative_to(PACKAGE).parts[0] for file in files}

    upstream = reach("ingest", "scenarios", "formulate", "train")
    assert {"ingest", "model", "sddp"} <= upstream
    assert not upstream & {"analysis", "report", "cli"}


def test_the_keys_of_the_report_count_only_for_the_report():
    reaching = {
        rule.name for rule in read_rules() if PACKAGE / "case/report.py" in library_files(rule.script)
    }
    assert reaching == {"report"}


def test_the_scan_finds_the_imports_that_the_parser_does():
    for source in [*PACKAGE.rglob("*.py"), *SCRIPTS.glob("*.py")]:
        text = source.read_bytes()
        parsed = {
            ast.dump(it) for it in ast.walk(ast.parse(text)) if isinstance(it, ast.Import | ast.ImportFrom)
        }
        assert {ast.dump(ast.parse(it).body[0]) for it in _IMPORT.findall(text)} == parsed, source


def test_the_command_and_the_snakefile_import_no_numerical_library():
    code = "import sys, forebay.cli, forebay.runs.plan; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "pandas", "xarray", "linopy"} & set(modules.stdout.split())
