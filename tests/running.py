"""Runs a case's jobs in the test's own process, since starting each takes longer than its work."""

from benchmarks.scaling import step_of, work_of
from forebay.ingest.config.read import load_settings
from forebay.runs.jobs import plan_jobs


def run_jobs(case, out, *overrides, previous=None, only=None, but=("report",)):
    """Run the jobs that `only` names, or else all `but` those, and return `out`.

    A name is that of a step, such as `train`, or of one job, such as `train.base`.
    """
    for job in plan_jobs(case, load_settings(case, overrides), previous):
        names = {job.step, job.name}
        if names.intersection(only) if only else names.isdisjoint(but):
            work_of(job.script)(step_of(job, case, out))
    return out
