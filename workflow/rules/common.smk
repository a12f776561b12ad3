"""The runs that the config asks for, and how the rules' jobs are started."""

import atexit

from forebay.runs import layout
from forebay.runs.plan import Plan, outputs

plan = Plan(config, is_main_process(), is_dry_run(), uses_conda())

ENVIRONMENT = "../../environment.yml"


wildcard_constraints:
    folder=plan.folder_pattern,
    study=plan.study_pattern,
    batch="[0-9]+",


def case_of(wildcards):
    return plan.runs[wildcards.folder].planned_case


def python(script, mpi=False):
    """Return a parameter that starts a script, on the ranks of the config's MPI launcher if it may.

    Rules add `2>&1`, as standard output is for the jobs' progress, and standard error for Snakemake's.
    """
    return lambda wildcards, input: [*plan.interpreter(mpi), str(layout.ROOT / script)]


def arguments(wildcards, input, output):
    """Return a script's named files, and the paths of its settings, its log and its record."""
    return plan.arguments(wildcards.folder, list(input), dict(input.items()), dict(output.items()))


def force_stale_jobs(wildcards):
    """Force each job whose record lacks its fingerprint, and see that the run ends with its outcome.

    Snakemake would judge tables and code by their time stamps, and trusts a file that it has no record of.
    This is the input function of the rules that every job descends from.
    """
    force(outputs(wildcards.folder, plan.runs[wildcards.folder].stale()))
    atexit.register(plan.conclude)
    return []


def month_before(wildcards):
    """Wait for the month before. Whether its results have changed is in the settings, as `previous`."""
    return [ancient(file) for file in plan.awaited(wildcards.folder)]


def indexed_months(wildcards):
    if not plan.indexes[wildcards.months].is_current():
        force([f"{wildcards.months}index.html"])
    atexit.register(plan.conclude)
    return plan.indexed(wildcards.months)
