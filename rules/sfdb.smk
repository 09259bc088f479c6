rule checksums:
    """The check of a batch of SFT files."""
    output:
        search.shared("checksums/{dataset}/{hertz}/{batch}.parquet"),
    log:
        search.shared("logs/checksums/{dataset}/{hertz}/{batch}.log"),
    benchmark:
        search.shared("benchmarks/checksums/{dataset}/{hertz}/{batch}.tsv")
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
        search.shared("sfdb/{dataset}/{span}.h5"),
    log:
        search.shared("logs/ffts/{dataset}/{span}.log"),
    benchmark:
        search.shared("benchmarks/ffts/{dataset}/{span}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("ffts"),
    params:
        **search.params("ffts"),
    shell:
        "{params.script} ffts {params.plan:q} {wildcards.dataset:q} {wildcards.span:q} 2> {log:q}"


rule strain:
    """Six days of the SFDB of all blocks of a pass, from strain on disk."""
    output:
        search.shared("sfdb/{dataset}/read{number}/{start}.parquet"),
    log:
        search.shared("logs/strain/{dataset}/{number}/{start}.log"),
    benchmark:
        search.shared("benchmarks/strain/{dataset}/{number}/{start}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("strain"),
    params:
        **search.params("strain"),
    shell:
        "{params.script} strain {params.plan:q} {wildcards.dataset:q} {wildcards.number:q} {wildcards.start:q} 2> {log:q}"


rule fetch:
    """The same for all of a dataset's strain with addresses. Nodes may have no network."""
    output:
        search.shared("sfdb/{dataset}/fetched{number}.parquet"),
    log:
        search.shared("logs/fetch/{dataset}/{number}.log"),
    benchmark:
        search.shared("benchmarks/fetch/{dataset}/{number}.tsv")
    localrule: True
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("fetch"),
    params:
        **search.params("fetch"),
    shell:
        "{params.script} fetch {params.plan:q} {wildcards.dataset:q} {wildcards.number:q} 2> {log:q}"


rule strain_index:
    """The list of a block's chunks, and of the glitches removed."""
    input:
        search.inputs("strain_index"),
    output:
        search.shared("sfdb/{dataset}/block{block}.parquet"),
        search.shared("glitches/{dataset}/{block}.csv"),
    log:
        search.shared("logs/strain_index/{dataset}/{block}.log"),
    benchmark:
        search.shared("benchmarks/strain_index/{dataset}/{block}.tsv")
    conda:
        "../envs/environment.yaml"
    resources:
        **search.resources("strain_index"),
    params:
        **search.params("strain_index"),
    shell:
        "{params.script} strain_index {params.plan:q} {wildcards.dataset:q} {wildcards.block:q} 2> {log:q}"


rule sfdb:
    """The SFDB alone, for other searches to use."""
    input:
        search.sfdb,
    localrule: True
