"""Runs that are killed, interrupted, or started twice."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial

import psutil
import pytest

from forebay.cli import main
from forebay.job.record import JobRecord

pytestmark = pytest.mark.skipif(os.name != "posix", reason="signals whole process groups")


@pytest.fixture(scope="module")
def arguments(tmp_path_factory, copy_case, edit):
    """A run of one study that trains until its time limit. The last argument is the output folder."""
    folder = tmp_path_factory.mktemp("stopping")
    case = copy_case(folder / "case")
    edit(case / "case.yaml", "  gas-blind: {gas: check}\n", "")
    edit(case / "case.yaml", "stop: gap", "stop: limit, max_iterations: 100000000")
    return ["run", str(case), "--no-report", "--out", folder / "out"]


@contextmanager
def training(checkout, arguments, module="forebay"):
    """A run in its own process group, from its first line of training on."""
    # A shell starts background jobs with Ctrl-C ignored, and the run would inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with checkout.start(module, *arguments, start_new_session=True, preexec_fn=heed) as process:
        try:
            assert any("iteration" in line for line in process.stdout), process.stderr.read()
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_a_killed_run_resumes_from_its_checkpoint(checkout, arguments):
    out = arguments[-1]
    arguments = [*arguments, "--set", "sddp.time_limit_s=5"]
    checkpoint = out / "integrated" / "checkpoint.nc"
    with training(checkout, arguments) as process:
        while not checkpoint.exists():
            assert process.poll() is None
            time.sleep(0.02)
    printed = checkout.run("forebay", *arguments)
    assert "resuming from the checkpoint" in printed
    assert "[ingest]" not in printed
    assert json.loads((out / "summary.json").read_text())["studies"]["integrated"]["iterations"] > 1
    assert not checkpoint.exists()


@pytest.mark.parametrize(("send", "number"), [("killpg", signal.SIGINT), ("kill", signal.SIGTERM)])
def test_a_live_run_keeps_its_folder_and_a_signal_ends_all_of_it(checkout, arguments, capsys, send, number):
    out = arguments[-1]
    out.mkdir(exist_ok=True)
    (out / "summary.json").write_text("earlier")
    with training(checkout, arguments) as process:
        assert main([str(argument) for argument in arguments]) == 1
        assert "Another run is writing to" in capsys.readouterr().err
        family = psutil.Process(process.pid).children(recursive=True)
        getattr(os, send)(process.pid, number)
        printed = "".join(process.communicate())
        assert not psutil.wait_procs(family, timeout=60)[1]
    assert process.returncode == 1
    assert "Run the same command to resume" in printed
    assert "Traceback" not in printed
    assert (out / "summary.json").read_text() == "earlier"


def test_a_request_to_snakemake_alone_ends_its_jobs(checkout, arguments, tmp_path):
    (tmp_path / "config.json").write_text(json.dumps({"cases": [arguments[1]], "results": str(tmp_path)}))
    options = ["--cores=1", "--configfile", tmp_path / "config.json"]
    with training(checkout, options, "snakemake") as process:
        family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        printed = "".join(process.communicate(timeout=120))
        assert not psutil.wait_procs(family, timeout=60)[1]
    assert process.returncode and "It was interrupted" in printed


# A market split problem, which branching does not settle in hours.
ENDLESS_SOLVE = """
import highspy, numpy as np
from forebay.step import run_step
def work(step):
    solver = highspy.Highs()
    chosen = solver.addBinaries(70)
    for row in np.random.default_rng(0).integers(0, 100, (8, 70)).tolist():
        solver.addConstr(sum(a * x for a, x in zip(row, chosen)) == sum(row) // 2)
    solver.run()
run_step(work)
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_a_job_in_the_middle_of_one_solve(tmp_path, number):
    command = [sys.executable, "-c", ENDLESS_SOLVE, "--record=record"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, preexec_fn=heed) as process:
        try:
            assert any(b"Solving MIP" in line for line in process.stdout)
            process.send_signal(number)
            process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 1
    assert JobRecord.load(tmp_path / "record").message == "It was interrupted."
