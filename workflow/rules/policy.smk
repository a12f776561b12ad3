rule formulate:
    """Build a study's stage problems and export them as matrices."""
    input:
        unpack(end_cuts),
        case=case_file,
    output:
        stages="{folder}{study}/stages.nc",
    params:
        script=python("scripts/formulate.py"),
        settings=formulating_settings,
        arguments=arguments,
    log:
        "{folder}logs/formulate.{study}.log",
    benchmark:
        "{folder}benchmarks/formulate.{study}.tsv"
    threads: 1
    resources:
        mem_mb=sized(1500, 200),
        runtime=sized(15, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


rule train:
    """Train a policy, or borrow one. The checkpoint is no output, so that it outlives a failed job."""
    input:
        month_before,
        unpack(borrowed_policy),
        stages="{folder}{study}/stages.nc",
        inflows=inflows_file,
    output:
        policy="{folder}{study}/policy.nc",
        convergence="{folder}{study}/convergence.csv",
    params:
        script=python("scripts/train.py", mpi=True),
        settings=training_settings,
        outside=lambda wildcards, input: previous_folder(wildcards, input) if starts_warm(wildcards) else {},
        arguments=arguments,
    log:
        "{folder}logs/train.{study}.log",
    benchmark:
        "{folder}benchmarks/train.{study}.tsv"
    threads: cores_to_train
    resources:
        mem_mb=memory_to_train,
        runtime=minutes_to_train,
        # By these, Slurm's executor allots the ranks and leaves it to the job to launch them.
        mpi=lambda wildcards: "mpi" if plan.mpi else None,
        tasks=plan.mpi.ranks if plan.mpi else 1,
        mem_mb_per_cpu=memory_of_a_rank,
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want_of_studies("stages.nc", "policy.nc", "convergence.csv")
