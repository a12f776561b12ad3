"""Forebay: from the cases that config/config.yaml lists to their reports. See docs/how-to/running.md."""

from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/scenarios.smk"
include: "workflow/rules/what_if.smk"
include: "workflow/rules/policy.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/gas.smk"
include: "workflow/rules/short_term.smk"
include: "workflow/rules/explain.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/cycle.smk"


rule all:
    input:
        plan.targets(),
    default_target: True


onstart:
    plan.start(workflow.non_local_exec)
