"""The Slurm executor. It needs no accounting."""

import os
import subprocess
from typing import Any

from snakemake_executor_plugin_slurm import Executor

from fhough.plan.cluster.watching import Watchful

_TIMEOUT = 60  # s


def _ask(*command: str) -> set[str] | None:
    """The words of a command's answer; None if it fails."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=_TIMEOUT)
    except (OSError, subprocess.SubprocessError):
        return None
    return set(done.stdout.split())


def _queued(*options: str) -> set[str] | None:
    """The user's jobs that wait or run."""
    listing = "--all", "--array", "--noheader", "--format=%i", f"--user={os.getuid()}"
    return _ask("squeue", *listing, *options)


def _cluster_option(info: Any) -> tuple[str, ...]:
    names = map(info.job.resources.get, ("cluster", "clusters", "slurm_cluster"))
    return tuple(f"--clusters={name}" for name in names if name)[:1]


class SlurmExecutor(Watchful, Executor):  # type: ignore[misc]
    """The plugin names its jobs by their run."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.watch("slurm", self.run_uuid)

    def absent(self, jobs: list[Any]) -> list[Any]:
        """Those of some jobs that neither wait nor run."""
        queues = {option: _queued(*option) for option in set(map(_cluster_option, jobs))}
        listed = [(info, queues[_cluster_option(info)]) for info in jobs]
        return [i for i, queue in listed if queue is not None and i.external_jobid not in queue]

    def cancel_run(self, name: str) -> bool:
        """Cancel the jobs of a run, and say whether there still were any."""
        if left := _queued(f"--name={name}"):
            _ask("scancel", *left)
        return bool(left)
