rule targets:
    """The tables and the page of all targets together."""
    input:
        search.inputs("targets"),
    output:
        report(search.shared("report.html"), caption="captions/report.rst", category="All targets"),
        report(search.shared("summary.txt"), caption="captions/summary.rst", category="All targets"),
        search.joined,
        touch(search.jobs.receipt),
    log:
        search.shared("logs/targets.log"),
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("targets"),
    params:
        **search.params("targets"),
    shell:
        "{params.script} targets {params.plan:q} 2> {log:q}"
