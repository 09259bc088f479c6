"""What the Snakefile needs. Every cluster job parses it, so this imports nothing heavy."""

import atexit
import contextlib
import enum
import functools
import getpass
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import yaml

import fhough
from fhough.config.validation import validate
from fhough.errors import InputError
from fhough.inputs.config import read_yaml
from fhough.plan.cluster.profiles import given_profiles
from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.jobs.paper import paper_files
from fhough.plan.jobs.rules import PASSES, RULES
from fhough.plan.progress.chunks import lacking_chunks
from fhough.plan.progress.disk import check_download, shortage
from fhough.plan.progress.locks import claim_locks
from fhough.plan.progress.status import is_current, profile_note
from fhough.plan.progress.summary import as_text, summarise
from fhough.plan.resolve.search import make_plan
from fhough.plan.store import plan_path, read_plan
from fhough.store.atomic import write_text
from fhough.store.product import digest

# An HTCondor job inherits only these, and the collaborations' pools forbid asking for all.
# The choice of BLAS kernels decides the last digits of a result.
_INHERITED = "HOME,LANG,LD_LIBRARY_PATH,OPENBLAS_*,PATH,PYTHONPATH,USER"


def _refuse(message: object) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr, flush=True)
    sys.exit(2)  # any other exception would come with Snakemake's traceback


def _python_of_conda() -> str:
    """The environment's own Python, with this fhough and none of the packages beside it."""
    package = Path(fhough.__file__).parent
    folder = Path(".snakemake", "fhough", f"path-{digest(str(package))}")
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileExistsError):
        (folder / "fhough").symlink_to(package)
    return f"PYTHONPATH={folder} python"


def _as_typed(merged: Any, typed: Any) -> Any:
    """Snakemake's config with a file's numbers as `typed`, since it takes 0100 for 64.

    A number that a later file or the command line has replaced stays as it is.
    """
    if isinstance(merged, dict) and isinstance(typed, dict):
        return {key: _as_typed(value, typed.get(key)) for key, value in merged.items()}
    if isinstance(merged, list) and isinstance(typed, list) and len(merged) == len(typed):
        return list(map(_as_typed, merged, typed))
    number = isinstance(typed, str) and re.fullmatch(r"[-+]?[\d.][\d_:.eE+x]*\b", typed)
    return typed if number and merged == yaml.safe_load(typed) else merged


class SearchWorkflow:
    """The plan, and functions of a rule's wildcards that give its inputs, params and resources."""

    def __init__(
        self,
        config: Mapping[str, Any],
        files: Sequence[str | Path],
        *,
        imported_as: str | None,
        main: bool,
        dry_run: bool,
        deployment: Iterable[enum.Enum],
    ) -> None:
        self._variable = "FHOUGH_PLAN" + (f"_{digest(imported_as)}" if imported_as else "")
        stored = os.environ.get(self._variable, "")
        if not main and stored:
            # The main process checked the inputs; they and the config may have changed since.
            self.jobs, self._plan_path = Jobs(read_plan(stored)), stored
        else:
            try:
                for file in reversed(files):
                    config = _as_typed(config, read_yaml(file))
                self.jobs = Jobs(make_plan(validate(config), allow_missing=dry_run))
                self.jobs.check_limits()
                check_download(self.jobs.plan)
            except InputError as error:
                _refuse(f"module {imported_as}: {error}" if imported_as else error)
            os.environ[self._variable] = self._plan_path = plan_path(self.jobs.plan)
        self._dry_run = dry_run
        self.output = self.jobs.plan.config.output
        if not dry_run:
            self._change_snakemake(main=main)
        if main and dry_run:
            atexit.register(print, "\n" + as_text(summarise(self.jobs)))  # below the list of jobs
        conda = any(method.name == "CONDA" for method in deployment)
        python = _python_of_conda() if conda else shlex.quote(sys.executable)
        self._script = f"{python} -P -m fhough.scripts"

    def _change_snakemake(self, *, main: bool) -> None:
        from fhough.plan.cluster.custody import Custody, on_refusal, spare_users_files

        spare_users_files(self.jobs)
        if main:
            from fhough.plan.cluster.executors import look_after_jobs

            look_after_jobs(self.output)
            Custody(self.jobs)
        on_refusal(_refuse)

    def shared(self, name: str) -> str:
        """A file in the output folder."""
        return f"{self.output}/{name}"

    def path(self, name: str) -> str:
        """The same for a file that each target has one of, if there are targets."""
        return self.shared("targets/{target}/" * self.has_targets + name)

    @property
    def has_targets(self) -> bool:
        """Whether the rule `targets` ends the search, rather than `report`."""
        return bool(self.jobs.plan.targets)

    @property
    def joined(self) -> list[str]:
        """The tables of all targets, each as Parquet and CSV."""
        names = ["candidates", *["upper_limits"] * self.jobs.plan.config.limits.compute]
        return [self.shared(f"{name}.{form}") for name in names for form in ("parquet", "csv")]

    @property
    def paper(self) -> dict[str, str]:
        """The files for a paper, with what each holds."""
        return {
            self.path(f"paper/{name}"): text for name, text in paper_files(self.jobs.plan).items()
        }

    def start(self, due: Iterable[Any]) -> None:
        """Claim the search and show its plan, unless Snakemake's jobs that are `due` do not fit."""
        claim_locks(self.output)
        ours = (self._job(job.name, job.wildcards) for job in due if job.name in RULES)
        if lacking := shortage(self.jobs, ours):
            raise InputError(lacking)
        write_text(profile_note(self.output), "\n".join(given_profiles()))
        print(as_text(summarise(self.jobs) | {"no_room": ""}), end="\n\n", flush=True)

    def finish(self) -> None:
        """Show what the search found."""
        summary = Path(self.output, "summary.txt")
        if summary.exists() and Path(self.jobs.receipt).exists():
            print("\n" + summary.read_text(encoding="utf-8"), flush=True)

    def sfdb(self, _: Any) -> list[str]:
        """The SFDB alone."""
        made, plan = self.jobs.products, self.jobs.plan
        found = [made.sfdb(name, span) for name in plan.datasets for span in plan.spans]
        paths = dict.fromkeys(each.path for each in found if each.path)
        return [*paths, *(job.output.path for job in lacking_chunks(self.jobs, plan.block_spans))]

    @functools.cached_property
    def _lost(self) -> set[str]:
        """What vouches for chunks that an unfinished span lacks, and their index would hide."""
        jobs = self.jobs
        unfinished = {
            jobs.plan.block_of(span)
            for span in jobs.plan.spans
            if not all(Path(job.output.path).exists() for job in jobs.of_span(span))
        }
        return {job.output.path for job in lacking_chunks(jobs, unfinished)}

    def wanted(self, _: Any) -> list[str]:
        """The products. Snakemake remakes a deleted file only if it is asked for by name.

        SFDBs and peakmaps may be deleted to free the disk, and come back only if a job needs them.
        """
        plan, jobs = self.jobs.plan, self.jobs
        wanted = [jobs.receipt, *(job.output.path for job in jobs.final())]
        wanted += [
            path.replace("{target}", each) for path in self.paper for each in plan.each_target
        ]
        wanted += self.joined * self.has_targets
        ours = (job for span in plan.spans for job in jobs.of_span(span))
        wanted += [job.output.path for job in ours if job.rule not in ("ffts", "peakmap")]
        return wanted + sorted(self._lost)

    def _job(self, rule: str, wildcards: Any) -> Job:
        values = (wildcards.get(name) for name in RULES[rule].wildcards)
        return self.jobs.find(rule, *values, target=wildcards.get("target") or "")

    def inputs(self, rule: str) -> Callable[[Any], Any]:
        """The products that a job reads."""
        return lambda wildcards: [product.path for product in self._job(rule, wildcards).inputs]

    def hough_inputs(self, ancient: Callable[[str], Any]) -> Callable[[Any], Any]:
        """Peakmaps that grow for a wider range of spin-downs are no news to a finished patch."""

        def paths(wildcards: Any) -> list[Any]:
            job = self._job("hough", wildcards)
            kept = self.jobs.plan.narrower and is_current(self.jobs, job)
            return [ancient(each.path) if kept else each.path for each in job.inputs]

        return paths

    def params(self, rule: str) -> dict[str, Any]:
        """The values that a job depends on, and how to start it.

        Snakemake reruns nothing for a change of a param that is a function of `output`.
        """

        def plan(wildcards: Any, output: Sequence[str]) -> str:
            ours = self._job(rule, wildcards).output.path
            if os.path.normpath(output[0]) != os.path.normpath(ours):
                _refuse(f"{output[0]}: a module's `prefix` cannot move it; set `output` instead")
            return self._plan_path

        def script(wildcards: Any, output: Sequence[str]) -> str:
            target = wildcards.get("target")
            return self._script + f" --target={shlex.quote(target or '')}" * bool(target)

        def settings(wildcards: Any) -> str:
            job = self._job(rule, wildcards)
            # A real run deletes such a job's output instead.
            lost = self._dry_run and rule in PASSES and job.output.path in self._lost
            return job.params + " without its chunks" * lost

        return {"settings": settings, "script": script, "plan": plan}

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
            "getenv": f"{self._variable},{_INHERITED}",
            **{key: name for key, name in names.items() if name},
        }
