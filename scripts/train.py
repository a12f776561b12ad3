"""Trains a study's policy, resuming from its checkpoint if there is one, or borrows another study's."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from forebay.case.settings import Risk, Sddp
from forebay.errors import InputError
from forebay.files import load_dataset, open_dataset, write_netcdf, write_text
from forebay.job.released_checkpoints import CHECKPOINT, discard_inputs, kept_training
from forebay.model.ending import study_process
from forebay.model.lending import StudyLink
from forebay.model.stage_models import StageModels
from forebay.scenarios.process import inflow_process
from forebay.sddp.checkpoint import Checkpoint
from forebay.sddp.cuts import Policy
from forebay.sddp.deterministic import expected
from forebay.sddp.deterministic_training import bound_whole, until_exact
from forebay.sddp.noise import Process
from forebay.sddp.parallel.mpi import run_rank
from forebay.sddp.parallel.processes import local_workers
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers.failure import explaining_failures
from forebay.sddp.task import TrainingTask
from forebay.sddp.train import Launcher, train
from forebay.sddp.warm_start import VisitedStates
from forebay.step import Step, arguments, run_step

log = logging.getLogger("forebay")

RANK_KILLED = (
    "One of its MPI ranks was killed, perhaps for lack of memory. "
    "Run the same command again to resume from the checkpoint."
)


def main(step: Step, launch: Launcher | None = None) -> None:
    models = StageModels.load(step.input["stages"])
    process = study_process(models, load_dataset(step.input["inflows"]))
    if "lender" in step.settings:
        borrow(step, models, models.problem.state_names + process.lag_names)
        return
    task, folder = _task(models.problem, process, step.settings), step.output["policy"].parent
    problem, process, options = task.problem, task.process, task.options
    checkpoint = Checkpoint(folder / CHECKPOINT, partial(_released_task, folder, step.settings))
    launch = launch or (lambda most: local_workers(min(most, step.threads)))
    with explaining_failures(folder):
        if step.settings.get("deterministic") == "whole":
            training = bound_whole(problem, process)
        else:
            training = train(
                problem, process, task.risk, options, checkpoint, launch=launch, earlier=_earlier(step)
            )
    training = replace(training, policy=models.labelled(training.policy))
    policy = training.to_dataset(models.layout.attrs["currency"])
    write_text(step.output["convergence"], training.convergence().to_csv(lineterminator="\n"))
    aim = {"tolerance": options.gap, "cvar_weight": Risk(**step.settings.get("risk", {})).cvar_weight}
    write_netcdf(step.output["policy"], policy.assign_attrs(aim, seed=options.seed))
    checkpoint.path.unlink(missing_ok=True)
    discard_inputs(folder)


def borrow(step: Step, models: StageModels, states: tuple[str, ...]) -> None:
    """The lender's cuts bound nothing in another system, so only they are kept."""
    lender, policy = step.settings["lender"], Policy.from_dataset(load_dataset(step.input["policy"]))
    link = StudyLink(step.settings["study"], "policy", lender)
    policy = link.over(policy, states)
    cuts = tuple(link.at(policy, *node) for node in models.nodes)
    policy = models.labelled(Policy(cuts, states, solver=policy.solver))
    borrowed = policy.to_dataset(models.layout.attrs["currency"])
    write_text(step.output["convergence"], "iteration,seconds,lower_bound\n")
    write_netcdf(
        step.output["policy"], borrowed.assign_attrs(iterations=0, stopped_by="borrowed", lender=lender)
    )


def _task(problem: MultistageProblem, process: Process, settings: dict[str, Any]) -> TrainingTask:
    options = Sddp(**settings["sddp"])
    if settings.get("deterministic"):
        process, options = expected(process), until_exact(problem, options)
    elif process.graph.cycle and options.stop == "gap":
        options = options.model_copy(update={"stop": "statistical"})
    return TrainingTask(problem, process, Risk(**settings["risk"]), options)


def _released_task(folder: Path, settings: dict[str, Any], fingerprint: str) -> TrainingTask | None:
    """Returns the task that version 0.1 trained under this fingerprint, if it had the same settings."""
    if (kept := kept_training(folder, settings, fingerprint)) is None:
        return None
    files, known = kept
    problem = StageModels.load(files["stages"]).problem
    return _task(problem, inflow_process(load_dataset(files["inflows"])), known)


def _earlier(step: Step) -> VisitedStates | None:
    """The paths of the previous plan's study of the same name."""
    if "previous" not in step.input:
        return None
    path = step.input["previous"] / step.settings["study"] / "policy.nc"
    try:
        with open_dataset(path) as policy:
            return VisitedStates.from_dataset(policy)
    except (OSError, InputError):
        log.warning("Warning: %s is missing or cannot be read, so training starts cold", path)
        return None


if __name__ == "__main__":
    if (ranks := arguments().ranks) > 1:
        run_rank(ranks, lambda launch: run_step(partial(main, launch=launch), RANK_KILLED))
    else:
        run_step(main)
