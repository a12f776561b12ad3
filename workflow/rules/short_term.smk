rule profiles:
    """Read the chronological series."""
    input:
        force_stale_jobs,
    output:
        profiles="{folder}profiles.nc",
    params:
        script=python("scripts/profiles.py"),
        settings=profile_settings,
        outside=case_folder,
        arguments=arguments,
    log:
        "{folder}logs/profiles.log",
    benchmark:
        "{folder}benchmarks/profiles.tsv"
    threads: 1
    resources:
        mem_mb=sized(1000, 40),
        runtime=sized(15, 0.1),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


rule balancing:
    """Run the power nodes under predictive control."""
    input:
        case="{folder}case.nc",
        profiles="{folder}profiles.nc",
    output:
        balancing="{folder}balancing.nc",
    params:
        script=python("scripts/balancing.py"),
        settings=lambda wildcards: pick(keys_of(wildcards), "balancing"),
        arguments=arguments,
    log:
        "{folder}logs/balancing.log",
    benchmark:
        "{folder}benchmarks/balancing.tsv"
    threads: 1
    resources:
        mem_mb=sized(1500, 40),
        runtime=sized(60, 30),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want("balancing.nc", "profiles.nc", when=lambda case: case.settings.balancing is not None)


rule sizing:
    """Size storage for wind and solar output."""
    input:
        case="{folder}case.nc",
        profiles="{folder}profiles.nc",
    output:
        sizing="{folder}sizing.nc",
    params:
        script=python("scripts/sizing.py"),
        settings=lambda wildcards: pick(keys_of(wildcards), "sizing"),
        arguments=arguments,
    log:
        "{folder}logs/sizing.log",
    benchmark:
        "{folder}benchmarks/sizing.tsv"
    threads: 1
    resources:
        mem_mb=sized(2000, 40),
        runtime=sized(60, 10),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want("sizing.nc", "profiles.nc", when=lambda case: case.settings.sizing is not None)


rule hourly:
    """Run the first stage hour by hour, under a study's policy."""
    input:
        unpack(hourly_inputs),
    output:
        hourly="{folder}hourly.nc",
    params:
        script=python("scripts/hourly.py"),
        settings=hourly_settings,
        arguments=arguments,
    log:
        "{folder}logs/hourly.log",
    benchmark:
        "{folder}benchmarks/hourly.tsv"
    threads: 1
    resources:
        mem_mb=sized(2000, 100),
        runtime=sized(60, 10),
    conda:
        ENVIRONMENT
    shell:
        "{params.script:q} {params.arguments:q} --threads {threads} 2>&1"


want("hourly.nc", when=lambda case: case.settings.hourly)
