rule scenarios:
    """Build each stage's inflow outcomes, which the studies share."""
    input:
        case="{folder}case.nc",
    output:
        inflows="{folder}inflows.nc",
    params:
        script=python("scripts/scenarios.py"),
        settings=drawing_settings,
        arguments=arguments,
    log:
        "{folder}logs/scenarios.log",
    benchmark:
        "{folder}benchmarks/scenarios.tsv"
    threads: 1
    resources:
        mem_mb=sized(1000, 200),
        runtime=sized(15, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want("inflows.nc", when=lambda case: case.settings.studies)
