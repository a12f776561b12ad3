"""An output that is marked `update` stays until its successor is complete."""


rule summarise:
    """Gather the headline figures of all studies."""
    input:
        wanted_results,
        case="{folder}case.nc",
    output:
        summary=update("{folder}summary.json"),
    params:
        script=python("scripts/summarise.py"),
        settings=summary_settings,
        arguments=arguments,
    log:
        "{folder}logs/summarise.log",
    benchmark:
        "{folder}benchmarks/summarise.tsv"
    threads: 1
    resources:
        mem_mb=sized(2000, 5),
        runtime=sized(20, 0.05),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


rule report:
    """Render the report as HTML and PDF, and write its data as a workbook and as CSV files."""
    input:
        wanted_results,
        case="{folder}case.nc",
        summary="{folder}summary.json",
    output:
        html=report(update("{folder}report.html"), category="Reports"),
        pdf=report(update("{folder}report.pdf"), category="Reports"),
        xlsx=report(update("{folder}report.xlsx"), category="Reports"),
        # Stands for its folder, which Snakemake would delete before the job if it were the output.
        csv=update("{folder}data/contents.csv"),
    params:
        script=python("scripts/report.py"),
        settings=report_settings,
        outside=lambda wildcards, input: case_of(wildcards).report_files,
        arguments=arguments,
    log:
        "{folder}logs/report.log",
    benchmark:
        "{folder}benchmarks/report.tsv"
    threads: 1
    resources:
        mem_mb=sized(2000, 5),
        runtime=sized(20, 0.05),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"
