"""Forebay: from the cases that config/config.yaml lists to their reports. See docs/how-to/running.md.

Each rule that makes a case's results has these `params`:

- `script` is the program in scripts/ that does the work.
- `settings` is the slice of `case.yaml` that the script gets, in a file.
- `outside`, if any, names files that no rule makes. Their digests are among the settings, so they may move.
- `arguments` is the script's command line.

All but `settings` take `input`, as Snakemake does not track a parameter that does. Beside each rule, `want`
says which cases or studies ask for its results. `{folder}` is a case's output folder, with its final slash.
"""

from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


include: "workflow/rules/snakemake_internals.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/resources.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/settings.smk"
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
    plan.start(submits_jobs())
