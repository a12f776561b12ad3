"""Runs a gas-blind policy in the gas-limited system, on the paths that every study is simulated on."""

from forebay.batches import batch_files
from forebay.case.case import Case
from forebay.case.settings import Penalties, Simulation, Study
from forebay.files import load_dataset, open_dataset
from forebay.gas.real_gas import with_gas_operator
from forebay.model.simulation import merge, simulate
from forebay.model.stage_models import StageModels
from forebay.scenarios.paths import simulation_paths
from forebay.scenarios.process import inflow_process
from forebay.sddp.cuts import Policy
from forebay.sddp.solvers.failure import explaining_failures
from forebay.step import Step, run_step


def main(step: Step) -> None:
    models = StageModels.load(step.input["stages"])
    inflows = load_dataset(step.input["inflows"])
    process = inflow_process(inflows)
    sampling, seed = step.settings["simulation"], step.settings["seed"]
    paths = simulation_paths(inflows, process, Simulation(**sampling), seed)
    output, folder = step.output["real_gas"], step.input["policy"].parent
    if "batch" not in step.settings and (batches := batch_files("real_gas", sampling)):
        merge(output, models, paths, [folder / file for file in batches])
        return
    study = Study(**step.settings["study"])
    case = Case.load(step.input["case"])
    states = models.problem.state_names + process.lag_names
    policy = Policy.from_dataset(load_dataset(step.input["policy"])).over(states)
    # A gas-blind policy's cuts leave the gas system out, so later laps are valued as the twin's are.
    end = Policy.from_dataset(load_dataset(step.input["twin"])) if "twin" in step.input else None
    penalties = Penalties(**step.settings["penalties"])
    with open_dataset(step.input["simulation"]) as simulation, explaining_failures(folder):
        problem = with_gas_operator(models.problem, case, simulation, penalties, seed, study)
        simulate(output, models, process, policy, paths, problem, step.settings.get("batch", (1, 1)), end)


if __name__ == "__main__":
    run_step(main)
