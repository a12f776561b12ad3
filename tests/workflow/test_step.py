"""How a job's end reaches its exit status, its log and its record."""

import logging
import sys

import pytest

from forebay.errors import InputError, Problem, SolveError
from forebay.job.record import JobRecord
from forebay.step import Step, once_for_twins, run_step


@pytest.fixture(autouse=True)
def command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["script", "--fingerprint=abc", "--record=record", "--log=log"])
    log = logging.Logger("forebay")
    monkeypatch.setitem(logging.Logger.manager.loggerDict, "forebay", log)
    yield
    for handler in log.handlers:
        handler.close()


def test_the_record_vouches_only_for_finished_work(tmp_path):
    during = []

    def work(step):
        during.append(JobRecord.load(tmp_path / "record").status)

    run_step(work)
    after = JobRecord.load(tmp_path / "record")
    assert (during, after.status, after.fingerprint) == ([None], 0, "abc")


@pytest.mark.parametrize(
    ("error", "status", "cause", "has_traceback"),
    [
        (InputError([Problem("hydro.csv", "is odd", "Mend it")]), 2, "hydro.csv: is odd", False),
        (SolveError("stage 3 failed"), 1, "stage 3 failed", False),
        (OSError("disk full"), 1, "disk full", False),
        (KeyboardInterrupt(), 1, "interrupted", False),
        (KeyError("bug"), 1, "KeyError: 'bug'", True),
    ],
)
def test_a_failure_is_recorded_with_its_cause(tmp_path, capsys, error, status, cause, has_traceback):
    def work(step):
        raise error

    with pytest.raises(SystemExit, match=str(status)):
        run_step(work)
    record = JobRecord.load(tmp_path / "record")
    assert record.status == status
    assert cause in record.message
    assert cause in (tmp_path / "log").read_text()
    assert ("Traceback" in capsys.readouterr().err) == has_traceback


@pytest.mark.parametrize("text", ["", "[]", '{"other": 1}'])
def test_a_damaged_record_counts_as_none(tmp_path, text):
    (tmp_path / "record").write_text(text)
    assert JobRecord.load(tmp_path / "record") is None


def test_a_twin_copies_the_result_unless_that_has_gone(tmp_path):
    worked = []

    def run(name):
        step = Step({}, {"stages": tmp_path / name}, {}, name, "same", shared_note=tmp_path / "same.made")
        once_for_twins(step, lambda: worked.append(name) or (tmp_path / name).write_text(name))
        return (tmp_path / name).read_text()

    assert [run("first"), run("second")] == ["first", "first"]
    (tmp_path / "first").unlink()
    assert (run("third"), worked) == ("third", ["first", "third"])
