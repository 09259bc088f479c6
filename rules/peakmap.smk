rule peakmap:
    """A span's peaks and vetoes."""
    input:
        search.inputs("peakmap"),
    output:
        OUT + "/peakmaps/{dataset}/{span}.h5",
    log:
        OUT + "/logs/peakmap/{dataset}/{span}.log",
    benchmark:
        OUT + "/benchmarks/peakmap/{dataset}/{span}.tsv"
    resources:
        **search.resources("peakmap"),
    params:
        settings=search.settings("peakmap"),
    shell:
        "{SCRIPT} peakmap {PLAN:q} {wildcards.dataset:q} {wildcards.span:q} 2> {log:q}"
