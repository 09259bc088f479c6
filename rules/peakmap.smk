rule injection_times:
    """When a batch of strain files has hardware injections."""
    output:
        search.path("injection_times/{dataset}/{hertz}/{batch}.parquet"),
    log:
        search.path("logs/injection_times/{dataset}/{hertz}/{batch}.log"),
    benchmark:
        search.path("benchmarks/injection_times/{dataset}/{hertz}/{batch}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("injection_times"),
    params:
        **search.params("injection_times"),
    shell:
        "{params.script} injection_times {params.plan:q} {wildcards.dataset:q} {wildcards.hertz:q} {wildcards.batch:q} 2> {log:q}"


rule peakmap:
    """A span's peaks and vetoes."""
    input:
        search.inputs("peakmap"),
    output:
        search.path("peakmaps/{dataset}/{span}.h5"),
    log:
        search.path("logs/peakmap/{dataset}/{span}.log"),
    benchmark:
        search.path("benchmarks/peakmap/{dataset}/{span}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("peakmap"),
    params:
        **search.params("peakmap"),
    shell:
        "{params.script} peakmap {params.plan:q} {wildcards.dataset:q} {wildcards.span:q} 2> {log:q}"
