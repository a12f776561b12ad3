"""The locks, the set-up, the conda environment and the wheel."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

TOOLS = Path(__file__).resolve().parents[2] / "tools"
lock = SimpleNamespace(**runpy.run_path(str(TOOLS / "lock.py")))
RUN_PINS = lock.pins(lock.RUN_LOCK)
PINS = RUN_PINS + lock.pins(lock.DEV_LOCK)
IGNORED = (
    "workflow/forebay/__pycache__/a.pyc",
    "scripts/train.py~",
    "resources/examples/marava/.snakemake/a",
)


@pytest.mark.parametrize("development", [False, True])
def test_the_lock_was_made_from_these_requirements(development):
    file = lock.DEV_LOCK if development else lock.RUN_LOCK
    assert lock.lock_text(lock.pins(file), development) == file.read_text("utf-8"), "run tools/lock.py"
    installed = [Requirement(pin) for pin in (PINS if development else RUN_PINS)]
    for wanted in map(Requirement, lock.requirements(development)):
        pins = [pin for pin in installed if pin.name == canonicalize_name(wanted.name)]
        assert pins, wanted
        assert all(exact.version in wanted.specifier for pin in pins for exact in pin.specifier)


def test_the_locks_hold_exact_versions_and_no_addresses():
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+( ; [^/@]+)?", pin) for pin in PINS)
    assert any("win32" in pin for pin in PINS)


def test_a_run_installs_every_import_of_the_product_and_no_development_tool():
    pinned = {Requirement(pin).name for pin in RUN_PINS}
    assert not pinned & {"mypy", "pytest", "ruff", "uv"}
    imported = set()
    for node in runpy.run_path(str(TOOLS / "compile_imports.py"))["import_statements"]():
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module]
        imported |= {name.partition(".")[0] for name in names}
    assert "linopy" in imported
    sources = packages_distributions()
    for module in imported - sys.stdlib_module_names - {"forebay"}:
        assert pinned & set(map(canonicalize_name, sources[module])), module


def test_the_conda_environment_is_the_lock_of_a_run():
    text = lock.ENVIRONMENT.read_text(encoding="utf-8")
    assert text == lock.environment_text(RUN_PINS), "run tools/lock.py"
    assert yaml.safe_load(text)["dependencies"][-1] == {"pip": RUN_PINS}


@pytest.mark.long
def test_a_failed_installation_shows_its_cause_and_is_tried_again(tmp_path):
    (tmp_path / "scripts").mkdir()
    start = shutil.copy(lock.ROOT / "scripts" / "start.py", tmp_path / "scripts")
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / "requirements.lock").write_text("not a requirement\n")
    for _ in range(2):
        done = subprocess.run([sys.executable, start, "install"], capture_output=True, text=True)
        assert done.returncode == 1
        assert "not a requirement" in done.stderr
        assert str(tmp_path / ".venv" / "install.log") in done.stderr


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    for name in IGNORED:
        (checkout.root / name).parent.mkdir(exist_ok=True)
        (checkout.root / name).touch()
    folder = str(tmp_path_factory.mktemp("wheel"))
    [path] = WheelBuilder(str(checkout.root)).build(directory=folder, versions=["standard"])
    with zipfile.ZipFile(path) as archive:
        yield archive


def test_the_wheel_holds_the_product_and_no_ignored_file(checkout, wheel):
    files = {
        path.relative_to(checkout.root).as_posix() for path in checkout.root.rglob("*") if path.is_file()
    }
    for_developers = r"config/|scripts/start\.py|pyproject|\.gitignore|LICENSE|README"
    expected = {
        name.removeprefix("workflow/") if name.startswith("workflow/forebay/") else f"forebay/bundle/{name}"
        for name in files - set(IGNORED)
        if not re.match(for_developers, name) and "__pycache__" not in name
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_unpacked_wheel_finds_its_examples_and_workflow(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}, "text": True}
    forebay = [sys.executable, "-m", "forebay"]
    subprocess.run([*forebay, "init", "case", "--example", "three-bus"], check=True, **options)
    printed = subprocess.check_output([*forebay, "run", "case", "--", "-n", "-p"], **options)
    assert str(tmp_path / "site" / "forebay" / "bundle" / "scripts" / "train.py") in printed
