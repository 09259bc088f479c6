rule background_hough:
    """Rule `hough`, on the false Earth."""
    input:
        search.inputs("background_hough"),
    output:
        search.path("background/hough/{span}/{dataset}/{patch}.parquet"),
    log:
        search.path("logs/background_hough/{span}/{dataset}/{patch}.log"),
    benchmark:
        search.path("benchmarks/background_hough/{span}/{dataset}/{patch}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("background_hough"),
    params:
        **search.params("background_hough"),
    shell:
        "{params.script} background_hough {params.plan:q} {wildcards.span:q} {wildcards.dataset:q} {wildcards.patch:q} 2> {log:q}"


rule background_coincide:
    """Rule `coincide`, on the false Earth."""
    input:
        search.inputs("background_coincide"),
    output:
        search.path("background/coincidences/{span}.parquet"),
    log:
        search.path("logs/background_coincide/{span}.log"),
    benchmark:
        search.path("benchmarks/background_coincide/{span}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("background_coincide"),
    params:
        **search.params("background_coincide"),
    shell:
        "{params.script} background_coincide {params.plan:q} {wildcards.span:q} 2> {log:q}"


rule background_followup:
    """Rule `followup`, on the false Earth."""
    input:
        search.inputs("background_followup"),
    output:
        search.path("background/followup/{span}.parquet"),
    log:
        search.path("logs/background_followup/{span}.log"),
    benchmark:
        search.path("benchmarks/background_followup/{span}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("background_followup"),
    params:
        **search.params("background_followup"),
    shell:
        "{params.script} background_followup {params.plan:q} {wildcards.span:q} 2> {log:q}"
