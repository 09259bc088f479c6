"""The HTCondor executor, which also takes a job out of the queue when it gives it up.

The plugin leaves a held job there, and releasing that would make it race with its retry.
"""

import contextlib
import uuid
from typing import Any

import htcondor2
from snakemake_executor_plugin_htcondor import Executor

from fhough.plan.cluster.watching import Watchful

_MARK = "FhoughRun"


def _remove(constraint: str) -> bool:
    """Remove some of the user's jobs, and say whether there still were any."""
    with contextlib.suppress(htcondor2.HTCondorException):
        schedd = htcondor2.Schedd()
        if schedd.query(constraint, ["ClusterId"], limit=1):
            with contextlib.suppress(htcondor2.HTCondorException):  # they are being removed
                schedd.act(htcondor2.JobAction.Remove, constraint)
            return True
    return False


class CondorExecutor(Watchful, Executor):  # type: ignore[misc]
    """Marks its jobs with its run."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.run_name = uuid.uuid4().hex
        self.watch("htcondor", self.run_name)

    def absent(self, jobs: list[Any]) -> list[Any]:
        """Those of some jobs that are not in the queue."""
        numbers = ", ".join(str(info.external_jobid) for info in jobs)
        try:
            ads = htcondor2.Schedd().query(f"member(ClusterId, {{{numbers}}})", ["ClusterId"])
        except htcondor2.HTCondorException:
            return []
        queued = {ad["ClusterId"] for ad in ads}
        return [info for info in jobs if info.external_jobid not in queued]

    def cancel_run(self, name: str) -> bool:
        """Cancel the jobs of a run, and say whether there still were any."""
        return name.isalnum() and _remove(f'{_MARK} == "{name}"')

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        """As the plugin's."""
        with contextlib.suppress(htcondor2.HTCondorException):  # it has ended already
            htcondor2.Schedd().edit(f"{job_info.external_jobid}.0", _MARK, f'"{self.run_name}"')
        super().report_job_submission(job_info, register_job)

    def report_job_error(self, job_info: Any, msg: str | None = None, **more: Any) -> None:
        """As the plugin's."""
        _remove(f"ClusterId == {int(job_info.external_jobid)}")
        super().report_job_error(job_info, msg, **more)
