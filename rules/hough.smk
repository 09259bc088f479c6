rule hough:
    """The first-level candidates of a span in one patch of the sky."""
    input:
        search.hough_inputs(ancient),
    output:
        search.path("hough/{span}/{dataset}/{patch}.parquet"),
    log:
        search.path("logs/hough/{span}/{dataset}/{patch}.log"),
    benchmark:
        search.path("benchmarks/hough/{span}/{dataset}/{patch}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("hough"),
    params:
        **search.params("hough"),
    shell:
        "{params.script} hough {params.plan:q} {wildcards.span:q} {wildcards.dataset:q} {wildcards.patch:q} 2> {log:q}"
