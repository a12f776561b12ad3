"""A long simulation runs as batches, which the rule of the same step then merges."""


rule simulate:
    """Operate the system under the policy, on the inflow paths, or merge the batches that did."""
    input:
        batches("simulate", simulation_settings),
        stages="{folder}{study}/stages.nc",
        inflows=inflows_file,
        policy="{folder}{study}/policy.nc",
    output:
        simulation="{folder}{study}/simulation.nc",
        first_stage="{folder}{study}/first_stage.nc",
        savings="{folder}{study}/savings.nc",
    params:
        script=python("scripts/simulate.py"),
        settings=simulation_settings,
        arguments=arguments,
    log:
        "{folder}logs/simulate.{study}.log",
    benchmark:
        "{folder}benchmarks/simulate.{study}.tsv"
    threads: 1
    resources:
        mem_mb=memory_to_simulate,
        runtime=sized(60, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


use rule simulate as simulate_batch with:
    input:
        stages="{folder}{study}/stages.nc",
        inflows=inflows_file,
        policy="{folder}{study}/policy.nc",
    output:
        simulation=temp("{folder}{study}/batches/simulate.{batch}.nc"),
    log:
        "{folder}logs/simulate_batch{batch}.{study}.log",
    benchmark:
        "{folder}benchmarks/simulate_batch{batch}.{study}.tsv"


want_of_studies("simulation.nc", "first_stage.nc", "savings.nc")


rule foresight:
    """Plan each scenario with perfect foresight and run the policy on it, or merge the batches that did."""
    input:
        batches("foresight", foresight_settings),
        stages="{folder}{study}/stages.nc",
        inflows=inflows_file,
        policy="{folder}{study}/policy.nc",
    output:
        foresight="{folder}{study}/foresight.nc",
    params:
        script=python("scripts/foresight.py"),
        settings=foresight_settings,
        arguments=arguments,
    log:
        "{folder}logs/foresight.{study}.log",
    benchmark:
        "{folder}benchmarks/foresight.{study}.tsv"
    threads: 1
    resources:
        mem_mb=memory_to_foresee,
        runtime=sized(120, 10),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


use rule foresight as foresight_batch with:
    input:
        stages="{folder}{study}/stages.nc",
        inflows=inflows_file,
        policy="{folder}{study}/policy.nc",
    output:
        foresight=temp("{folder}{study}/batches/foresight.{batch}.nc"),
    log:
        "{folder}logs/foresight_batch{batch}.{study}.log",
    benchmark:
        "{folder}benchmarks/foresight_batch{batch}.{study}.tsv"


want_of_studies("foresight.nc", when=lambda case, study: case.settings.studies[study].foresight.scenarios)
