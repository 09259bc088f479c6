"""Runs one job: `python -m fhough.scripts [--target=NAME] RULE PLAN [WILDCARD ...]`."""

import contextlib
import gc
import os
import shlex
import signal
import sys
import threading
import time
import traceback
from collections.abc import Container, Iterator
from pathlib import Path
from typing import NoReturn

# A job has one core. These libraries read their number of threads when numpy is first imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

from fhough.errors import (
    DamagedError,
    InputError,
    MissingError,
    UnreachableError,
    UnreadableError,
    errno_of,
)
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.progress.status import FINISHED, HEARTBEAT, REFUSED
from fhough.plan.store import read_plan
from fhough.scripts.dispatch import run_job, script_of
from fhough.store.ledger import numbered, protecting
from fhough.terminal import log

_PASSING = MemoryError, MissingError, UnreachableError, UnreadableError


def _beat() -> None:
    """Touch the log, so that `fhough status` can tell a slow job from a killed one."""
    while True:
        time.sleep(HEARTBEAT)
        with contextlib.suppress(OSError):
            os.utime(sys.stderr.fileno())


class _Terminated(BaseException):
    """No handler of errors may take this for its own."""


def _terminated(*_: object) -> NoReturn:
    raise _Terminated


def _may_pass(error: BaseException | None) -> bool:
    """Whether an error comes from the system, as that of a full or absent disk does."""
    if error is None:
        return False
    passing = errno_of(error) or isinstance(error, _PASSING)
    return bool(passing) or _may_pass(error.__cause__ or error.__context__)


@contextlib.contextmanager
def _setting_damage_aside(foreign: Container[str] = ()) -> Iterator[None]:
    """Rename an input that proves damaged and is not `foreign`, so that the next run makes it."""
    try:
        yield
    except DamagedError as error:
        if error.path in foreign:
            cure = "it is another search's, so delete it and run that one again"
            raise DamagedError(error.path, error.cause, cure) from None
        name = next(each for each in numbered(f"{error.path}.damaged") if not os.path.lexists(each))
        with contextlib.suppress(FileNotFoundError):  # another job came first
            Path(error.path).rename(name)
        cure = "it is renamed to .damaged, so run again to redo it"
        raise DamagedError(error.path, error.cause, cure) from None


def _load(rule: str) -> None:
    """Import a rule's script. Looking for garbage among its libraries would only waste time."""
    gc.disable()
    script_of(rule)
    gc.freeze()
    gc.enable()


def main(arguments: list[str]) -> int:
    """The exit status of the job that `arguments` name."""
    named = bool(arguments) and arguments[0].startswith("--target=")
    if len(arguments) < 2 + named:
        print(__doc__, file=sys.stderr)
        return 2
    signal.signal(signal.SIGTERM, _terminated)
    threading.Thread(target=_beat, daemon=True).start()
    log.info(shlex.join(["python", "-m", "fhough.scripts", *arguments]))
    rule, path, *wildcards = arguments[named:]
    try:
        jobs = Jobs(read_plan(path))
        job = jobs.find(rule, *wildcards, target=arguments[0].partition("=")[2] * named)
        _load(job.rule)
        given = {file.path for data in jobs.plan.datasets.values() for file in data.files}
        with protecting(jobs.plan.config.output), _setting_damage_aside(given):
            run_job(jobs, job)
    except _Terminated:
        log.info("Error: ended by SIGTERM: cancelled, or over its time limit")
        return 1
    except InputError as error:
        log.info(f"Error: {error}")
        if not _may_pass(error):
            log.info(REFUSED)
        return 1
    except Exception as error:
        traceback.print_exc()
        log.info(f"Error: {type(error).__name__}: {error}")
        return 1
    log.info(FINISHED)
    gc.freeze()  # nor need Python look for any as it exits
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except OSError as error:  # from the log itself, so only standard output can tell of it
        print(f"Error: a job cannot write its log: {error.strerror}", flush=True)
        sys.exit(1)
