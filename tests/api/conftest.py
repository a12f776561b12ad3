import pytest

import forebay
from running import run_jobs


@pytest.fixture(scope="session")
def run_here():
    """Runs a case's jobs, but for the report, in this process, and opens the results."""

    def run(case):
        return forebay.open_results(run_jobs(case, case.with_name(f"{case.name}-results")))

    return run
