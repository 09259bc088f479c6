"""Changes to Snakemake that keep an output folder safe; see "Library internals" in the docs.

Snakemake deletes a job's outputs whoever wrote them, and locks only its working folder. Its
`onstart` will not do: it comes after the jobs are chosen, and never for a module.
"""

import contextlib
import functools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from snakemake.dag import DAG
from snakemake.jobs import Job
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.workflow import Workflow

from fhough.errors import InputError
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.progress.chunks import reopen_passes
from fhough.plan.progress.lease import holding
from fhough.plan.progress.locks import examine_locks
from fhough.plan.progress.stale import discard_results
from fhough.plan.progress.status import is_current
from fhough.plan.store import write_plan
from fhough.store.ledger import Ledger, protecting
from fhough.terminal import log

_TOGETHER = 1.0  # s, within which Snakemake touches a job's outputs and then its benchmark
# How a job's log or benchmark begins. fhough does not write these itself, so its ledger lacks them.
_RECORD = re.compile(rb"-m fhough\.scripts |fhough/scripts/__main__|\As\th:m:s\t|\A\Z")


def _before(owner: Any, name: str, action: Callable[..., None]) -> None:
    """Have a method call `action` first, with the same object and positional arguments."""
    method = getattr(owner, name)

    @functools.wraps(method)
    def extended(*arguments: Any, **named: Any) -> Any:
        action(*arguments)
        return method(*arguments, **named)

    setattr(owner, name, extended)


def _untouched(product: Path, benchmark: str | None) -> bool:
    """Whether a product still has the time at which its job ended."""
    with contextlib.suppress(OSError):
        if benchmark:
            return 0 <= Path(benchmark).stat().st_mtime - product.stat().st_mtime <= _TOGETHER
    return False


def _is_record(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return bool(_RECORD.search(file.read(4096)))
    return False


def spare_users_files(jobs: Jobs) -> None:
    """Set them aside wherever Snakemake deletes a job's files. On a cluster, the job's own does."""
    ledger, flag = Ledger(jobs.plan.config.output), functools.cache(lambda: Path(jobs.receipt))

    def is_ours(job: Any) -> bool:
        """Rather than of a workflow that imports this search, or of another search."""
        script = str(job.params.get("script"))
        return "-m fhough.scripts" in script and ledger.covers(job.output[0])

    def spare_outputs(job: Any, *_: Any) -> None:
        for number, path in enumerate(map(Path, job.output) if is_ours(job) else ()):
            if not (path.suffix == ".done" and path == flag()):
                untouched = number == 0 and _untouched(path, job.benchmark)
                if not ledger.wrote(path, untouched=untouched):
                    ledger.set_aside(path)

    def spare_records(job: Any) -> None:
        for path in filter(None, [*job.log, job.benchmark] if is_ours(job) else ()):
            if not _is_record(Path(path)):
                ledger.set_aside(Path(path))

    def spare_all(dag: Any, *_: Any) -> None:
        for job in dag.jobs:
            spare_outputs(job)

    _before(Job, "remove_existing_output", spare_records)
    _before(Job, "remove_existing_output", spare_outputs)
    _before(Job, "cleanup", spare_outputs)  # after a failure
    _before(DAG, "clean", spare_all)  # --delete-all-output


def on_refusal(refuse: Callable[[InputError], None]) -> None:
    """Give `refuse` the errors of these changes, which Snakemake would show with a traceback."""

    @contextlib.contextmanager
    def refusing() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            refuse(error)

    for name in ("execute", "unlock", "delete_output"):
        setattr(Workflow, name, refusing()(getattr(Workflow, name)))


class Custody:
    """What the Snakemake that runs a search does for its output folder."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs, self._output = jobs, jobs.plan.config.output
        self._last = {Path(job.output.path) for job in jobs.final()}
        self._check: Callable[[], None] = lambda: None
        plain, held = Workflow.execute, self._running()(Workflow.execute)

        def execute(workflow: Any, executor_plugin: Any, **named: Any) -> Any:
            dry = executor_plugin.common_settings.dryrun_exec  # --executor dryrun
            return (plain if dry else held)(workflow, executor_plugin=executor_plugin, **named)

        Workflow.execute = execute
        _before(JobScheduler, "run", self._starting)
        _before(Workflow, "unlock", self._unlock)

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        with holding(self._output) as (last, self._check), protecting(self._output):
            if said := examine_locks(self._output, "run again with", dead=last):
                log.info(said)
            folder = Ledger(self._output).aside
            before = set(folder.rglob("*"))
            try:
                write_plan(self._jobs.plan)
                reopen_passes(self._jobs)
                yield
                if Path(self._jobs.receipt).exists():  # perhaps without any job
                    discard_results(self._jobs, but=self._jobs.final())
            finally:
                if count := sum(not each.is_dir() for each in set(folder.rglob("*")) - before):
                    log.info(
                        f"Files that were in the way and may be yours are in {folder}/: {count:,}"
                    )

    def _starting(self, scheduler: Any, starting: Iterable[Any]) -> None:
        """Earlier results stay whole until the first of the new ones is due."""
        self._check()
        first = [job for job in starting if self._last.intersection(map(Path, job.output))]
        if first and not (scheduler.touch or scheduler.dryrun):
            self._last = set()
            read = {Path(path) for job in first for path in job.input}  # the job judges those
            ours = self._jobs.final()
            kept = [j for j in ours if Path(j.output.path) in read or is_current(self._jobs, j)]
            discard_results(self._jobs, but=kept)

    def _unlock(self, _: Any) -> None:
        if Path(self._output).is_dir():
            with holding(self._output, forced=True):
                pass
