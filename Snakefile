# The all-sky FrequencyHough search. Without --configfile, it runs the simulated demo.

# This file runs among the names of snakemake.workflow, so it must not define `Workflow`.
from fhough.plan.snakefile import SearchWorkflow

module_name = __name__  # None, unless another workflow imports this one
files = [] if module_name else workflow.overwrite_configfiles or []
if not (files or module_name) and "datasets" not in config:
    files = [f"{workflow.basedir}/config/demo.yaml"]

    configfile: files[0]


search = SearchWorkflow(
    config,
    files,
    imported_as=module_name,
    main=workflow.is_main_process,
    dry_run=workflow.output_settings.dryrun,
    deployment=workflow.deployment_settings.deployment_method,
)


report: "rules/captions/workflow.rst"


wildcard_constraints:
    dataset=r"[^/]+",
    span=r"[\d.]+-[\d.]+",
    block=r"[\d.]+-[\d.]+",
    hertz=r"\d+-\d+",
    batch=r"\d+of\d+",
    start=r"\d+",
    number=r"\d+",
    patch=r"\d+of\d+(-\d+)?",
    target=r"[^/]+",


rule all:
    input:
        search.wanted,


include: "rules/sfdb.smk"
include: "rules/peakmap.smk"
include: "rules/hough.smk"
include: "rules/candidates.smk"
include: "rules/background.smk"
include: "rules/limits.smk"
include: "rules/results.smk"


if search.has_targets:

    include: "rules/targets.smk"


onstart:
    search.start(workflow.dag.needrun_jobs())


onsuccess:
    search.finish()
