"""What jobs ask for, and the workflow through an executor plugin."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from forebay.case.settings import Risk
from forebay.cli import main
from forebay.ingest.config.read import load_settings
from forebay.job.record import JobRecord
from forebay.runs.plan import Plan
from forebay.runs.resources import fair_share, most_workers
from forebay.runs.run import Run
from forebay.sddp.graph import PolicyGraph
from forebay.sddp.task import TrainingTask

LONG = ["sddp.stop=limit", "horizon.stages=60"]
SUBMIT = 'grep "^# properties" "$1" | cut -d= -f2- >> submitted\nsh "$1" >> jobs.log 2>&1 &\necho $!\n'


def plan_of(case, *overrides, is_main=True, **keys):
    entry = {"path": case, "set": overrides, "out": case.parent / "out"}
    plan = Plan({"cases": [entry], "supervised": True, **keys}, is_main)
    [(folder, run)] = plan.runs.items()
    return plan, folder, run


def arguments_of(plan, folder, job):
    return plan.arguments(folder, [], {}, {name: folder + it for name, it in job.named_outputs.items()})


@pytest.mark.parametrize(
    ("cores", "wants", "share"), [(8, [8, 8], 4), (2, [8, 8, 8], 1), (8, [1, 1, 8], 6), (64, [8], 64)]
)
def test_cores_that_one_job_cannot_use_go_to_the_others(cores, wants, share):
    assert fair_share(cores, wants) == share


@pytest.mark.parametrize("stages", [1, 120])
@pytest.mark.parametrize("override", ["sddp.stop=limit", "sddp.stop=gap", "sddp.lanes=20"])
def test_a_training_asks_for_as_many_cores_as_it_has_lanes(small_case, stages, override):
    settings = load_settings(small_case, [*LONG, override, f"horizon.stages={stages}"])
    task = TrainingTask(
        SimpleNamespace(stages=range(stages)),
        SimpleNamespace(tree_nodes=1e9, graph=PolicyGraph.line(stages)),
        Risk(),
        settings.sddp,
    )
    assert most_workers(settings) == task.most_workers == task.lanes(10**4)


def test_cores_are_shared_by_the_trainings_that_are_due_but_not_on_a_cluster(small_case):
    plan, folder, run = plan_of(small_case, *LONG)
    assert [plan.training_threads(folder, cores) for cores in (1, 6, 64, None)] == [1, 3, 8, 8]
    done = run.job("train", "integrated")
    JobRecord(done.fingerprint, 0, 0).save(run.record_file(done))
    (run.out / "integrated").mkdir()
    for file in done.outputs:
        (run.out / file).touch()
    assert plan_of(small_case, *LONG)[0].training_threads(folder, 6) == 6


def test_mpi_starts_only_trainings_and_changes_no_fingerprint(small_case):
    plan, folder, run = plan_of(small_case, mpi={"ranks": 3, "launcher": "env A='b c'"})
    assert plan.interpreter(may_use_mpi=True)[1:5] == ["A=b c", "-n", "3", sys.executable]
    assert plan.interpreter()[0] == sys.executable
    assert "--ranks=3" in arguments_of(plan, folder, run.job("train", "integrated"))
    assert "--ranks=3" not in arguments_of(plan, folder, run.job("ingest"))
    assert [job.fingerprint for job in run.jobs] == [job.fingerprint for job in plan_of(small_case)[2].jobs]


@pytest.mark.parametrize(
    ("options", "hidden", "cause"),
    [
        (["--mpi-ranks=2"], "mpi4py", "the extra `mpi`"),
        (["--mpi-ranks=2", "--mpi-launcher=no-such-launcher"], "", "no-such-launcher cannot be found"),
        (["--mpi-ranks=2", "--mpi-launcher='"], "", "is no command"),
        (["--mpi-launcher=srun"], "", "Add --mpi-ranks"),
        (["--profile=slurm"], "snakemake_executor_plugin_slurm", "the extra `slurm`"),
        (["--profile=absent"], "", "holds no profile"),
    ],
)
def test_what_is_missing_is_named_before_any_work(small_case, monkeypatch, capsys, options, hidden, cause):
    monkeypatch.setitem(sys.modules, hidden, None)
    assert main(["run", str(small_case), f"--out={small_case.parent / 'out'}", *options]) == 2
    assert cause in capsys.readouterr().err
    assert not (small_case.parent / "out").exists()


def test_a_queued_job_refuses_a_case_that_has_changed(small_case, monkeypatch):
    monkeypatch.setenv("FOREBAY_JOB_SERVER", "off")
    plan_of(small_case)[0].start()
    plan, folder, run = plan_of(small_case, "sddp.seed=2", is_main=False)
    assert arguments_of(plan, folder, run.job("ingest"))
    job = run.job("train", "integrated")
    with pytest.raises(SystemExit, match="changed while the job was queued"):
        arguments_of(plan, folder, job)
    assert JobRecord.load(run.record_file(job)).status == 1


@pytest.mark.long
def test_jobs_run_through_an_executor_plugin(small_case, tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    profile, out = tmp_path / "profile", tmp_path / "my results"
    profile.mkdir()
    (profile / "submit.sh").write_text(SUBMIT)
    options = {"executor": "cluster-generic", "jobs": 4, "seconds-between-status-checks": 1}
    options["cluster-generic-submit-cmd"] = f"sh '{profile}/submit.sh'"
    (profile / "config.yaml").write_text(json.dumps(options))
    overrides = ["sddp.stop=stall", "sddp.lanes=2", "sddp.time_limit_s=6000"]
    command = [sys.executable, "-m", "forebay", "run", "case", "--out", out.name, "--profile=profile"]
    command += [*(f"--set={override}" for override in overrides), "--", "integrated/policy.nc"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ended = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
    )
    assert ended.returncode == 0, ended.stderr

    jobs = {job["rule"]: job for job in map(json.loads, (out / "submitted").read_text().splitlines())}
    assert set(jobs) == {"ingest", "scenarios", "formulate", "train"}
    assert all(job["resources"]["mem_mb"] >= 1000 and job["resources"]["runtime"] for job in jobs.values())
    assert jobs["train"]["threads"] == 2 and 100 < jobs["train"]["resources"]["runtime"] < 150
    assert "threads=2" in (out / "logs" / "train.integrated.log").read_text()
    run = Run(small_case, load_settings(small_case, overrides), out)
    assert run.is_current(run.job("train", "integrated"))
