"""Formulates a study's stage problems in linopy and exports them as matrices."""

from forebay.case.case import Case
from forebay.case.settings import Penalties, Study
from forebay.model.formulate import formulate
from forebay.step import Step, once_for_twins, run_step


def main(step: Step) -> None:
    study, penalties = Study(**step.settings["study"]), Penalties(**step.settings["penalties"])

    def work() -> None:
        formulate(Case.load(step.input["case"]), study, penalties).save(step.output["stages"])

    # Studies that differ only in how they are solved, such as by their risk, have the same stage problems.
    once_for_twins(step, work)


if __name__ == "__main__":
    run_step(main)
