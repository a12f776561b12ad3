"""Which months run and what each follows, with records in place of the jobs' work."""

import json
import random
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from forebay.errors import InputError
from forebay.job.record import JobRecord, describe
from forebay.runs.config import read_config
from forebay.runs.listing import load_runs
from forebay.runs.months import STATE
from forebay.runs.plan import Plan
from months import write_month

CASES, RESULTS = Path("cases"), Path("results/test")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FOREBAY_JOB_SERVER", "off")


def listed(check=False, **keys):
    return load_runs(read_config({"cases": ["cases/*"]} | keys), check)


def follows(**keys):
    return {run.out.name: run.previous and run.previous.folder.name for run in listed(**keys).runs}


def finish(run, but=()):
    run.record_start()
    for job in run.wanted:
        if job.step not in but:
            JobRecord(job.fingerprint, 0, 0).save(run.record_file(job))
            for file in job.outputs:
                (run.out / file).parent.mkdir(exist_ok=True)
                (run.out / file).write_text(json.dumps({"case": run.settings.name, "studies": {}}))


def run_months(*months):
    for month in months:
        write_month(CASES, month)
    for run in listed().runs:
        finish(run)


@pytest.mark.parametrize("seed", range(3))
def test_months_dropped_in_any_batches_follow_each_other_and_then_nothing_is_due(seed):
    draw = random.Random(seed)
    months = sorted(draw.sample(range(1, 12), 4))
    cut = draw.randrange(4)
    run_months(*months[:cut])
    for month in months[cut:]:
        write_month(CASES, month).rename(CASES / f"{draw.random()}")
    names = [f"2027-{month:02}" for month in months]
    assert list(follows().items()) == list(zip(names, [None, *names], strict=False))[cut:]
    run_months()
    assert [(run.out.name, run.stale()) for run in listed().runs] == [(names[-1], [])]
    assert not any(run.stale() for run in listed(republish="all").runs)


@pytest.mark.parametrize(
    ("file", "text", "said"),
    [
        ("demand.csv", "nonsense", "has changed (demand.csv)"),
        ("case.yaml", "nonsense: 1", "can no longer be read"),
        ("case.yaml", "extends: [gone]", "can no longer be read"),
        ("case.yaml", "]: [", "can no longer be read"),
    ],
)
def test_a_published_month_stays_whatever_becomes_of_its_case(file, text, said):
    run_months(1, 2)
    assert listed(check=True).notices == []
    with (CASES / "2027-01" / file).open("a") as opened:
        opened.write(text)
    listing = listed(check=True)
    assert [(run.out.name, run.stale()) for run in listing.runs] == [("2027-02", [])]
    (line,) = listing.notices
    assert said in line and line.endswith("republish=2027-01")
    with pytest.raises(InputError, match="2027-01 has faults"):
        listed(check=True, republish="2027-01")


def test_republishing_trains_the_next_month_only_for_a_new_plan(edit):
    run_months(1, 2)

    def due(**keys):
        return [{job.step for job in run.stale()} for run in listed(**keys).runs]

    assert due(republish="test/2027-01", alerts={"deficit_risk": 0.1}) == [{"summarise", "report"}] * 2
    edit(CASES / "2027-01" / "demand.csv", "101", "99")
    assert due() == [set()]
    assert due(republish=["2027-01"])[1] == {"train", "simulate", "explain", "summarise", "report"}
    with pytest.raises(InputError, match="no listed case starts in 2027-1"):
        listed(republish="2027-1")


def test_an_earlier_month_is_finished_before_it_is_left_alone():
    write_month(CASES, 1)
    finish(listed().runs[0], but=["report"])
    write_month(CASES, 2)
    assert follows() == {"2027-01": None, "2027-02": "2027-01"}
    shutil.rmtree(RESULTS / "2027-01" / ".snakemake")
    assert follows() == {"2027-02": "2027-01"}


def test_unfinished_damaged_and_foreign_results_are_not_followed():
    run_months(1, 2, 3, 4)
    shutil.rmtree(CASES)
    write_month(CASES, 5)
    (RESULTS / "2027-04" / ".snakemake/forebay/train.base.json").unlink()
    (RESULTS / "2027-03" / "summary.json").write_text("{")
    (RESULTS / "2027-02" / "summary.json").write_text('{"case": "other", "studies": {}}')
    assert follows() == {"2027-05": "2027-01"}
    unfinished, damaged = listed().notices
    assert "2027-04 holds no finished results" in unfinished
    assert "2027-03 has a damaged summary.json" in damaged


@pytest.mark.parametrize(
    ("previous", "found", "said"),
    [
        ("../../results/test/2027-01", "2027-01", ""),
        ("false", None, ""),
        ("../../results/test/2026-12", None, "does not exist"),
        ("../2027-01", None, "holds no finished results"),
        ("../../results/test/2027-03", None, "own output folder"),
    ],
)
def test_a_named_plan_before_is_followed_or_warned_of(previous, found, said):
    write_month(CASES, 1), write_month(CASES, 2), write_month(CASES, 3, previous=previous)
    assert follows()["2027-03"] == found
    assert [said in line for line in listed().notices] == [True] * bool(said)


def test_a_pattern_takes_only_cases_and_each_once():
    assert "no folder matches" in listed().notices[0]
    case = write_month(CASES, 1, extends="[../shared]")
    (CASES / "shared").mkdir()
    (CASES / "shared" / "case.yaml").write_text("format: 1\ncurrency: USD\n")
    (CASES / "empty").mkdir()
    (CASES / "notes.txt").touch()
    write_month(CASES, 2).rename(CASES / ".arriving")
    listing = listed(cases=["cases/*", str(case), "cases/2027-*"])
    assert [run.case for run in listing.runs] == [case]
    assert listing.notices == ["Warning: cases/empty has no case.yaml, and is passed over."]
    with pytest.raises(InputError, match="cannot share one `out`"):
        listed(cases=[{"path": "cases/*", "out": "here"}])


def test_a_cases_thresholds_go_before_the_configs_one_by_one():
    write_month(CASES, 1, alerts="{deficit_risk: 0}")
    (run,) = listed(alerts={"deficit_risk": 0.5, "power_price_per_mwh": "300"}).runs
    assert (run.settings.alerts.deficit_risk, run.settings.alerts.power_price_per_mwh) == (0, 300)
    with pytest.raises(InputError, match=r"alerts\.deficit_risk"):
        listed(alerts={"deficit_risk": 5})


def test_a_run_gives_way_to_one_that_overtook_it_and_to_a_job_that_lives_on():
    write_month(CASES, 1)
    keys = {"cases": ["cases/*"], "supervised": True}
    (run,) = listed().runs
    with run.lock("train.base.json"), pytest.raises(SystemExit, match="Another run is writing"):
        Plan(keys, is_main=True).start()
    late = Plan(keys, is_main=True)
    finish(run)
    with pytest.raises(SystemExit, match="while this one was starting"):
        late.start()


def test_a_month_with_a_damaged_result_is_named_and_not_followed():
    run_months(1, 2)
    policy, record = RESULTS / "2027-01/base/policy.nc", RESULTS / "2027-01" / STATE / "train.base.json"
    replace(JobRecord.load(record), written=describe([policy], record)).save(record)
    policy.write_text("cut")
    published, passed_over = listed(check=True).notices
    assert "policy.nc is damaged" in published and published.endswith("republish=2027-01")
    assert "policy.nc, so 2027-02 does not follow it" in passed_over
    assert [job.step for job in listed(republish="all").runs[0].stale()] == ["train"]
