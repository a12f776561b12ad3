"""Simulates a study's policy, solves its first stage for every outcome, and values its limits.

A long simulation is split: each batch is a job with `batch` among its settings, and the last job merges them.
A deterministic study has one plan instead.
"""

import xarray as xr

from forebay.batches import batch_files
from forebay.case.settings import Simulation
from forebay.files import load_dataset, open_dataset
from forebay.model.ending import study_process
from forebay.model.first_stage import Future, write_first_stage
from forebay.model.limit_savings import savings_by_stages, write_savings
from forebay.model.simulation import merge, simulate, write_plan
from forebay.model.stage_models import StageModels
from forebay.scenarios.paths import simulation_paths
from forebay.sddp.arrays import Floats
from forebay.sddp.cuts import Policy
from forebay.sddp.deterministic import expected, solve_by_stages, solve_whole
from forebay.sddp.noise import Process
from forebay.sddp.paths import Paths, all_paths
from forebay.sddp.solvers.failure import explaining_failures
from forebay.step import Step, run_step


def main(step: Step) -> None:
    models = StageModels.load(step.input["stages"])
    inflows = load_dataset(step.input["inflows"])
    process = study_process(models, inflows)
    trained = load_dataset(step.input["policy"])
    policy = Policy.from_dataset(trained)
    if "deterministic" in step.settings:
        plan(step, models, expected(process), trained)
        return
    sampling, output, folder = (
        step.settings["simulation"],
        step.output["simulation"],
        step.input["policy"].parent,
    )
    paths = simulation_paths(inflows, process, Simulation(**sampling), step.settings["seed"])
    with explaining_failures(folder):
        if "batch" in step.settings:
            simulate(output, models, process, policy, paths, batch=step.settings["batch"])
            return
        if batches := batch_files("simulate", sampling):
            merge(output, models, paths, [folder / file for file in batches])
        else:
            simulate(output, models, process, policy, paths)
        advise(step, models, process, trained, paths)


def plan(step: Step, models: StageModels, known: Process, trained: xr.Dataset) -> None:
    with explaining_failures(step.input["policy"].parent):
        if step.settings["deterministic"] == "whole":
            solutions = solve_whole(models.problem, known)
        else:
            solutions = solve_by_stages(models.problem, known, Policy.from_dataset(trained))
        write_plan(step.output["simulation"], models, known, solutions)
        advise(step, models, known, trained, all_paths(known), solutions[0])


def advise(
    step: Step,
    models: StageModels,
    process: Process,
    trained: xr.Dataset,
    paths: Paths,
    planned: Floats | None = None,
) -> None:
    """Write the first stage, and the savings from easing limits."""
    future = Future.of(models, process, trained)
    savings = write_first_stage(step.output["first_stage"], models, process, future, planned)
    # Paths from outside the tree have savings of their own.
    if savings is not None and paths.sampling in ("tree", "sampled"):
        write_savings(step.output["savings"], models, savings, "tree")
        return
    with open_dataset(step.output["simulation"]) as simulation:
        savings = savings_by_stages(models, process, Policy.from_dataset(trained), paths, simulation)
    write_savings(step.output["savings"], models, savings, "stages")


if __name__ == "__main__":
    run_step(main)
