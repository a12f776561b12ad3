rule gas_check:
    """Ask the gas system alone to deliver what a gas-blind dispatch burns."""
    input:
        case=case_file,
        simulation="{folder}{study}/simulation.nc",
    output:
        gas_check="{folder}{study}/gas_check.nc",
    params:
        script=python("scripts/gas_check.py"),
        settings=lambda wildcards: model_settings(wildcards) | pick(sampling_settings(wildcards), "seed"),
        arguments=arguments,
    log:
        "{folder}logs/gas_check.{study}.log",
    benchmark:
        "{folder}benchmarks/gas_check.{study}.tsv"
    threads: 1
    resources:
        mem_mb=memory_to_simulate,
        runtime=sized(60, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want_of_studies("gas_check.nc", when=lambda case, study: case.settings.studies[study].gas == "check")


rule pressure_check:
    """Ask whether the pressures allow what a study dispatches."""
    input:
        unpack(checked_dispatch),
        case=case_file,
        simulation="{folder}{study}/simulation.nc",
    output:
        pressure_check="{folder}{study}/pressure_check.nc",
    params:
        script=python("scripts/pressure_check.py"),
        settings={},
        arguments=arguments,
    log:
        "{folder}logs/pressure_check.{study}.log",
    benchmark:
        "{folder}benchmarks/pressure_check.{study}.tsv"
    threads: 1
    resources:
        mem_mb=memory_to_simulate,
        runtime=sized(60, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want_of_studies("pressure_check.nc", when=lambda case, study: case.has_pipe_constants(study))


rule real_gas:
    """Run a gas-blind policy in the gas-limited system of its integrated twin, or merge its batches."""
    input:
        batches("real_gas", real_gas_settings),
        unpack(twin_policy),
        case=case_file,
        inflows=inflows_file,
        policy="{folder}{study}/policy.nc",
        simulation="{folder}{study}/simulation.nc",
        stages=twin_stages,
    output:
        real_gas="{folder}{study}/real_gas.nc",
    params:
        script=python("scripts/real_gas.py"),
        settings=real_gas_settings,
        arguments=arguments,
    log:
        "{folder}logs/real_gas.{study}.log",
    benchmark:
        "{folder}benchmarks/real_gas.{study}.tsv"
    threads: 1
    resources:
        mem_mb=memory_to_simulate,
        runtime=sized(60, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


use rule real_gas as real_gas_batch with:
    input:
        unpack(twin_policy),
        case=case_file,
        inflows=inflows_file,
        policy="{folder}{study}/policy.nc",
        simulation="{folder}{study}/simulation.nc",
        stages=twin_stages,
    output:
        real_gas=temp("{folder}{study}/batches/real_gas.{batch}.nc"),
    log:
        "{folder}logs/real_gas_batch{batch}.{study}.log",
    benchmark:
        "{folder}benchmarks/real_gas_batch{batch}.{study}.tsv"


want_of_studies("real_gas.nc", when=lambda case, study: case.settings.integrated_twin(study) is not None)
