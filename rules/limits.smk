rule limits:
    """The upper limit of each band of a span, by injection."""
    input:
        search.inputs("limits"),
    output:
        OUT + "/limits/{span}.parquet",
    log:
        OUT + "/logs/limits/{span}.log",
    benchmark:
        OUT + "/benchmarks/limits/{span}.tsv"
    resources:
        **search.resources("limits"),
    params:
        settings=search.settings("limits"),
    shell:
        "{SCRIPT} limits {PLAN:q} {wildcards.span:q} 2> {log:q}"


rule upper_limits:
    """All bands' upper limits."""
    input:
        search.inputs("upper_limits"),
    output:
        OUT + "/upper_limits.parquet",
        OUT + "/upper_limits.csv",
    log:
        OUT + "/logs/upper_limits.log",
    resources:
        **search.resources("upper_limits"),
    params:
        settings=search.settings("upper_limits"),
    shell:
        "{SCRIPT} upper_limits {PLAN:q} 2> {log:q}"
