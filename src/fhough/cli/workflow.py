"""Commands that plan, run and watch a search."""

import json
import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fhough.cli.options import Between
from fhough.errors import InputError, TooLargeError

if TYPE_CHECKING:
    from fhough.plan.jobs.catalogue import Jobs

_FAILURES_SHOWN = 20
_PROFILES = ("slurm", "htcondor", "local")


def _jobs(config: str, *, allow_missing: bool = False) -> "Jobs":
    from fhough.inputs.config import read_config
    from fhough.plan.jobs.catalogue import Jobs
    from fhough.plan.resolve.search import make_plan

    return Jobs(make_plan(read_config(config), allow_missing=allow_missing))


def _workflow_folder() -> Path:
    """Where the Snakefile is: in the installed package, or at the top of a checkout."""
    package = Path(__file__).parents[1]
    return package / "workflow" if (package / "workflow").is_dir() else package.parents[1]


def _with_profile_path(option: str, before: str) -> str:
    """Our profiles are found by their names, from any folder."""
    name = option.removeprefix("--profile=")
    is_profile = name != option or before == "--profile"
    if is_profile and name in _PROFILES and not Path(name, "config.yaml").exists():
        return option.removesuffix(name) + str(_workflow_folder() / "profiles" / name)
    return option


def _with_sfdb_as_target(options: list[str]) -> list[str]:
    """Snakemake's `--until` knows only rules on the way to the report, and `sfdb` is none."""
    for k, option in enumerate(options):
        if option == "--until=sfdb":
            return ["sfdb", *options[:k], *options[k + 1 :]]
        if option in ("--until", "-U") and options[k + 1 : k + 2] == ["sfdb"]:
            return ["sfdb", *options[:k], *options[k + 2 :]]
    return options


@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("config")
@click.option(
    "--redo", type=(float, float), metavar="LOW HIGH", help="Search these frequencies (Hz) again."
)
@click.argument("options", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE OPTIONS]")
def run(config: str, redo: tuple[float, float] | None, options: tuple[str, ...]) -> None:
    """Run the search in CONFIG, or what is left of it.

    \b
    Other options go to Snakemake:
      --cores 8          on this machine (the default is all cores)
      --profile slurm    on a cluster; or --profile htcondor
      --dry-run          only show the plan and the jobs
      --until sfdb       only make the SFDB, for other searches to use
    """
    from fhough.inputs.config import read_config
    from fhough.store.atomic import write_json
    from fhough.store.product import digest

    # Snakemake reads only plain UTF-8, so it gets a clean copy, with its angles in radians.
    settings = read_config(config)
    content = settings.model_dump(mode="json", exclude_unset=True)
    clean = Path(".snakemake", "fhough", f"{digest(content)}.json").absolute()
    write_json(clean, content)
    given = _with_sfdb_as_target(list(map(_with_profile_path, options, ("", *options))))
    if not any(
        option.startswith(("-c", "--cores", "-j", "--jobs", "--profile")) for option in given
    ):
        given += ["--profile", str(_workflow_folder() / "profiles" / "local")]
    if redo:
        jobs = _jobs(config)
        spans = [span for span in jobs.plan.spans if span[0] < max(redo) and span[1] > min(redo)]
        if not spans:
            raise InputError(
                f"--redo {redo[0]:g} {redo[1]:g}: no band of search.frequency is in that range"
            )
        given += ["--forcerun", *(job.output.path for span in spans for job in jobs.of_span(span))]
    if any(each.endswith("profiles/htcondor") for each in given) and not find_spec("htcondor2"):
        raise InputError("--profile htcondor: needs its plugin; install the extra fhough[htcondor]")
    snakefile = str(_workflow_folder() / "Snakefile")
    arguments = ["-m", "snakemake", *given, "--snakefile", snakefile, "--configfile", str(clean)]
    os.execv(sys.executable, [sys.executable, *arguments])


@click.command()
@click.argument("config")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")
@click.option(
    "--plot", metavar="FILE", help="Also draw the cost of each block, as PNG, PDF or SVG."
)
@click.option(
    "--budget",
    type=Between(0, 1e12, min_open=True),
    metavar="HOURS",
    help="Also propose the deepest search of the same ranges for so many core-hours.",
)
def plan(config: str, as_json: bool, plot: str | None, budget: float | None) -> None:
    """Show what CONFIG will search, its cost, and how much is done."""
    from fhough.inputs.config import read_config
    from fhough.plan.progress.disk import check_download
    from fhough.plan.progress.outline import outline, outline_text
    from fhough.plan.progress.summary import as_text, summarise
    from fhough.plan.resolve.search import resolve_inputs

    try:
        jobs = _jobs(config, allow_missing=True)
        jobs.check_limits()
        check_download(jobs.plan)
        resolved, summary = jobs.plan, summarise(jobs)
        text = as_text(summary)
    except TooLargeError as refusal:
        resolved = resolve_inputs(read_config(config), allow_missing=True)
        summary = outline(resolved, str(refusal))
        text = outline_text(summary)
    if budget:
        from fhough.scripts.proposal import proposal_text, propose

        summary["proposal"] = propose(resolved, budget)
        text += "\n\n" + proposal_text(summary["proposal"])
    if plot:
        from fhough.report.search_plots import plot_plan
        from fhough.report.style import save

        save(plot_plan(summary), plot)
    click.echo(json.dumps(summary, indent=1) if as_json else text)


@click.command()
@click.argument("config")
def status(config: str) -> None:
    """Show which bands of CONFIG are done, failed or missing, and how to go on.

    The exit status is 0 when the search is complete, and 1 otherwise.
    """
    from fhough.plan.progress.lease import holder
    from fhough.plan.progress.locks import examine_locks
    from fhough.plan.progress.status import STATES, profile_note
    from fhough.plan.progress.status import status as examine
    from fhough.report.text import ranges_text

    jobs = _jobs(config)
    found = examine(jobs)
    for state in STATES:
        spans = [span for span, its in found.spans.items() if its == state]
        count = sum(len(jobs.plan.bands(span)) for span in spans)
        click.echo(f"{state + ':':9}{count:5} bands" + (f"  {ranges_text(spans)}" if spans else ""))
    for failure in found.failures[:_FAILURES_SHOWN]:
        click.echo(f"\n{failure.job.name} failed: {failure.cause}\n  log: {failure.log}")
    if len(found.failures) > _FAILURES_SHOWN:
        click.echo(f"\n{len(found.failures) - _FAILURES_SHOWN} more jobs failed.")
    if found.gathered:
        click.echo(f"\nThe search is complete: see {jobs.plan.config.output}/report.html")
        return
    command = f"fhough run {shlex.quote(config)}"
    output = jobs.plan.config.output
    if said := holder(output).refusal(output) or examine_locks(output, command):
        click.echo(f"\n{said}")
    note = profile_note(output)
    for profile in note.read_text(encoding="utf-8").splitlines() if note.exists() else ():
        name = profile.removeprefix(f"{_workflow_folder()}/profiles/")
        command += f" --profile {shlex.quote(name)}"
    click.echo(f"\nTo run only what is left: {command}")
    sys.exit(1)


@click.command()
@click.argument("config")
def gather(config: str) -> None:
    """Gather the finished bands of CONFIG while others are missing.

    The tables and the report go to <output>/partial/, and say which frequencies they lack.
    """
    from fhough.plan.progress.stale import discard_partial
    from fhough.plan.progress.status import status as examine
    from fhough.scripts import gather, report, targets, upper_limits
    from fhough.store.ledger import protecting
    from fhough.store.product import Product
    from fhough.terminal import log

    jobs = _jobs(config)
    folder = Path(jobs.plan.config.output, "partial")
    lacking = {span for span, state in examine(jobs).spans.items() if state != "done"}
    if not lacking or len(lacking) == len(jobs.plan.spans):
        amount = "no band" if lacking else "every band"
        raise InputError(f"{config}: {amount} is finished; use `fhough run {shlex.quote(config)}`")
    log.info("gathering the finished bands")
    discard_partial(jobs.plan)
    with protecting(jobs.plan.config.output):
        for products in (jobs.products_of(target=name) for name in jobs.plan.each_target):
            gather.run(products, products.result("partial/"), lacking=lacking)
            if jobs.plan.config.limits.compute:
                upper_limits.run(products, products.upper_limits("partial/"), lacking=lacking)
            log.info("drawing the report")
            page = Product(f"{products.plan.config.output}/partial/report.html")
            report.run(products, page, lacking=lacking)
        if jobs.plan.targets:
            targets.run(jobs.products, Product(str(folder / "report.html")), folder="partial/")
    click.echo((folder / "summary.txt").read_text(encoding="utf-8") + f"\nWritten to {folder}/")
