"""Read the case's tables into `case.nc`, as they stand or as a study alters them."""

import logging

from forebay.case.settings import Settings
from forebay.ingest.build import concerns, read_case, read_study_case
from forebay.ingest.formats.sources import by_name, source_files
from forebay.job.unchanged import read_unchanged
from forebay.step import Step, run_step

log = logging.getLogger("forebay")


def ingest(step: Step) -> None:
    folder, settings = step.input["case"], Settings.of_job(step.settings["keys"])
    study = step.settings.get("study")
    case = read_unchanged(
        lambda: read_study_case(folder, settings, study) if study else read_case(folder, settings),
        lambda: by_name(folder, source_files(folder, settings.of_study(study) if study else settings)),
        step.settings["digests"],
    )
    for warning in case.warnings:
        # The case's own have been shown once already.
        repeated = study and not concerns(warning, study, settings.studies[study])
        log.log(logging.DEBUG if repeated else logging.WARNING, "Warning: %s", warning)
    case.save(step.output["case"])


if __name__ == "__main__":
    run_step(ingest)
