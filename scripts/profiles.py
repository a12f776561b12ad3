"""Read the case's chronological series into `profiles.nc`."""

from forebay.case.settings import Settings
from forebay.ingest.findings import Findings
from forebay.ingest.formats.sources import by_name, profile_files
from forebay.ingest.series.profiles import Profiles, read_profiles
from forebay.job.unchanged import read_unchanged
from forebay.step import Step, run_step


def main(step: Step) -> None:
    folder, settings = step.input["case"], Settings.of_job(step.settings["keys"])

    def read() -> Profiles:
        findings = Findings()
        profiles = read_profiles(folder, settings, findings)
        findings.raise_problems()
        return profiles

    digests = step.settings["digests"]
    profiles = read_unchanged(read, lambda: by_name(folder, profile_files(folder, settings)), digests)
    profiles.save(step.output["profiles"])


if __name__ == "__main__":
    run_step(main)
