"""Taking an earlier search's results away, so that none passes for this one's."""

import contextlib
import itertools
from collections.abc import Collection, Iterable
from pathlib import Path

from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.jobs.paper import PAPER_FILES, paper_files
from fhough.store.ledger import Ledger

_RESULTS = {
    "gather": ("candidates.parquet", "candidates.csv", "bands.csv", "vetoes.csv", "summary.txt"),
    "upper_limits": ("upper_limits.parquet", "upper_limits.csv"),
    "injections": ("injections.parquet",),
    "report": ("report.html", *(f"paper/{name}" for name in PAPER_FILES)),
}
"""What the last rules may write, in the output folder or in `partial/`."""


def _discard(output: str, folder: str, kept: Collection[str] = ()) -> None:
    for name in itertools.chain(*_RESULTS.values()):
        if name not in kept:
            Ledger(output).discard(Path(output, folder, name))


def discard_partial(output: str) -> None:
    """Take away what `fhough gather` wrote."""
    _discard(output, "partial")
    for folder in ("partial/paper", "partial"):
        with contextlib.suppress(OSError):  # it is not there, or holds files of the user's
            Path(output, folder).rmdir()


def discard_results(jobs: Jobs, but: Iterable[Job]) -> None:
    """Take away all results `but` those of some of the last jobs."""
    output, ours = jobs.plan.config.output, Path(jobs.receipt)
    for other in set(ours.parent.glob("[0-9a-f]" * len(ours.stem) + ours.suffix)) - {ours}:
        other.unlink()
    unwanted = {f"paper/{name}" for name in PAPER_FILES.keys() - paper_files(jobs.plan).keys()}
    _discard(output, "", {name for job in but for name in _RESULTS[job.rule]} - unwanted)
    discard_partial(output)
