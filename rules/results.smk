rule gather:
    """The table of candidates, and those of bands and vetoes."""
    input:
        search.inputs("gather"),
    output:
        OUT + "/candidates.parquet",
        OUT + "/candidates.csv",
        OUT + "/bands.csv",
        OUT + "/vetoes.csv",
        OUT + "/summary.txt",
    log:
        OUT + "/logs/gather.log",
    resources:
        **search.resources("gather"),
    params:
        settings=search.settings("gather"),
    shell:
        "{SCRIPT} gather {PLAN:q} 2> {log:q}"


rule report:
    """The page that shows the search."""
    input:
        search.inputs("report"),
    output:
        OUT + "/report.html",
        touch(search.receipt),
    log:
        OUT + "/logs/report.log",
    resources:
        **search.resources("report"),
    params:
        settings=search.settings("report"),
    shell:
        "{SCRIPT} report {PLAN:q} 2> {log:q}"
