rule checksums:
    """The check of a batch of SFT files."""
    output:
        search.path("checksums/{dataset}/{hertz}/{batch}.parquet"),
    log:
        search.path("logs/checksums/{dataset}/{hertz}/{batch}.log"),
    benchmark:
        search.path("benchmarks/checksums/{dataset}/{hertz}/{batch}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("checksums"),
    params:
        **search.params("checksums"),
    shell:
        "{params.script} checksums {params.plan:q} {wildcards.dataset:q} {wildcards.hertz:q} {wildcards.batch:q} 2> {log:q}"


rule ffts:
    """A span's SFDB, from SFTs, SFDB09 files or a simulation."""
    input:
        search.inputs("ffts"),
    output:
        search.path("sfdb/{dataset}/{span}.h5"),
    log:
        search.path("logs/ffts/{dataset}/{span}.log"),
    benchmark:
        search.path("benchmarks/ffts/{dataset}/{span}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("ffts"),
    params:
        **search.params("ffts"),
    shell:
        "{params.script} ffts {params.plan:q} {wildcards.dataset:q} {wildcards.span:q} 2> {log:q}"


rule strain:
    """Six days of a frequency block's SFDB, from strain."""
    output:
        search.path("sfdb/{dataset}/block{block}/{start}.h5"),
    log:
        search.path("logs/strain/{dataset}/{block}/{start}.log"),
    benchmark:
        search.path("benchmarks/strain/{dataset}/{block}/{start}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("strain"),
    params:
        **search.params("strain"),
    shell:
        "{params.script} strain {params.plan:q} {wildcards.dataset:q} {wildcards.block:q} {wildcards.start:q} 2> {log:q}"


rule strain_index:
    """The list of a block's chunks, and of the glitches removed."""
    input:
        search.inputs("strain_index"),
    output:
        search.path("sfdb/{dataset}/block{block}.parquet"),
        search.path("glitches/{dataset}/{block}.csv"),
    log:
        search.path("logs/strain_index/{dataset}/{block}.log"),
    benchmark:
        search.path("benchmarks/strain_index/{dataset}/{block}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("strain_index"),
    params:
        **search.params("strain_index"),
    shell:
        "{params.script} strain_index {params.plan:q} {wildcards.dataset:q} {wildcards.block:q} 2> {log:q}"
