"""One month after another, and the index page of a case's months. See docs/how-to/cycle.md."""


for follower in (rules.train, rules.explain):
    follower.rule.set_input(month_before)


rule index:
    """List all the months of a case, with their trends."""
    input:
        indexed_months,
    output:
        index=update("{months}index.html"),
    log:
        "{months}.snakemake/forebay/index.log",
    wildcard_constraints:
        months=plan.index_pattern,
    localrule: True
    params:
        command=lambda wildcards, input: plan.indexes[wildcards.months].command,
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q} 2>&1"
