# The all-sky FrequencyHough search. Without --configfile, it runs the simulated demo.

from fhough.plan.snakefile import Search

files = workflow.overwrite_configfiles or []
if not files and "datasets" not in config:
    files = [f"{workflow.basedir}/config/demo.yaml"]

    configfile: files[0]


search = Search(
    config,
    files,
    main=workflow.is_main_process,
    dry_run=workflow.output_settings.dryrun,
)
OUT, PLAN, SCRIPT = search.output, search.plan_path, search.script


wildcard_constraints:
    dataset=r"[^/]+",
    span=r"[\d.]+-[\d.]+",
    block=r"[\d.]+-[\d.]+",
    start=r"\d+",
    patch=r"\d+of\d+",


rule all:
    input:
        search.targets,


include: "rules/sfdb.smk"
include: "rules/peakmap.smk"
include: "rules/hough.smk"
include: "rules/candidates.smk"
include: "rules/limits.smk"
include: "rules/results.smk"


onstart:
    search.start()


onsuccess:
    search.finish()
