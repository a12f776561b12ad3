"""A training that a release left unfinished goes on, and only with the data that it had."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks.scaling import step_of, work_of
from forebay.case.settings import Risk
from forebay.cli import main
from forebay.ingest.config.read import load_settings
from forebay.runs.run import Run
from forebay.sddp.checkpoint import Checkpoint
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import train
from planning import prepare

CASE, OUT = "cases/interrupted", "results/interrupted/2027-01"
# Of the case's extensive form, as `solve_extensive` of version 0.1.0 gives it.
OPTIMUM = 113_605_733.16


def stored(work, group):
    return xr.load_dataset(work / OUT / "base" / "checkpoint.nc", group=group)


def convergence(work):
    return pd.read_csv(work / OUT / "base" / "convergence.csv")


def test_the_same_command_resumes_and_reaches_the_optimum(unpack):
    work = unpack()
    before = stored(work, "history").to_dataframe()[["seconds", "lower_bound"]]
    assert before["lower_bound"].iloc[-1] < OPTIMUM * (1 - 1e-4)

    assert main(["run", str(work / CASE), f"--out={work / OUT}", "--cores=1", "--no-report"]) == 0

    log = (work / OUT / "logs" / "train.base.log").read_text(encoding="utf-8")
    assert f"resuming from the checkpoint at iteration {len(before)}\n" in log
    after = convergence(work)
    np.testing.assert_allclose(after[before.columns][: len(before)], before, rtol=1e-12)
    assert after["lower_bound"].is_monotonic_increasing
    assert OPTIMUM * (1 - 1e-4) <= after["lower_bound"].iloc[-1] <= OPTIMUM * (1 + 1e-7)
    assert not list((work / OUT / "base").glob("checkpoint*"))


def test_one_more_iteration_leaves_a_policy_that_knows_all_that_the_stored_cuts_did(unpack):
    work = unpack()
    done = stored(work, "history").sizes["iteration"]
    settings, _, models, process = prepare(work / CASE, f"sddp.max_iterations={done + 1}")
    task = TrainingTask(models.problem, process, Risk(), settings.sddp)
    checkpoint = Checkpoint(work / OUT / "base" / "checkpoint.nc", task_of=lambda _: task)

    policy = train(task.problem, process, task.risk, task.options, checkpoint).policy

    # A lane has a record for each of its stages, and then one without cuts for the next lane's first.
    lanes = [stored(work, f"lane{j}") for j in range(settings.sddp.lanes)]
    counts = np.concatenate([lane["intercepts.shape"].values[:-1, 0] for lane in lanes])
    intercepts, slopes = (np.concatenate([lane[it] for lane in lanes]) for it in ("intercepts", "slopes"))
    states = np.random.default_rng(1).uniform(0, [500, 200, 400], (200, 3))
    heights = np.split(intercepts[:, None] + slopes.reshape(-1, 3) @ states.T, np.cumsum(counts)[:-1])
    for cuts, known in zip(policy.cuts[:-1], heights, strict=True):
        assert all([cuts.value(state) for state in states] >= known.max(axis=0) - 1e-9 * OPTIMUM)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (f"{CASE}/thermal.csv", "oil,north,25,140", "oil,north,25,139"),
        (f"{CASE}/inflows.csv", "2027-07,3,lake,", "2027-07,3,lake,1"),
        (f"{CASE}/case.yaml", "simulation:", "studies: {base: {risk: {cvar_weight: 0.1}}}\nsimulation:"),
        # As if the stage problems beside the checkpoint were those of a later run.
        (f"{OUT}/.snakemake/forebay/formulate.base.json", '"fingerprint": "', '"fingerprint": "0'),
        (f"{CASE}/case.yaml", "scenarios: 2", "scenarios: 3"),
    ],
    ids=["cost", "inflow", "risk", "record", "simulation"],
)
def test_it_resumes_only_if_nothing_that_cuts_depend_on_has_changed(unpack, monkeypatch, file, old, new):
    work, load = unpack(), Checkpoint.load
    text = (work / file).read_text(encoding="utf-8")
    assert old in text
    (work / file).write_text(text.replace(old, new), encoding="utf-8")

    def load_and_stop(checkpoint, task):
        raise InterruptedError("resumed" if load(checkpoint, task) else "afresh")

    monkeypatch.setattr(Checkpoint, "load", load_and_stop)
    run = Run(work / CASE, load_settings(work / CASE), work / OUT)
    run.keep_checkpoint_inputs()
    with pytest.raises(InterruptedError, match="resumed" if "scenarios" in old else "afresh"):
        for job in run.jobs:
            work_of(job.script)(step_of(job, run.case, run.out))
