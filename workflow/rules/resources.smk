"""The cores, megabytes and minutes that jobs ask for. None of them is part of a fingerprint."""

from forebay.runs.resources import megabytes, training_memory, training_minutes


def sized(least, per_mb):
    """Return a resource that grows with the megabytes that the job reads, and with each attempt."""

    def amount(wildcards, input, attempt):
        return attempt * round(least + per_mb * megabytes(input or case_of(wildcards).data_files))

    return amount


def cores_to_train(wildcards):
    """On a cluster `--cores` is only a cap on each job, which Snakemake applies by itself."""
    if study_of(wildcards).policy is not None and not plan.mpi:
        return 1
    shared = is_main_process() and not submits_jobs()
    return plan.training_threads(wildcards.folder, workflow.cores if shared else None)


def memory_to_train(wildcards, input, threads, attempt):
    return attempt * training_memory(megabytes(input), plan.mpi.ranks if plan.mpi else threads)


def memory_of_a_rank(wildcards, input, attempt):
    """Slurm would ask for all of `mem_mb` on each node."""
    return attempt * training_memory(megabytes(input), 1) if plan.mpi else None


def minutes_to_train(wildcards, input):
    return training_minutes(case_of(wildcards).settings, megabytes(input))


def memory_to_simulate(wildcards, input, attempt):
    """Scenarios are read and written a slice at a time, so only the model and the policy count."""
    held = [path for name, path in input.items() if name != "simulation"]
    return sized(1000, 8)(wildcards, held, attempt)


def memory_to_foresee(wildcards, input, attempt):
    """All stages are in one solver, and a slice's plans are held until they are written."""
    return sized(1000, 100)(wildcards, [input.stages], attempt) + memory_to_simulate(wildcards, input, attempt)
