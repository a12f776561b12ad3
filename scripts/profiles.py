"""Read the case's chronological series into `profiles.nc`."""

from forebay.case.settings import Settings
from forebay.ingest.findings import Findings
from forebay.ingest.series.profiles import read_profiles
from forebay.step import Step, run_step


def main(step: Step) -> None:
    findings = Findings()
    profiles = read_profiles(step.input["case"], Settings.of_job(step.settings["keys"]), findings)
    findings.raise_problems()
    profiles.save(step.output["profiles"])


if __name__ == "__main__":
    run_step(main)
