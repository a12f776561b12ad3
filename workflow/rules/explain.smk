rule explain:
    """Split the change since the plan before among its causes, and hold earlier plans against what happened."""
    input:
        month_before,
        lead_results,
        case="{folder}case.nc",
        inflows="{folder}inflows.nc",
    output:
        explain="{folder}explain.nc",
    params:
        script=python("scripts/explain.py"),
        settings=explain_settings,
        outside=previous_folder,
        arguments=arguments,
    log:
        "{folder}logs/explain.log",
    benchmark:
        "{folder}benchmarks/explain.tsv"
    threads: 1
    resources:
        mem_mb=sized(2000, 10),
        runtime=sized(120, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want("explain.nc", when=lambda case: case.previous and case.settings.studies)
