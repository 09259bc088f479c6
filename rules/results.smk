rule gather:
    """The table of candidates, and those of bands and vetoes."""
    input:
        search.inputs("gather"),
    output:
        search.path("candidates.parquet"),
        report(search.path("candidates.csv"), caption="captions/candidates.rst", category="Results"),
        report(search.path("bands.csv"), caption="captions/bands.rst", category="Coverage"),
        report(search.path("vetoes.csv"), caption="captions/vetoes.rst", category="Coverage"),
        report(search.path("summary.txt"), caption="captions/summary.rst", category="Results"),
    log:
        search.path("logs/gather.log"),
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("gather"),
    params:
        **search.params("gather"),
    shell:
        "{params.script} gather {params.plan:q} 2> {log:q}"


rule injections:
    """What the search makes of each hardware injection in its range."""
    input:
        search.inputs("injections"),
    output:
        search.path("injections.parquet"),
    log:
        search.path("logs/injections.log"),
    benchmark:
        search.path("benchmarks/injections/all.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("injections"),
    params:
        **search.params("injections"),
    shell:
        "{params.script} injections {params.plan:q} 2> {log:q}"


rule report:
    """The page that shows the search, and the tables and figures for its paper."""
    input:
        search.inputs("report"),
    output:
        report(search.path("report.html"), caption="captions/report.rst", category="Results"),
        [
            report(
                path,
                caption="captions/paper.rst",
                category="Paper",
                labels={"holds": holds, "file": path.split("/")[-1]},
            )
            for path, holds in search.paper.items()
        ],
        [] if search.has_targets else touch(search.jobs.receipt),
    log:
        search.path("logs/report.log"),
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("report"),
    params:
        **search.params("report"),
    shell:
        "{params.script} report {params.plan:q} 2> {log:q}"
