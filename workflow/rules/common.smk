"""What the rules share. `forebay.runs.jobs` says which jobs a case has and what each depends on."""

import atexit

from snakemake.persistence import FileBackupMixin

from forebay.ingest.formats.sources import profile_files, source_files
from forebay.runs.plan import Plan, outputs
from forebay.runs.resources import megabytes, training_memory, training_minutes

plan = Plan(config, workflow.is_main_process, workflow.output_settings.dryrun)

# Jobs replace an `update` output only by its complete successor. Snakemake would keep a copy as well,
# and after a failure write that over the file in place: a full disk or a kill would then cut it short.
FileBackupMixin.backup_output = lambda self, path: None
FileBackupMixin.restore_output = lambda self, path: path.exists()

ENVIRONMENT = "../../environment.yml"

# Standard output is for the jobs' progress, and standard error for Snakemake's.
# Snakemake itself limits the threads of BLAS and OpenMP to the job's.
SHELL = "{params.command:q} --fingerprint {params.fingerprint} --threads {threads} 2>&1"


wildcard_constraints:
    folder=plan.folder_pattern,
    study=plan.study_pattern,


def job_of(step, wildcards):
    return plan.runs[wildcards.folder].job(step, wildcards.get("study", ""), int(wildcards.get("batch", 0)))


def fingerprint(step):
    """Stands in for the case's files and the code, which Snakemake would judge by their time stamps."""
    return lambda wildcards: job_of(step, wildcards).fingerprint


def command(step):
    """Snakemake does not track a parameter made from `input`, so moving the case reruns nothing."""

    def build(wildcards, input, output):
        job = job_of(step, wildcards)
        tracked = [*outputs(wildcards.folder, [*job.needs, *job.batches]), *plan.awaited(wildcards.folder)]
        untracked = set(input) - set(tracked)
        assert not untracked, f"the fingerprint of {step} does not cover {untracked}"
        named = dict(input.items()) if job.needs else {"case": plan.runs[wildcards.folder].case}
        return plan.command(wildcards.folder, job, named, dict(output.items()))

    return build


def share_of_cores(wildcards):
    """On a cluster `--cores` is only a cap on each job, which Snakemake applies by itself."""
    shared = workflow.is_main_process and workflow.local_exec
    return plan.training_threads(wildcards.folder, workflow.cores if shared else None)


def sized(least, per_mb):
    """A resource that grows with the megabytes that the job reads, and with each attempt."""

    def amount(wildcards, input, attempt):
        run = plan.runs[wildcards.folder]
        files = input or [*source_files(run.case, run.settings), *profile_files(run.case, run.settings)]
        return attempt * round(least + per_mb * megabytes(files))

    return amount


def memory_to_train(wildcards, input, threads, attempt):
    return attempt * training_memory(megabytes(input), plan.mpi.ranks if plan.mpi else threads)


def memory_of_a_rank(wildcards, input, attempt):
    """Slurm would ask for all of `mem_mb` on each node."""
    return attempt * training_memory(megabytes(input), 1) if plan.mpi else None


def minutes_to_train(wildcards, input):
    return training_minutes(plan.runs[wildcards.folder].settings, megabytes(input))


def all_results(step):
    return lambda wildcards: outputs(wildcards.folder, job_of(step, wildcards).needs)


def twin_stages(wildcards):
    twin = plan.runs[wildcards.folder].settings.integrated_twin(wildcards.study)
    return f"{wildcards.folder}{twin}/stages.nc"


def batches(step):
    return lambda wildcards: outputs(wildcards.folder, job_of(step, wildcards).batches)


def memory_to_simulate(wildcards, input, attempt):
    """Scenarios are read and written a slice at a time, so only the model and the policy count."""
    held = [path for name, path in input.items() if name != "simulation"]
    return sized(1000, 8)(wildcards, held, attempt)


def memory_to_foresee(wildcards, input, attempt):
    """All stages are in one solver, and a slice's plans are held until they are written."""
    return sized(1000, 100)(wildcards, [input.stages], attempt) + memory_to_simulate(wildcards, input, attempt)


def checked_dispatch(wildcards):
    """A gas-blind study's gas flows are those of its gas check."""
    blind = plan.runs[wildcards.folder].settings.studies[wildcards.study].gas == "check"
    return {"gas_check": f"{wildcards.folder}{wildcards.study}/gas_check.nc"} if blind else {}


def hourly_inputs(wildcards):
    settings = plan.runs[wildcards.folder].settings
    profiles = {"profiles": f"{wildcards.folder}profiles.nc"} if settings.hourly.shaped else {}
    return {"policy": f"{wildcards.folder}{settings.hourly_study}/policy.nc"} | profiles


def needed(step, file):
    """The path of `file` among the results that the step's job needs."""

    def path(wildcards):
        found = outputs(wildcards.folder, job_of(step, wildcards).needs)
        return next(it for it in found if it.rpartition("/")[2] == file)

    return path


def borrowed_policy(wildcards):
    borrows = "lender" in job_of("train", wildcards).settings
    return {"policy": needed("train", "policy.nc")(wildcards)} if borrows else {}


def cores_to_train(wildcards):
    return 1 if borrowed_policy(wildcards) and not plan.mpi else share_of_cores(wildcards)


def watch_run(wildcards):
    """Force each job whose receipt does not match, and see that the run ends with its outcome.

    Snakemake trusts a file that it has no record of, such as a report restored after a failure. This is
    the input function of the rules that every job descends from, as only then does the job graph exist.
    """
    workflow.dag.forcefiles.update(outputs(wildcards.folder, plan.runs[wildcards.folder].stale()))
    atexit.register(plan.conclude)
    return []


def month_before(wildcards):
    """Only the order is Snakemake's affair: whether the results matter is the fingerprint's."""
    return [ancient(file) for file in plan.awaited(wildcards.folder)]


def indexed_months(wildcards):
    index = plan.indexes[wildcards.months]
    if not index.is_current():
        workflow.dag.forcefiles.add(f"{wildcards.months}index.html")
    atexit.register(plan.conclude)
    return plan.indexed(wildcards.months)
