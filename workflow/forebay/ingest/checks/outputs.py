"""Checks the keys that ask for a short-term run or shape the report."""

from forebay.case.case import Case
from forebay.errors import InputError
from forebay.ingest.checks.balancing import check_balancing
from forebay.ingest.checks.hourly import check_hourly
from forebay.ingest.checks.report_files import report_files
from forebay.ingest.config.read import DraftSettings
from forebay.ingest.series.profiles import Profiles


def check_outputs(draft: DraftSettings, case: Case | None, profiles: Profiles) -> None:
    """Check `hourly`, `balancing`, `sizing` and `report`. `case` is None where its tables have faults."""
    settings, findings = draft.settings, draft.document.findings
    if settings.hourly and all(map(draft.sound, ("hourly", "profiles", "series"))):
        check_hourly(draft, case, profiles)
    if settings.balancing and draft.sound("balancing") and draft.sound("profiles"):
        check_balancing(draft, case, profiles)
    if settings.sizing and draft.sound("sizing") and draft.sound("profiles"):
        from forebay.ingest.checks.sizing import check_sizing  # imports SciPy, which is slow

        check_sizing(draft, case, profiles)
    if draft.sound("report"):
        try:
            report_files(draft.folder, settings)
        except InputError as error:
            findings.problems += error.problems
