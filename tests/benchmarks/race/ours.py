"""One job for Forebay, in a process of its own: the job's JSON in, the result's JSON file out."""

import json
import os
import sys
from pathlib import Path

from forebay.case.settings import Risk, Sddp
from forebay.files import load_dataset, write_netcdf
from forebay.model.stage_models import StageModels
from forebay.scenarios.process import inflow_process
from forebay.sddp.parallel.processes import local_workers
from forebay.sddp.train import train


def load(folder):
    folder = Path(folder)
    problem = StageModels.load(folder / "base" / "stages.nc").problem
    return problem, inflow_process(load_dataset(folder / "inflows.nc"))


class Reached(Exception):
    """Carries the history."""


class Watch:
    """Stands in for a checkpoint, to end a training once its bound has passed a target."""

    def __init__(self, target):
        self.target = target

    def load(self):
        return None

    def save(self, progress):
        if progress.history.lower_bound[-1] >= self.target:
            raise Reached(progress.history)


def main(job):
    options, cores = Sddp(**job["sddp"]), len(os.sched_getaffinity(0))
    watch = Watch(job["target"]) if "target" in job else None
    try:
        training = train(
            *load(job["case"]), Risk(), options, watch, hire=lambda n: local_workers(min(n, cores))
        )
    except Reached as reached:
        (history,) = reached.args
    else:
        history = training.history
        if "policy" in job:
            write_netcdf(Path(job["policy"]), training.policy.to_dataset("BRL"))
    return {"seconds": history.seconds, "bounds": history.lower_bound}


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    Path(job["result"]).write_text(json.dumps(main(job)))
