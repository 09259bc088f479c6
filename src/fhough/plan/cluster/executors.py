"""Changes to the Snakemake that runs a search; see "Library internals" in docs/contributing.md."""

from pathlib import Path
from typing import Any

from snakemake.jobs import Job
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from fhough.plan.progress.status import was_refused


def _retries(job: Any) -> int:
    return 0 if any(was_refused(Path(log)) for log in job.log) else int(job.rule.restart_times)


def look_after_jobs(output: str) -> None:
    """Retry no refusal, and give each cluster's plugin the executor that loses no job."""
    Job.restart_times = property(_retries)
    registry = ExecutorPluginRegistry()
    if registry.is_installed("slurm"):
        from fhough.plan.cluster.slurm import SlurmExecutor

        SlurmExecutor.output = output
        registry.get_plugin("slurm").executor = SlurmExecutor
    if registry.is_installed("htcondor"):
        from fhough.plan.cluster.htcondor import CondorExecutor

        CondorExecutor.output = output
        registry.get_plugin("htcondor").executor = CondorExecutor
