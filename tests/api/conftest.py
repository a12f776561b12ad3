import pytest

import forebay
from benchmarks.scaling import step_of, work_of
from forebay.ingest.config.read import load_settings
from forebay.runs.jobs import plan_jobs


@pytest.fixture(scope="session")
def run_here():
    """Runs a case's jobs, but for the report, in this process, and opens the results."""

    def run(case):
        out = case.with_name(f"{case.name}-results")
        for job in plan_jobs(case, load_settings(case)):
            if job.step != "report":
                work_of(job.script)(step_of(job, case, out))
        return forebay.open_results(out)

    return run
