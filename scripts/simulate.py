"""Simulates a study's policy, and solves its first stage for every inflow outcome.

A long simulation is split: each batch is a job with `batch` among its settings, and the last job merges them.
A deterministic study has one plan instead.
"""

from forebay.batches import batch_files
from forebay.case.settings import Simulation
from forebay.files import load_dataset
from forebay.model.simulation import merge, simulate, write_plan
from forebay.model.stage_models import StageModels
from forebay.scenarios.paths import simulation_paths
from forebay.scenarios.process import inflow_process
from forebay.sddp.cuts import Policy
from forebay.sddp.deterministic import expected, solve_by_stages, solve_whole
from forebay.sddp.noise import Process
from forebay.sddp.paths import all_paths
from forebay.sddp.solvers.failure import explaining_failures
from forebay.step import Step, run_step


def main(step: Step) -> None:
    models = StageModels.load(step.input["stages"])
    inflows = load_dataset(step.input["inflows"])
    process = inflow_process(inflows)
    policy = Policy.from_dataset(load_dataset(step.input["policy"]))
    if "deterministic" in step.settings:
        plan(step, models, expected(process), policy)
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
        simulate(step.output["first_stage"], models, process, policy, all_paths(process, stages=1))
        if batches := batch_files("simulate", sampling):
            merge(output, models, paths, [folder / file for file in batches])
        else:
            simulate(output, models, process, policy, paths)


def plan(step: Step, models: StageModels, known: Process, policy: Policy) -> None:
    with explaining_failures(step.input["policy"].parent):
        if step.settings["deterministic"] == "whole":
            solutions = solve_whole(models.problem, known)
        else:
            solutions = solve_by_stages(models.problem, known, policy)
    write_plan(step.output["first_stage"], models, known, solutions[:1])
    write_plan(step.output["simulation"], models, known, solutions)


if __name__ == "__main__":
    run_step(main)
