"""What the Snakefile needs. Every cluster job parses it, so this imports nothing heavy."""

import atexit
import getpass
import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fhough.config.validation import validate
from fhough.errors import InputError
from fhough.inputs.config import read_yaml, with_typed_angles
from fhough.plan.cluster.profiles import given_profiles
from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.jobs.rules import RULES
from fhough.plan.progress.locks import claim_locks
from fhough.plan.progress.status import profile_note
from fhough.plan.progress.summary import as_text, summarise
from fhough.plan.resolve.search import make_plan
from fhough.plan.store import plan_path, read_plan, write_plan
from fhough.store.atomic import write_text

_PLAN_VARIABLE = "FHOUGH_PLAN"
# An HTCondor job inherits only these, and the collaborations' pools forbid asking for all.
_INHERITED = f"{_PLAN_VARIABLE},HOME,LANG,LD_LIBRARY_PATH,PATH,PYTHONPATH,USER"


class Search:
    """The plan, and functions of a rule's wildcards that give its inputs, params and resources."""

    def __init__(
        self, config: Mapping[str, Any], files: Sequence[str | Path], *, main: bool, dry_run: bool
    ) -> None:
        stored = os.environ.get(_PLAN_VARIABLE, "")
        if not main and stored:
            # The main process checked the inputs; they and the config may have changed since.
            self.jobs, self.plan_path = Jobs(read_plan(stored)), stored
        else:
            try:
                # Snakemake's own reading accepts a key given twice, and misreads 23:23:27.9.
                for file in reversed(files):
                    config = with_typed_angles(config, read_yaml(file))
                self.jobs = Jobs(make_plan(validate(config), allow_missing=dry_run))
                self.jobs.check_limits()
            except InputError as error:
                print(f"Error: {error}", file=sys.stderr, flush=True)
                sys.exit(2)  # any other exception would come with Snakemake's traceback
            os.environ[_PLAN_VARIABLE] = self.plan_path = plan_path(self.jobs.plan)
        self.output = self.jobs.plan.config.output
        if main and not dry_run:
            from fhough.plan.cluster.executors import look_after_jobs

            look_after_jobs(self.output)
        if main and dry_run:
            atexit.register(print, "\n" + as_text(summarise(self.jobs)))  # below the list of jobs
        self.script = f"{shlex.quote(sys.executable)} -P -m fhough.scripts"

    @property
    def receipt(self) -> str:
        """A file named by all the settings, which the last job makes.

        Snakemake notices changed settings only by its records in the working folder. Where those
        are lost, this runs the last job all the same, and that refuses the stale results.
        """
        return f"{self.output}/plans/{self.jobs.find('report').output.key}.done"

    def start(self) -> None:
        """Store the plan for the jobs, and show it."""
        write_plan(self.jobs.plan)
        claim_locks(self.output)
        write_text(profile_note(self.output), "\n".join(given_profiles()))
        for other in set(Path(self.receipt).parent.glob("*.done")) - {Path(self.receipt)}:
            other.unlink()
        print(as_text(summarise(self.jobs)), end="\n\n", flush=True)

    def finish(self) -> None:
        """Show what the search found."""
        summary = Path(self.output, "summary.txt")
        if summary.exists():
            print("\n" + summary.read_text(encoding="utf-8"), flush=True)

    def targets(self, _: Any) -> list[str]:
        """Every product. Snakemake remakes a deleted file only if it is asked for by name."""
        plan, jobs = self.jobs.plan, self.jobs
        every = [*jobs.final(), *(job for span in plan.spans for job in jobs.of_span(span))]
        wanted = [job.output.path for job in every if job.rule not in ("ffts", "peakmap")]
        return [self.receipt, *wanted]

    def _of(self, rule: str, get: Callable[[Job], Any]) -> Callable[[Any], Any]:
        return lambda wildcards: get(self._job(rule, wildcards))

    def _job(self, rule: str, wildcards: Any) -> Job:
        return self.jobs.find(rule, *(wildcards.get(name) for name in RULES[rule].wildcards))

    def inputs(self, rule: str) -> Callable[[Any], Any]:
        """The products that a job reads."""
        return self._of(rule, lambda job: [product.path for product in job.inputs])

    def settings(self, rule: str) -> Callable[[Any], Any]:
        """The values that a job depends on."""
        return self._of(rule, lambda job: job.params)

    def resources(self, rule: str) -> dict[str, Any]:
        """Memory (MB) and run time (minutes) from the cost model, and what each cluster wants."""
        jobs, settings = self.jobs, self.jobs.plan.config.jobs

        def megabytes(wildcards: Any, attempt: int) -> int:
            return jobs.megabytes(self._job(rule, wildcards), attempt)

        names = {"slurm_account": settings.account, "slurm_partition": settings.partition}
        if settings.account:  # what condor_submit makes of `accounting_group`
            user = getpass.getuser()
            names |= {"classad_AcctGroup": settings.account, "classad_AcctGroupUser": user}
            names |= {"classad_AccountingGroup": f"{settings.account}.{user}"}
        return {
            "mem_mb": megabytes,
            "runtime": lambda wildcards, attempt: jobs.minutes(self._job(rule, wildcards), attempt),
            "htcondor_request_mem_mb": megabytes,
            "htcondor_request_disk_mb": lambda _, attempt: jobs.scratch_megabytes(attempt),
            "getenv": _INHERITED,
            **{key: name for key, name in names.items() if name},
        }
