"""Taking an earlier search's results away, so that none passes for this one's."""

import contextlib
import itertools
from collections.abc import Collection
from pathlib import Path

from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.jobs.paper import PAPER_FILES, paper_files
from fhough.plan.model import Plan
from fhough.store.ledger import Ledger

_RESULTS = {
    "gather": ("candidates.parquet", "candidates.csv", "bands.csv", "vetoes.csv", "summary.txt"),
    "upper_limits": ("upper_limits.parquet", "upper_limits.csv"),
    "injections": ("injections.parquet",),
    "report": ("report.html", *(f"paper/{name}" for name in PAPER_FILES)),
    "targets": ("candidates.parquet", "candidates.csv", "summary.txt", "report.html"),
}
"""What the last rules may write, in the output folder or in `partial/`."""


def _discard(output: str, folder: str | Path, kept: Collection[str] = ()) -> None:
    for name in itertools.chain(*_RESULTS.values()):
        if name not in kept:
            Ledger(output).discard(Path(folder, name))


def _folders(plan: Plan) -> dict[str, str]:
    """The output folder, and that of each target."""
    return {"": plan.config.output} | {k: v.config.output for k, v in plan.each_target.items()}


def discard_partial(plan: Plan) -> None:
    """Take away what `fhough gather` wrote."""
    for folder in _folders(plan).values():
        _discard(plan.config.output, Path(folder, "partial"))
        for name in ("partial/paper", "partial"):
            with contextlib.suppress(OSError):  # it is not there, or holds files of the user's
                Path(folder, name).rmdir()


def discard_results(jobs: Jobs, but: Collection[Job]) -> None:
    """Take away all results `but` those of some of the last jobs."""
    plan, ours = jobs.plan, Path(jobs.receipt)
    for other in set(ours.parent.glob("[0-9a-f]" * len(ours.stem) + ours.suffix)) - {ours}:
        other.unlink()
    unwanted = {f"paper/{name}" for name in PAPER_FILES.keys() - paper_files(plan).keys()}
    for target, folder in _folders(plan).items():
        rules = {job.rule for job in but if job.target == target}
        rules |= {"upper_limits"} if "targets" in rules and plan.config.limits.compute else set()
        kept = {name for rule in rules for name in _RESULTS[rule]} - unwanted
        _discard(plan.config.output, folder, kept)
    discard_partial(plan)
