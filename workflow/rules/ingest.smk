rule ingest:
    """Read and validate the case's tables."""
    input:
        force_stale_jobs,
    output:
        case="{folder}case.nc",
    params:
        script=python("scripts/ingest.py"),
        settings=reading_settings,
        outside=case_folder,
        arguments=arguments,
    log:
        "{folder}logs/ingest.log",
    benchmark:
        "{folder}benchmarks/ingest.tsv"
    threads: 1
    resources:
        mem_mb=sized(1000, 40),
        runtime=sized(15, 0.1),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"
