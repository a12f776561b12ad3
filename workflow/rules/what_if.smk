"""A study that alters the inputs has a case, and perhaps inflows, of its own. The others share them."""


use rule ingest as ingest_study with:
    output:
        case="{folder}{study}/case.nc",
    log:
        "{folder}logs/ingest.{study}.log",
    benchmark:
        "{folder}benchmarks/ingest.{study}.tsv"


use rule scenarios as scenarios_study with:
    input:
        case="{folder}{study}/case.nc",
    output:
        inflows="{folder}{study}/inflows.nc",
    log:
        "{folder}logs/scenarios.{study}.log",
    benchmark:
        "{folder}benchmarks/scenarios.{study}.tsv"


want_of_studies("case.nc", when=lambda case, study: case.settings.studies[study].alters)
want_of_studies("inflows.nc", when=lambda case, study: case.settings.studies[study].alters_inflows)
