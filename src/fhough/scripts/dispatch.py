"""Each rule's script is the module of its name. A job imports only its own, which saves seconds."""

import pkgutil
from collections.abc import Callable

from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.jobs.false_earth import PREFIX
from fhough.store.journal import journal_of

# The others take a few minutes at most.
_RESUMING = ("hough", "coincide", "followup", "limits", "injections")


def script_of(rule: str) -> Callable[..., None]:
    """The function that makes a rule's product."""
    name = f"fhough.scripts.{rule.removeprefix(PREFIX)}:run"
    script: Callable[..., None] = pkgutil.resolve_name(name)
    return script


def run_job(jobs: Jobs, job: Job) -> None:
    """Make a job's product."""
    script, arguments = (
        script_of(job.rule),
        (jobs.products_of(job.rule, job.target), job.output, *job.wildcards),
    )
    if job.rule.removeprefix(PREFIX) not in _RESUMING:
        return script(*arguments)
    with journal_of(job.output, job.inputs) as journal:
        return script(*arguments, journal=journal)
