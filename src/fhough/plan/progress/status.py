"""How far a search has come, from its products and logs."""

import contextlib
import time
from dataclasses import dataclass
from pathlib import Path

from fhough.errors import InputError
from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.model import Interval
from fhough.plan.progress.lease import holder
from fhough.plan.progress.locks import has_ended

HEARTBEAT = 20.0
"""Seconds between a running job's touches of its log."""

FINISHED = "finished"
"""The last word in the log of a job that succeeded."""

REFUSED = "the input is refused, so the job is not tried again"
"""The last words in the log of a job that would only fail again."""

STATES = ("done", "running", "failed", "missing")
_LAST_RULES = ("strain_index", "followup", "background_followup", "limits")


@dataclass(frozen=True)
class Failure:
    """A job that began and left no product."""

    job: Job
    cause: str
    log: str


@dataclass(frozen=True)
class Status:
    """The state of each span, one of `STATES`, and the failures behind them."""

    spans: dict[Interval, str]
    failures: list[Failure]
    gathered: bool


def was_refused(log: Path) -> bool:
    """Whether a job's log ends in a refusal."""
    with contextlib.suppress(OSError):
        return log.read_bytes().rstrip().endswith(REFUSED.encode())
    return False


def profile_note(output: str) -> Path:
    """The file that holds the `--profile` of a search's last run."""
    return Path(output, "plans", "profile.txt")


def is_current(jobs: Jobs, job: Job) -> bool:
    """Whether a job's product is whole and made with the plan's settings."""
    path = Path(job.output.path)
    if not path.exists():
        return False
    if job.rule == "report" and job.target:
        before = (each for each in jobs.final() if each.target == job.target and each != job)
        return all(is_current(jobs, each) for each in before)
    if job.rule in ("report", "targets"):
        return Path(jobs.receipt).exists()
    from fhough.store import hdf5, tables  # too heavy for a job's Snakefile

    with contextlib.suppress(InputError):
        if path.suffix == ".parquet":
            return bool(tables.read_stamp(job.output))
        with hdf5.reading(job.output, None):
            return True
    return False


def _lasts_are_current(jobs: Jobs, ours: list[Job]) -> bool:
    """The settings of a span's or block's last products stand for those of all before them."""
    return all(is_current(jobs, job) for job in ours if job.rule in _LAST_RULES)


def finished(jobs: Jobs, ours: list[Job]) -> list[Job]:
    """Those of a span's or block's jobs that need not run again."""
    made = [job for job in ours if Path(job.output.path).exists()]
    return made if _lasts_are_current(jobs, ours) else [j for j in made if is_current(jobs, j)]


def _examine(jobs: Jobs, job: Job, ended: bool) -> Failure | str:
    """A job's failure, or its state."""
    log, output = Path(jobs.log(job)), Path(job.output.path)
    if output.exists():
        return "done"
    if not log.exists():
        return "missing"
    lines = log.read_text(errors="replace").strip().splitlines() or [""]
    errors = [line.partition("Error: ")[2] for line in lines if " Error: " in line[:30]]
    if errors:
        return Failure(job, errors[-1], str(log))
    if lines[-1].endswith(FINISHED):
        return "missing"  # deleted since
    if not ended and time.time() - log.stat().st_mtime < 4 * HEARTBEAT:
        return "running"
    cause = "cancelled or killed, perhaps for lack of memory or time"
    cause += f"; its last words: {lines[-1][:200]}" if lines[-1] else ""
    return Failure(job, cause, str(log))


def status(jobs: Jobs) -> Status:
    """Look at every job of the plan."""
    plan = jobs.plan
    failures: list[Failure] = []
    ended = has_ended() and holder(plan.config.output).alive is False

    def states(ours: list[Job]) -> set[str]:
        found = [_examine(jobs, job, ended) for job in ours]
        failures.extend(each for each in found if isinstance(each, Failure))
        return {each if isinstance(each, str) else "failed" for each in found}

    blocks = {block: states(list(jobs.of_block(block))) for block in plan.block_spans}
    spans = {}
    for span in plan.spans:
        ours = list(jobs.of_span(span))
        block = plan.block_of(span)
        found = states(ours) | blocks[block] | blocks[plan.read_with(block)[0]]
        searched = all(Path(j.output.path).exists() for j in ours if j.rule.endswith("hough"))
        done = "done" if searched and _lasts_are_current(jobs, ours) else "missing"
        spans[span] = next((state for state in ("failed", "running") if state in found), done)
    final = jobs.final()
    gathered = states(final) == {"done"} and all(is_current(jobs, job) for job in final)
    return Status(spans, failures, gathered and set(spans.values()) == {"done"})
