"""Formulates a study's stage problems in linopy and exports them as matrices."""

from forebay.case.case import Case
from forebay.case.settings import Penalties, Study
from forebay.files import load_dataset
from forebay.model.ending import ended_on
from forebay.model.formulate import formulate
from forebay.sddp.cuts import Policy
from forebay.step import Step, once_for_twins, run_step


def main(step: Step) -> None:
    study, penalties = Study(**step.settings["study"]), Penalties(**step.settings["penalties"])

    def work() -> None:
        models = formulate(Case.load(step.input["case"]), study, penalties)
        if study.ends_on is not None:
            policy = Policy.from_dataset(load_dataset(step.input["policy"]))
            models = ended_on(models, load_dataset(step.input["inflows"]), policy, step.settings["name"])
        models.save(step.output["stages"])

    # Studies that differ only in how they are solved, such as by their risk, have the same stage problems.
    once_for_twins(step, work)


if __name__ == "__main__":
    run_step(main)
