"""One job for Forebay, of this version or of 0.1.0: the job's JSON in, the result's JSON file out."""

import json
import os
import sys
import time
from pathlib import Path

import forebay.sddp.train as training_loop
from forebay.case.settings import Risk, Sddp, Simulation
from forebay.files import load_dataset, write_netcdf
from forebay.model.stage_models import StageModels
from forebay.scenarios.process import inflow_process
from forebay.sddp.cuts import Policy


def load(folder):
    folder = Path(folder)
    return StageModels.load(folder / "stages.nc").problem, inflow_process(load_dataset(folder / "inflows.nc"))


def formulate(job):
    """Writes the lead study's stage problems, inflows and risk into the job's folder."""
    from forebay.ingest.read import check_case
    from forebay.model.formulate import formulate
    from forebay.scenarios.inflows import build_inflows

    (settings, case), folder = check_case(Path(job["case"]), job["overrides"]), Path(job["folder"])
    study = settings.studies[settings.lead_study]
    folder.mkdir(parents=True, exist_ok=True)
    formulate(case, study, settings.penalties).save(folder / "stages.nc")
    inflows = build_inflows(case, settings.inflows, settings.uncertainty, settings.sddp.seed)
    write_netcdf(folder / "inflows.nc", inflows)
    return {"risk": study.risk.model_dump()}


class Reached(Exception):
    """Carries the history."""


class Watch:
    """Stands in for a checkpoint, to end a training of this version once its bound has passed a target."""

    def __init__(self, target):
        self.target, training_loop._SECONDS_BETWEEN_CHECKPOINTS = target, 0

    def load(self, task):
        return None

    def save(self, task, progress):
        if progress.history.lower_bound[-1] >= self.target:
            raise Reached(progress.history)


def train(job):
    """On one core, seconds are those of the CPU, so that other work on the machine counts for little."""
    more, cores = job.get("options", {}), len(os.sched_getaffinity(0))
    if cores > 1:
        from forebay.sddp.parallel.processes import local_workers

        more["launch"] = lambda most: local_workers(min(most, cores))
    else:
        time.perf_counter = time.process_time
    task = (*load(job["folder"]), Risk(**job.get("risk", {})), Sddp(**job["sddp"]))
    try:
        training = training_loop.train(*task, Watch(job["target"]) if "target" in job else None, **more)
    except Reached as reached:
        (history,) = reached.args
    else:
        history = training.history
        if "policy" in job:
            write_netcdf(Path(job["policy"]), training.policy.to_dataset("BRL"))
    gap = {"gap": history.gap[-1], "gap_upper": history.gap_upper[-1]}
    return {"seconds": history.seconds, "bounds": history.lower_bound, **gap}


def simulate(job):
    """CPU seconds to simulate a policy and write its results, once the solver is loaded."""
    from forebay.model.simulation import simulate
    from forebay.scenarios.paths import simulation_paths

    folder = Path(job["folder"])
    models, process = StageModels.load(folder / "stages.nc"), load(folder)[1]
    policy = Policy.from_dataset(load_dataset(Path(job["policy"])))
    for count in (1, job["paths"]):
        paths = simulation_paths(load_dataset(folder / "inflows.nc"), process, Simulation(scenarios=count), 1)
        began = time.process_time()
        simulate(folder / "simulation.nc", models, process, policy, paths)
    seconds, total = time.process_time() - began, load_dataset(folder / "simulation.nc")["total_cost"]
    return {"ms_a_stage": 1000 * seconds / paths.choices.size, "mean_cost": float(total.mean())}


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    do = {"formulate": formulate, "train": train, "simulate": simulate}[job["do"]]
    Path(job["result"]).write_text(json.dumps(do(job)))
