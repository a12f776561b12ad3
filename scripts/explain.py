"""Explains the change since the plan before, and holds earlier plans against what happened."""

from forebay.case.explain import Explain
from forebay.explain.compare import explain
from forebay.explain.plans import FinishedPlan, Method
from forebay.files import write_netcdf
from forebay.step import Step, run_step


def main(step: Step) -> None:
    keys = step.settings
    plan = FinishedPlan.read(step.input["case"].parent, keys["lead"], Method.of(keys, keys["study"]))
    tree = explain(plan, step.input["previous"], Explain(**keys["explain"]), keys["sddp"]["seed"])
    write_netcdf(step.output["explain"], tree)


if __name__ == "__main__":
    run_step(main)
