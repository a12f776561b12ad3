"""The index page of a case's months. See docs/how-to/cycle.md."""


rule index:
    """List all the months of a case, with their trends."""
    input:
        indexed_months,
    output:
        index=update("{months}index.html"),
    params:
        script=python("scripts/index.py"),
        arguments=lambda wildcards, input: plan.indexes[wildcards.months].arguments,
    log:
        "{months}.snakemake/forebay/index.log",
    benchmark:
        "{months}.snakemake/forebay/index.tsv"
    wildcard_constraints:
        months=plan.index_pattern,
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} 2>&1"
