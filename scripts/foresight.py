"""Plans each scenario with perfect foresight, and runs the study's policy on the same scenarios.

Many scenarios are split: each batch is a job with `batch` among its settings, and the last job merges them.
"""

from forebay.batches import batch_files
from forebay.case.settings import Foresight
from forebay.files import load_dataset
from forebay.model.ending import study_process
from forebay.model.foresight import MonteCarlo, foresight_paths
from forebay.model.stage_models import StageModels
from forebay.sddp.cuts import Policy
from forebay.sddp.solvers.failure import explaining_failures
from forebay.step import Step, run_step


def main(step: Step) -> None:
    models, inflows = StageModels.load(step.input["stages"]), load_dataset(step.input["inflows"])
    process, settings = study_process(models, inflows), Foresight(**step.settings["foresight"])
    simulation, seed = step.settings["simulation"], step.settings["seed"]
    paths = foresight_paths(inflows, process, settings, simulation["sampling"], seed)
    trials = MonteCarlo(models, process, paths, settings, seed)
    output, folder = step.output["foresight"], step.input["policy"].parent
    if "batch" not in step.settings and (batches := batch_files("foresight", simulation)):
        trials.merge(output, [folder / file for file in batches])
        return
    policy = Policy.from_dataset(load_dataset(step.input["policy"]))
    with explaining_failures(folder):
        trials.run(output, policy, step.settings.get("batch", (1, 1)))


if __name__ == "__main__":
    run_step(main)
