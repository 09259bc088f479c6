rule hough:
    """The first-level candidates of a span in one patch of the sky."""
    input:
        search.inputs("hough"),
    output:
        OUT + "/hough/{span}/{dataset}/{patch}.parquet",
    log:
        OUT + "/logs/hough/{span}/{dataset}/{patch}.log",
    benchmark:
        OUT + "/benchmarks/hough/{span}/{dataset}/{patch}.tsv"
    resources:
        **search.resources("hough"),
    params:
        settings=search.settings("hough"),
    shell:
        "{SCRIPT} hough {PLAN:q} {wildcards.span:q} {wildcards.dataset:q} {wildcards.patch:q} 2> {log:q}"
