"""Two months run by the recipes of docs/how-to/cycle.md, and what later runs make of them."""

import html
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

from forebay.analysis.trends import read_month
from forebay.files import DiskFullError, write_text
from forebay.job.record import JobRecord
from forebay.report.index import index_page
from months import write_month
from report.documents import BLANK

pytestmark = pytest.mark.skipif(os.name != "posix", reason="runs shell recipes")

MANUAL = (Path(__file__).parents[2] / "docs/how-to/cycle.md").read_text(encoding="utf-8")


def shell(command, home, cwd=None):
    """With no more of an environment than cron gives."""
    bare = {"HOME": str(home), "LOGNAME": "planner", "PATH": "/usr/bin:/bin", "SHELL": "/bin/sh"}
    ended = subprocess.run(command, cwd=cwd or home, env=bare, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout + ended.stderr


def cron(home):
    (command,) = re.findall(r"^(?:[\d*]+ ){5}(.*)", MANUAL, re.MULTILINE)
    assert "%" not in command  # which cron reads as a line break
    return shell(["/bin/sh", "-c", command], home)


def install(root):
    """Stands in for `scripts/start.py setup`, with the environment that runs the tests."""
    program = root / ".venv" / "bin" / "snakemake"
    program.parent.mkdir(parents=True)
    python = shlex.quote(sys.executable)
    program.write_text(f'#!/bin/sh\nPYTHONPATH="$PWD/workflow" exec {python} -m snakemake "$@"\n')
    program.chmod(0o755)


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def home(checkout, tmp_path_factory, edit):
    home = tmp_path_factory.mktemp("home")
    (home / "forebay").symlink_to(checkout.root)
    install(checkout.root)
    with (checkout.root / "workflow/forebay/report/render/draw.py").open("a") as code:
        code.write(f"draw = lambda panel: {BLANK!r}\n")
    edit(checkout.root / "config" / "config.yaml", "  - resources/examples/marava\n", "")
    write_month(checkout.root / "cases", 1)
    write_month(checkout.root / "cases", 2, report="{language: pt}")
    (home / "mail").write_text(cron(home))
    assert (checkout.root / "results" / "test" / "index.html").exists(), (home / "mail").read_text()
    return home


@pytest.fixture
def results(home):
    return home / "forebay" / "results" / "test"


def test_two_new_months_run_in_order_and_the_mail_says_so(home, results):
    assert "Alerts for test, 2027-02: deficit_risk." in (home / "mail").read_text()
    assert "of the previous plan" in (results / "2027-02" / "logs" / "train.base.log").read_text()
    first, second = (json.loads(it.read_bytes()) for it in sorted(results.glob("*/summary.json")))
    assert "since_previous" in second and "since_previous" not in first
    assert [(it["kind"], it["value"], it["threshold"]) for it in first["alerts"]] == [
        ("deficit_risk", 0.5, 0.05)
    ]
    assert "Alert: deficit risk." in (results / "2027-01" / "report.html").read_text(encoding="utf-8")


def test_cron_is_silent_without_work_and_loud_without_a_checkout(home, results, edit, tmp_path):
    edit(home / "forebay" / "cases" / "2027-01" / "demand.csv", "101", "nonsense")
    before = stamps(results)
    assert cron(home) == ""
    assert stamps(results) == before
    assert "forebay" in cron(tmp_path)


def test_the_index_links_each_month_in_the_latest_language(results):
    page = (results / "index.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:href|src)="(?!data:)([^"]*)"', page)
    assert [it for it in links if it.endswith(".html")] == ["2027-02/report.html", "2027-01/report.html"]
    assert all((results / link).is_file() for link in links)
    assert '<html lang="pt">' in page


def test_the_trends_are_those_of_the_closed_form(results):
    """Oil runs flat out in January, and saves water that is worth the deficit's cost in the dry half."""
    figures = read_month(results / "2027-01", "", True).figures
    stored = 10 + (70 - 51) * 720 * 0.0036
    lacking = 101 - 50 - 10 - stored / (720 * 0.0036)
    assert figures == pytest.approx(
        {
            "expected_cost": 720 * (50 * 200 + 0.5 * (50 * 200 + lacking * 1000)),
            "deficit_risk": 0.5,
            "price_per_mwh": 500,
            "water_value_per_mwh": 500,
            "stored_share": stored / 200,
        }
    )


def index_is_current(home, folder):
    """As the checkout that made it sees it, whose code is not quite this one's."""
    code = "import sys; from pathlib import Path; sys.path.insert(0, 'forebay/workflow'); "
    code += "from forebay.runs.index import Index; print(Index(Path(sys.argv[1])).is_current())"
    return shell([sys.executable, "-c", code, folder], home) == "True\n"


def test_damaged_months_are_named_and_names_stay_text(home, results, tmp_path):
    copy = shutil.copytree(results, tmp_path / "test")
    assert index_is_current(home, copy)
    (copy / "2027-01" / "base" / "simulation.nc").write_text("cut short")
    (copy / "2027-02" / "summary.json").write_text("[]")
    assert not index_is_current(home, copy)
    months = [read_month(copy / f"2027-0{n}", "base", finished=n < 3) for n in (1, 2, 3)]
    months[0].case = "<b>&"
    page = index_page("test", months)
    assert "January 2027: base/simulation.nc." in page
    assert "February 2027: summary.json." in page
    assert "March 2027 has not finished" in page
    assert "<b>" not in page and html.escape("<b>&") in page


@pytest.mark.long
def test_the_scheduled_workflow_keeps_results_between_fresh_clones(home, tmp_path):
    workflow = yaml.safe_load(re.search(r"```yaml\n(name: plan.*?)```", MANUAL, re.DOTALL)[1])
    steps = {step["id"]: step["run"] for step in workflow["jobs"]["plan"]["steps"] if "id" in step}

    def run(script, folder):
        return shell(["bash", "-e", "-c", script], tmp_path, folder)

    root, first, second = home / "forebay", tmp_path / "first", tmp_path / "second"
    shutil.copytree(root, first, ignore=shutil.ignore_patterns("results", "resources", ".*", "__pycache__"))
    shutil.copy(root / ".gitignore", first)
    run("git init -q --bare -b main ../origin; git init -q -b main", first)
    run('git remote add origin "$HOME/origin"; git add -A', first)
    run("git -c user.name=A -c user.email=a@example.org commit -qm Cases; git push -q origin main", first)
    run(steps["restore"], first)
    shutil.copytree(root / "results", first / "results", dirs_exist_ok=True)
    run(steps["keep"], first)

    run('git clone -q --depth 1 "file://$HOME/origin" second', tmp_path)
    install(second)
    run(steps["restore"], second)
    assert "Nothing to be done" in run(steps["plan"], second)
    assert "up-to-date" in run(steps["keep"], second)


def test_a_kill_during_the_report_loses_nothing_and_the_next_run_finishes(checkout, home, results, edit):
    month = results / "2027-02"
    edit(checkout.root / "cases" / "2027-02" / "case.yaml", "language: pt", "title: Second thoughts")
    earlier, published = stamps(results / "2027-01"), (month / "report.html").read_bytes()
    with checkout.start("snakemake", "--cores", "2", start_new_session=True) as process:
        while JobRecord.load(month / ".snakemake" / "forebay" / "report.json").status == 0:
            assert process.poll() is None
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    assert (month / "report.html").read_bytes() == published
    (month / "base" / ".partial-policy.nc").touch()
    printed = checkout.run("forebay", "run", "cases/2027-02", "--set", "alerts.deficit_risk=0.9")
    assert "[train" not in printed and "All months: " in printed
    assert "Second thoughts" in (month / "report.html").read_text(encoding="utf-8")
    assert '<html lang="en">' in (results / "index.html").read_text(encoding="utf-8")
    assert not list(results.rglob(".partial-*"))
    assert stamps(results / "2027-01") == earlier


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named_and_leaves_the_earlier_file(tmp_path):
    write_text(tmp_path / "summary.json", "earlier")
    (tmp_path / ".partial-summary.json").symlink_to("/dev/full")
    with pytest.raises(DiskFullError, match="The disk is full"):
        write_text(tmp_path / "summary.json", "later")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
