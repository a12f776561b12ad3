"""Asks the gas system to deliver what a gas-blind study burns."""

from forebay.case.case import Case
from forebay.case.settings import Penalties, Study
from forebay.files import open_dataset
from forebay.gas.check import check_gas
from forebay.sddp.solvers.failure import explaining_failures
from forebay.step import Step, run_step


def main(step: Step) -> None:
    study = Study(**step.settings["study"])
    case = Case.load(step.input["case"])
    penalties, output = Penalties(**step.settings["penalties"]), step.output["gas_check"]
    with open_dataset(step.input["simulation"]) as simulation, explaining_failures(output.parent):
        check_gas(output, case, simulation, penalties, step.settings["seed"], study)


if __name__ == "__main__":
    run_step(main)
