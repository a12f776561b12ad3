"""Runs the first stage hour by hour, with a study's cuts valuing what it leaves in store."""

from forebay.case.case import Case
from forebay.case.hourly import Hourly
from forebay.case.regimes import as_certain, chain_of, in_regime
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
    study, penalties = Study(**step.settings["study"]), Penalties(**step.settings["penalties"])
    process = inflow_process(load_dataset(step.input["inflows"]))
    if study.deterministic:
        case = as_certain(case)
    chain = chain_of(case)
    regime = chain.first_regime(keys.regime)
    profiles = Profiles.load(step.input["profiles"]).values if keys.shaped else {}
    shapes = hourly_shapes(in_regime(case, regime), keys, profiles)
    policy = Policy.from_dataset(load_dataset(step.input["policy"]))
    outlook = FirstStageOutlook.of(case, process, policy, int(chain.node[0, regime]))
    with explaining_failures(step.output["hourly"].parent):
        results = run_hourly(case, study, penalties, outlook, shapes)
    results.attrs |= {"study": keys.study} | ({"regime": chain.names[regime]} if chain.named else {})
    write_netcdf(step.output["hourly"], results)


if __name__ == "__main__":
    run_step(main)
