"""Runs the first stage hour by hour, with a study's cuts valuing what it leaves in store."""

from forebay.case.case import Case
from forebay.case.hourly import Hourly
from forebay.case.settings import Penalties, Study
from forebay.files import load_dataset, write_netcdf
from forebay.ingest.series.profiles import Profiles
from forebay.ingest.times.hourly_shapes import hourly_shapes
from forebay.scenarios.process import inflow_process
from forebay.sddp.cuts import Policy
from forebay.sddp.solvers.failure import explaining_failures
from forebay.short_term.hourly import FirstStageOutlook, run_hourly
from forebay.step import Step, run_step


def main(step: Step) -> None:
    case, keys = Case.load(step.input["case"]), Hourly(**step.settings["hourly"])
    shapes = hourly_shapes(case, keys, Profiles.load(step.input["profiles"]).values if keys.shaped else {})
    process = inflow_process(load_dataset(step.input["inflows"]))
    outlook = FirstStageOutlook.of(case, process, Policy.from_dataset(load_dataset(step.input["policy"])))
    study, penalties = Study(**step.settings["study"]), Penalties(**step.settings["penalties"])
    with explaining_failures(step.output["hourly"].parent):
        results = run_hourly(case, study, penalties, outlook, shapes)
    results.attrs["study"] = keys.study
    write_netcdf(step.output["hourly"], results)


if __name__ == "__main__":
    run_step(main)
