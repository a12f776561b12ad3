"""Size storage for wind and solar output, into `sizing.nc`."""

from forebay.case.case import Case
from forebay.case.sizing import Sizing
from forebay.files import write_netcdf
from forebay.ingest.series.profiles import Profiles
from forebay.short_term.sizing.study import size_storage
from forebay.step import Step, run_step


def main(step: Step) -> None:
    keys = Sizing.model_validate(step.settings["sizing"])
    profiles = Profiles.load(step.input["profiles"]).values
    write_netcdf(step.output["sizing"], size_storage(Case.load(step.input["case"]), keys, profiles))


if __name__ == "__main__":
    run_step(main)
