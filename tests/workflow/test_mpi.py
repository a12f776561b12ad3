"""The training script under a real MPI launcher."""

import json
import os
import subprocess
import sys

import psutil
import pytest

from forebay.case.settings import Risk
from forebay.files import load_dataset, write_netcdf
from forebay.job.record import JobRecord
from forebay.runs.launcher import Mpi
from forebay.runs.layout import SCRIPTS
from forebay.sddp.train import train
from planning import inflows_of, prepare, write_case

pytest.importorskip("mpi4py")

KILLS_A_RANK_AFTER_A_CHECKPOINT = """
import os, runpy, sys
from forebay.sddp import learner, train
train._SECONDS_BETWEEN_CHECKPOINTS, bound = 0, learner.Learner.bound
def dying(self, **options):
    if self.channel.rank and os.path.exists("checkpoint.nc"):
        os.kill(os.getpid(), 9)
    return bound(self, **options)
learner.Learner.bound = dying
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""
BOTH_SEND_MUCH_AND_ONE_FAILS = """
from forebay.sddp.parallel import mpi
def serve(channel):
    channel.send(0, "large", bytes(10**7))
    raise ValueError(f"failed after {len(channel.receive('large'))} bytes")
def lead(launch):
    with launch(2) as channel:
        channel.send(1, "large", bytes(10**7))
        print(len(channel.receive("large")), flush=True)
        channel.receive("nothing")
mpi.serve = serve
mpi.run_rank(2, lead)
"""


def launch(ranks, folder, *words):
    mpi = Mpi(ranks=ranks, launcher="mpiexec -localhost 127.0.0.1").checked("test")
    shared_memory = {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm", "OPENBLAS_NUM_THREADS": "1"}
    command = mpi.around([sys.executable, *map(str, words), f"--ranks={ranks}"])
    options = {"capture_output": True, "text": True, "timeout": 300}
    ended = subprocess.run(command, cwd=folder, env=os.environ | shared_memory, **options)
    here = [process for process in psutil.process_iter(["cwd"]) if process.info["cwd"] == str(folder)]
    assert not psutil.wait_procs(here, timeout=10)[1]
    return ended


def test_a_killed_rank_ends_the_job_and_more_ranks_than_lanes_resume_to_the_same_cuts(tmp_path):
    periods = [f"2027-0{month}" for month in range(1, 6)]
    write_case(
        tmp_path / "case",
        len(periods),
        settings={"sddp": {"stop": "limit", "max_iterations": 30, "lanes": 2}},
        buses="name,deficit_cost_per_mwh;a,1000",
        hydro="name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;lake,a,60,20,100,1",
        thermal="name,bus,max_mw,cost_per_mwh;coal,a,20,30;oil,a,20,200",
        demand="period,block,bus,mw;" + ";".join(f"{period},1,a,90" for period in periods),
        inflows="period,outcome,probability,hydro,m3s;"
        + ";".join(f"{period},{k},0.1,lake,{11 * k}" for period in periods for k in range(10)),
    )
    settings, case, models, process = prepare(tmp_path / "case")
    models.save(tmp_path / "stages.nc")
    write_netcdf(tmp_path / "inflows.nc", inflows_of(settings, case))
    alone = train(models.problem, process, Risk(), settings.sddp)
    (tmp_path / "settings.json").write_text(json.dumps({"sddp": settings.sddp.model_dump(), "risk": {}}))
    job = [
        *(SCRIPTS / "train.py", "--input", "stages=stages.nc", "inflows=inflows.nc"),
        *("--output", "policy=policy.nc", "convergence=convergence.csv"),
        *("--settings=settings.json", "--fingerprint=same", "--record=record", "--log=log"),
    ]

    assert launch(2, tmp_path, "-c", KILLS_A_RANK_AFTER_A_CHECKPOINT, *job).returncode != 0
    record = JobRecord.load(tmp_path / "record")
    assert record.status is None and "ranks was killed" in record.message
    assert not (tmp_path / "policy.nc").exists()

    resumed = launch(3, tmp_path, *job)
    assert resumed.returncode == JobRecord.load(tmp_path / "record").status == 0, resumed.stderr
    log = (tmp_path / "log").read_text()
    assert log.count("resuming from the checkpoint") == log.count("done in") == 1
    assert load_dataset(tmp_path / "policy.nc").equals(alone.to_dataset("USD"))


def test_sends_do_not_wait_and_a_failure_reaches_the_leader(tmp_path):
    ended = launch(2, tmp_path, "-c", BOTH_SEND_MUCH_AND_ONE_FAILS)
    assert ended.returncode != 0
    assert ended.stdout.startswith("10000000") and "failed after 10000000 bytes" in ended.stderr
