"""How much sooner a warm start reaches a cold start's bound, on one core.

PYTHONPATH=tests python -m benchmarks.warm_start OLD_CASE NEW_CASE [--seconds 60]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.scaling import step_of, work_of
from forebay.files import load_dataset
from forebay.ingest.config.read import load_settings
from forebay.model.stage_models import StageModels
from forebay.runs.jobs import plan_jobs
from forebay.scenarios.process import inflow_process
from forebay.sddp.train import train


def training(case, seconds):
    """A function that trains the case's lead study for so long."""
    settings = load_settings(case)
    study = settings.lead_study
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        for job in plan_jobs(case, settings):
            if job.step in ("ingest", "scenarios", "formulate") and job.study in ("", study):
                work_of(job.script)(step_of(job, case, out))
        problem = StageModels.load(out / study / "stages.nc").problem
        process = inflow_process(load_dataset(out / "inflows.nc"))
    options = settings.sddp.model_copy(update={"stop": "limit", "time_limit_s": seconds})
    return lambda earlier: train(problem, process, settings.studies[study].risk, options, earlier=earlier)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args()
    visits = training(args.old, args.seconds)(None).visits
    new = training(args.new, args.seconds)
    cold, warm = new(None), new(visits)
    print(f"cold: {cold.lower_bound:.4g} after {cold.history.seconds[-1]:.1f} s")
    print(f"warm: {warm.lower_bound:.4g} after {warm.history.seconds[-1]:.1f} s, from {warm.rebuilt} paths")
    reached = warm.convergence().query("lower_bound >= @cold.lower_bound")["seconds"].min()
    print(f"warm is as high after {reached:.1f} s: {reached / cold.history.seconds[-1]:.2f} of its time")


if __name__ == "__main__":
    main()
