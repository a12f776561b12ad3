"""Run the power nodes under predictive control, into `balancing.nc`."""

from forebay.case.balancing import Balancing
from forebay.case.case import Case
from forebay.files import write_netcdf
from forebay.ingest.series.profiles import Profiles
from forebay.short_term.balancing.run import balance
from forebay.step import Step, run_step


def main(step: Step) -> None:
    keys = Balancing.model_validate(step.settings["balancing"])
    profiles = Profiles.load(step.input["profiles"]).values
    write_netcdf(step.output["balancing"], balance(Case.load(step.input["case"]), profiles, keys))


if __name__ == "__main__":
    run_step(main)
