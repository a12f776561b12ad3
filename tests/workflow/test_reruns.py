"""One real run among awkward names, and what later runs make of copies of its results."""

import csv
import json
import os
import re
import shutil
import sys
from contextlib import contextmanager

import pytest
import yaml

from forebay.errors import InputError
from forebay.files import load_dataset
from forebay.ingest.config.read import load_settings
from forebay.runs.config import FILE, SHIPPED_ALERTS, read_config, with_alerts
from forebay.runs.jobs import plan_jobs
from forebay.runs.months import damaged_files
from forebay.runs.run import Run

AWKWARD = """ "d'água" {x} $(exit 1) `a`;"""
BLIND = "sem gás"
PUBLISHED = ("report.html", "report.pdf", "summary.json")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def stamps(out):
    """When each job last wrote its log."""
    return {log.stem: log.stat().st_mtime_ns for log in (out / "logs").iterdir() if log.stem != "snakemake"}


def ran_since(before, out):
    return {name for name, stamp in stamps(out).items() if stamp != before.get(name)}


def planned(dry_run):
    return set(re.findall(r"^(?:local)?rule (\w+):", dry_run, re.MULTILINE)) - {"all"}


@contextmanager
def appended(file, text):
    original = file.read_bytes()
    file.write_bytes(original + text.encode())
    try:
        yield
    finally:
        file.write_bytes(original)


@pytest.fixture(scope="module")
def first(checkout, tmp_path_factory, copy_case, edit):
    folder = tmp_path_factory.mktemp("first")
    case, out = copy_case(folder / f"case{AWKWARD}"), folder / f"out{AWKWARD}"
    edit(case / "case.yaml", "gas-blind", BLIND)
    edit(case / "case.yaml", "name: gas-check", f"name: {json.dumps(f'name{AWKWARD}')}")
    before = contents(case)
    case.chmod(0o555)
    printed = checkout.run("forebay", "run", case, "--out", out, "--cores", "2", cwd=folder)
    case.chmod(0o755)
    assert contents(case) == before
    return case, out, printed


@pytest.fixture
def case(first, tmp_path):
    return shutil.copytree(first[0], tmp_path / "case")


@pytest.fixture
def out(first, tmp_path):
    return shutil.copytree(first[1], tmp_path / "out")


@pytest.fixture
def run(checkout, case, out):
    return lambda *more, status=0: checkout.run("forebay", "run", case, "--out", out, *more, status=status)


def test_a_run_writes_every_result_and_log(first):
    case, out, _ = first
    jobs = plan_jobs(case, load_settings(case))
    assert set(stamps(out)) == {job.name for job in jobs}
    assert all((out / file).stat().st_size for job in jobs for file in job.outputs)
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert (summary["case"], list(summary["studies"])) == (f"name{AWKWARD}", [BLIND, "integrated"])


def test_a_run_shows_progress_and_ends_with_the_reports_place(first):
    _, out, printed = first
    assert re.search(rf"\[train {BLIND}\] iteration \d+, bound [\d,]+.* s", printed)
    assert "DAG" not in printed
    assert printed.splitlines()[-1].startswith(f"Report: {out / 'report.html'}")


def test_nothing_runs_for_a_case_that_was_only_moved_and_touched(run, case, out):
    before = stamps(out)
    for file in case.iterdir():
        os.utime(file)
    assert "Nothing to do" in run()
    assert stamps(out) == before


def test_an_edit_with_an_older_time_stamp_reruns_its_dependents(run, case, edit):
    edit(case / "demand.csv", "100", "101")
    assert {"ingest", "train", "report"} <= planned(run("--", "--dry-run"))


def test_a_library_edit_reruns_its_dependents_only(run, checkout):
    with appended(checkout.root / "workflow/forebay/gas/check.py", "# edited\n"):
        steps = planned(run("--", "--dry-run"))
    assert "gas_check" in steps
    assert not steps & {"ingest", "formulate", "train", "simulate"}


def test_an_edit_to_the_report_or_to_its_keys_only_redraws_it(run, checkout):
    library = checkout.root / "workflow/forebay"
    with appended(library / "case/report.py", "# edited\n"):
        assert planned(run("--", "--dry-run")) == {"report"}
    drawing = sorted((library / "report/figures").glob("[a-z]*.py"))[0]
    with appended(drawing, "# edited\n"):
        assert planned(run("--", "--dry-run")) == {"report"}


def test_each_job_leaves_a_benchmark_with_its_own_memory(first):
    """The job server's client, which Snakemake watches, needs far less than any job's libraries."""
    case, out, _ = first
    for job in plan_jobs(case, load_settings(case)):
        with (out / job.benchmark).open(encoding="utf-8") as file:
            [row] = csv.DictReader(file, delimiter="\t")
        assert float(row["s"]) > 0
        assert sys.platform != "linux" or (float(row["max_rss"]) > 60 and float(row["cpu_time"]) > 0)


def test_results_without_their_records_are_not_trusted(run, out):
    shutil.rmtree(out / ".snakemake")
    assert {"ingest", "train", "report"} <= planned(run("--", "--dry-run"))


def test_a_broken_template_trains_nothing_and_loses_nothing(run, checkout, out):
    def untouched():
        return [((out / file).read_bytes(), (out / file).stat().st_mtime_ns) for file in PUBLISHED]

    before, published = stamps(out), untouched()
    with appended(checkout.root / "workflow/forebay/report/templates/report.html.j2", "{% nonsense %}"):
        printed = run(status=1)
        assert planned(run("--", "--dry-run")) == {"report"}
    assert re.search(r"The step report failed:\n.*nonsense", printed)
    assert printed.splitlines()[-1] == f"Log: {out / 'logs' / 'report.log'}"
    assert ran_since(before, out) == {"report"}
    assert untouched() == published


def test_without_a_report_an_older_one_is_pointed_out_and_obsolete_results_go(run, case, out, edit):
    before = stamps(out)
    edit(case / "case.yaml", "  integrated: {gas: integrated}\n", "")
    printed = run("--no-report")
    assert ran_since(before, out) == {"summarise"}
    assert "from an earlier run" in printed
    assert not (out / BLIND / "real_gas.nc").exists()


def test_snakemake_takes_over_the_folder_and_a_new_title_trains_nothing(checkout, case, out, tmp_path):
    config, entry = tmp_path / "config.json", {"path": str(case), "set": ["report.title=Dry year"]}
    config.write_text(json.dumps({"cases": [entry]}))
    out = shutil.copytree(out, checkout.root / "results" / "name _d'água_ _x_ $(exit 1) `a`;" / "2027-01")
    before = stamps(out)
    printed = checkout.run("snakemake", "--cores", "2", "--configfile", config)
    assert ran_since(before, out) == {"report"}
    assert "Dry year" in (out / "report.html").read_text(encoding="utf-8")
    assert printed.splitlines()[-1].startswith(f"Report: {out / 'report.html'}")


@pytest.mark.long
def test_snakemakes_own_report_holds_both_reports(run, tmp_path):
    run("--", "--report", tmp_path / "provenance.html")
    page = (tmp_path / "provenance.html").read_text(encoding="utf-8")
    assert '"filename": "report.html"' in page
    assert '"filename": "report.pdf"' in page


@pytest.mark.parametrize(
    ("file", "job"),
    [
        ("summary.json", "summarise"),
        ("integrated/policy.nc", "train.integrated"),
        (f"{BLIND}/convergence.csv", f"train.{BLIND}"),
        ("report.pdf", "report"),
        ("data/[!c]*.csv", "report"),
    ],
)
def test_any_damage_to_a_result_is_noticed_whatever_its_size_and_time_stamp(case, out, file, job):
    planned = Run(case, with_alerts(load_settings(case), SHIPPED_ALERTS), out)
    path = min(out.glob(file))
    whole, times = path.read_bytes(), (path.stat().st_atime_ns, path.stat().st_mtime_ns)
    flipped = whole[:-1] + bytes([whole[-1] ^ 1])
    for content in (whole, whole[: len(whole) // 2], b"", flipped, whole):
        path.write_bytes(content)
        os.utime(path, ns=times)
        assert [it.name for it in planned.stale()] == [job] * (content != whole)
        assert damaged_files(out) == [path.relative_to(out)] * (len(content) != len(whole))


def test_damaged_results_are_named_and_made_again(run, out):
    before, summary = stamps(out), json.loads((out / "summary.json").read_bytes())
    for file in ("summary.json", "integrated/policy.nc"):
        os.truncate(out / file, 500)
    with pytest.raises(InputError, match=r"policy\.nc: is damaged"):
        load_dataset(out / "integrated/policy.nc")
    assert run("--no-report").count("is damaged or has been edited") == 2
    assert ran_since(before, out) == {"train.integrated", "simulate.integrated", "summarise"}
    again = json.loads((out / "summary.json").read_bytes())
    assert again["studies"]["integrated"]["lower_bound"] == summary["studies"]["integrated"]["lower_bound"]


def test_the_shipped_thresholds_hold_without_a_config(first, checkout):
    """The case's expected.json has a shortfall with a probability of 20%."""
    shipped = yaml.safe_load((checkout.root / FILE).read_bytes())
    assert read_config(shipped).alerts == SHIPPED_ALERTS
    alerts = json.loads((first[1] / "summary.json").read_bytes())["alerts"]
    found = [(it["value"], it["threshold"]) for it in alerts if it["kind"] == "gas_shortfall_risk"]
    assert (pytest.approx(0.2), 0.05) in found
