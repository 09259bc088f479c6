rule ffts:
    """A span's SFDB, from SFTs, SFDB09 files or a simulation."""
    output:
        OUT + "/sfdb/{dataset}/{span}.h5",
    log:
        OUT + "/logs/ffts/{dataset}/{span}.log",
    benchmark:
        OUT + "/benchmarks/ffts/{dataset}/{span}.tsv"
    resources:
        **search.resources("ffts"),
    params:
        settings=search.settings("ffts"),
    shell:
        "{SCRIPT} ffts {PLAN:q} {wildcards.dataset:q} {wildcards.span:q} 2> {log:q}"


rule strain:
    """Six days of a frequency block's SFDB, from strain."""
    output:
        OUT + "/sfdb/{dataset}/block{block}/{start}.h5",
    log:
        OUT + "/logs/strain/{dataset}/{block}/{start}.log",
    benchmark:
        OUT + "/benchmarks/strain/{dataset}/{block}/{start}.tsv"
    resources:
        **search.resources("strain"),
    params:
        settings=search.settings("strain"),
    shell:
        "{SCRIPT} strain {PLAN:q} {wildcards.dataset:q} {wildcards.block:q} {wildcards.start:q} 2> {log:q}"


rule strain_index:
    """The list of a block's chunks, and of the glitches removed."""
    input:
        search.inputs("strain_index"),
    output:
        OUT + "/sfdb/{dataset}/block{block}.parquet",
        OUT + "/glitches/{dataset}/{block}.csv",
    log:
        OUT + "/logs/strain_index/{dataset}/{block}.log",
    benchmark:
        OUT + "/benchmarks/strain_index/{dataset}/{block}.tsv"
    resources:
        **search.resources("strain_index"),
    params:
        settings=search.settings("strain_index"),
    shell:
        "{SCRIPT} strain_index {PLAN:q} {wildcards.dataset:q} {wildcards.block:q} 2> {log:q}"
