"""On a real Slurm of the tests' own. FHOUGH_SLURM_PREFIX runs a command as one of its users."""

import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.workflow import (
    SMALL,
    begin,
    changed,
    checkout,
    end,
    fhough,
    job_counts,
    run,
    save,
    table,
)

PREFIX = shlex.split(os.environ.get("FHOUGH_SLURM_PREFIX", ""))
pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(not PREFIX, reason="needs a running Slurm, which .ci/run starts"),
]
QUICK = [
    "--retries",
    "0",
    "--slurm-init-seconds-before-status-checks",
    "1",
    "--seconds-between-status-checks",
    "1",
]


def cancel_when_queued(process, folder, comment):
    while process.poll() is None:
        queue = subprocess.check_output([*PREFIX, "squeue", "-h", "-o", "%i %Z %k"], text=True)
        for number, *rest in map(str.split, queue.splitlines()):
            if rest == [str(folder), comment]:
                return subprocess.run([*PREFIX, "scancel", number], check=True)
        time.sleep(0.2)
    raise AssertionError("the job was never queued")


def test_a_cancelled_job_is_all_that_runs_again_and_the_result_is_the_local_one(tmp_path):
    local, folder = tmp_path / "local", tmp_path / "cluster"
    for each in (local, folder):
        each.mkdir()
    checkout(folder)
    save(folder, changed(SMALL, jobs__partition="test"))
    snakemake = Path(sys.executable).with_name("snakemake")
    command = [*PREFIX, snakemake, "--profile", "slurm", "--configfile", "search.yaml", *QUICK]

    with (tmp_path / "first.log").open("w") as log:
        process = begin(command, folder, stdout=log)
        cancel_when_queued(process, folder, "rule_hough_wildcards_48-48.15_L1_1of1")
        assert end(process)[0] == 1
    assert (folder / "out/followup/47.85-48.parquet").exists(), (tmp_path / "first.log").read_text()
    shown = fhough(folder, "status", "search.yaml", status=1)
    assert "done:        1 bands  47.85-48 Hz" in shown
    assert "hough 48-48.15 L1 1of1 failed: " in shown
    assert shown.endswith("fhough run search.yaml --profile slurm\n")

    status, output = end(begin(command, folder))
    assert status == 0, output
    assert job_counts(output) == dict.fromkeys(
        ["hough", "coincide", "followup", "gather", "report"], 1
    )
    assert output.count("has been submitted with SLURM jobid") == 5
    run(local, SMALL)
    assert table(folder) == table(local)
