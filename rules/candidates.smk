rule coincide:
    """A span's clusters, coincidences, ranking and verification."""
    input:
        search.inputs("coincide"),
    output:
        OUT + "/coincidences/{span}.parquet",
    log:
        OUT + "/logs/coincide/{span}.log",
    benchmark:
        OUT + "/benchmarks/coincide/{span}.tsv"
    resources:
        **search.resources("coincide"),
    params:
        settings=search.settings("coincide"),
    shell:
        "{SCRIPT} coincide {PLAN:q} {wildcards.span:q} 2> {log:q}"


rule followup:
    """The follow-up of each band's best coincidences."""
    input:
        search.inputs("followup"),
    output:
        OUT + "/followup/{span}.parquet",
    log:
        OUT + "/logs/followup/{span}.log",
    benchmark:
        OUT + "/benchmarks/followup/{span}.tsv"
    resources:
        **search.resources("followup"),
    params:
        settings=search.settings("followup"),
    shell:
        "{SCRIPT} followup {PLAN:q} {wildcards.span:q} 2> {log:q}"
