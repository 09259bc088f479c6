rule peakmap:
    """A span's peaks and vetoes."""
    input:
        search.inputs("peakmap"),
    output:
        search.shared("peakmaps/{dataset}/{span}.h5"),
    log:
        search.shared("logs/peakmap/{dataset}/{span}.log"),
    benchmark:
        search.shared("benchmarks/peakmap/{dataset}/{span}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("peakmap"),
    params:
        **search.params("peakmap"),
    shell:
        "{params.script} peakmap {params.plan:q} {wildcards.dataset:q} {wildcards.span:q} 2> {log:q}"
