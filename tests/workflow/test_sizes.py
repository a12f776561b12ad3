"""Cases with very many studies or files, and with very long names."""

import json
from pathlib import Path

import pytest

from forebay.cli import main
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.runs.plan import Plan
from forebay.runs.run import results_folder


def longest_command(case, *overrides):
    """Return the most bytes on any job's command line, with a second case that puts the names there."""
    entries = [{"path": str(case), "set": overrides, "out": out} for out in ("one", "two")]
    plan = Plan({"cases": entries, "supervised": True}, is_main=True)
    lengths = []
    for job in plan.runs["one/"].jobs:
        inputs, outputs = (
            {name: f"one/{file}" for name, file in it.items()} for it in (job.named_inputs, job.named_outputs)
        )
        lengths.append(len(" ".join(plan.arguments("one/", [], inputs, outputs)).encode()))
    return max(lengths), len(lengths)


def test_no_command_grows_with_the_studies_the_files_or_the_name(small_case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual, _ = longest_command(small_case)
    (small_case / "demand").mkdir()
    for number in range(300):
        (small_case / "demand" / f"part {number}.csv").write_text("period,bus,mw\n")
    sweep = json.dumps({"risk": {"cvar_weight": "sweep"}, "sweep": [n / 50 for n in range(50)]})
    sweeps = [f"studies.risk-{letter}={sweep}" for letter in "abcde"]
    longest, jobs = longest_command(small_case, *sweeps, f"name={'x' * 10_000}")
    assert jobs > 5 * 50 * 3
    assert longest < usual + 200


@pytest.mark.parametrize("name", ["a" * 256, "水" * 86, "é" * 5000])
def test_long_case_names_get_folders_of_their_own(small_case, tmp_path, name):
    for ending in "12":
        results_folder(tmp_path, load_settings(small_case, [f"name={name}{ending}"])).mkdir(parents=True)


def test_a_name_that_fits_keeps_its_folder(small_case):
    settings = load_settings(small_case, [f"name={'a' * 255}"])
    assert results_folder(Path(), settings).parts[0] == settings.name


def test_every_file_of_the_longest_study_name_can_be_made(small_case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    letter, keys = "\N{CJK UNIFIED IDEOGRAPH-20000}", "={foresight: {scenarios: 20000}}"
    with pytest.raises(InputError, match="220 bytes"):
        load_settings(small_case, [f"studies.{letter * 56}{keys}"])
    entry = {"path": str(small_case), "set": [f"studies.{letter * 55}{keys}"]}
    [run] = Plan({"cases": [entry | {"out": "out"}], "supervised": True}, is_main=True).runs.values()
    names = [name for job in run.jobs for name in (run.record_file(job).name, Path(job.benchmark).name)]
    assert 240 < max(len(f".partial-{name}".encode()) for name in names) <= 255


@pytest.mark.parametrize("words", ["run CASE --out LONG", "init LONG", "check LONG"])
def test_a_path_that_is_too_long_is_bad_input(small_case, tmp_path, capsys, words):
    paths = {"CASE": str(small_case), "LONG": str(tmp_path / ("x" * 300))}
    assert main([paths.get(word, word) for word in words.split()]) == 2
    assert "Errno" not in capsys.readouterr().err
