"""Each rule's script is the module of its name. A job imports only its own, which saves seconds."""

import pkgutil
from collections.abc import Callable

from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.store.journal import journal_of

# The others take a few minutes at most.
_RESUMING = ("hough", "coincide", "followup", "limits", "injections")


def script_of(rule: str) -> Callable[..., None]:
    """The function that makes a rule's product."""
    script: Callable[..., None] = pkgutil.resolve_name(f"fhough.scripts.{rule}:run")
    return script


def run_job(jobs: Jobs, job: Job) -> None:
    """Make a job's product."""
    script, arguments = script_of(job.rule), (jobs.products, job.output, *job.wildcards)
    if job.rule not in _RESUMING:
        return script(*arguments)
    with journal_of(job.output, job.inputs) as journal:
        return script(*arguments, journal=journal)
