"""Searches that are killed or run out of disk end as an unbroken one does."""

import contextlib
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from fhough.cli.inspection import describe

from support.workflow import SMALL, begin, end, fhough, run, save, table

pytestmark = pytest.mark.system
RUN = [sys.executable, "-m", "fhough", "run", "search.yaml", "--cores", "2"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """On one core, so that the jobs also run in another order."""
    folder = tmp_path_factory.mktemp("unbroken")
    save(folder, SMALL)
    fhough(folder, *RUN[3:-1], "1")
    assert table(folder)[0]["status"] == "survived"
    return folder


def assert_products_are_whole(folder):
    for path in [*folder.glob("out/**/*.h5"), *folder.glob("out/**/*.parquet")]:
        assert "format version" in describe(str(path))["format"]


def running_jobs(process):
    """The scripts of this Snakemake's jobs, once there is one."""
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True)
            if found := [child for child in children if "fhough.scripts" in child.cmdline()]:
                return found
        time.sleep(0.05)
    return []


def test_a_killed_search_resumes_to_the_same_table(tmp_path, unbroken):
    save(tmp_path, SMALL)
    chance, killed = random.Random(0), 0
    for whole in (True, False, True, False, True):
        process = begin(RUN, tmp_path, stdout=subprocess.DEVNULL)
        running_jobs(process)
        time.sleep(chance.uniform(0.5, 4))
        jobs = running_jobs(process)
        killed += bool(jobs)
        for job in [] if whole else jobs:
            with contextlib.suppress(psutil.NoSuchProcess):
                job.kill()
        time.sleep(0 if whole else 1)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        end(process)
        assert_products_are_whole(tmp_path)
    assert killed >= 3
    run(tmp_path, SMALL)
    assert table(tmp_path) == table(unbroken)


@pytest.mark.parametrize("share", [0.5, 0.92])
def test_a_full_disk_leaves_no_half_product(tmp_path, unbroken, share):
    kilobytes = int(share * sum(path.stat().st_size for path in unbroken.glob("out/**/*.*")) / 1024)
    private = ["unshare", "--mount", "--map-root-user"]
    if subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("needs a mount namespace for its small disk")
    save(tmp_path, SMALL)
    (tmp_path / "out").mkdir()
    # Something else fills the disk, once the run has seen that there is room.
    script = (
        f"mount -t tmpfs -o size={kilobytes + 50_000}k small out && {{ {shlex.join(RUN)} & }} && "
        "until [ -e out/logs ]; do sleep 0.05; done && fallocate -l 50000K out/other && "
        "! wait $! && rm out/other && cp -a out kept"
    )
    status, output = end(begin([*private, "sh", "-c", script], tmp_path))
    assert status == 0, output
    assert "No space left on device" in output
    shutil.rmtree(tmp_path / "out")
    (tmp_path / "kept").rename(tmp_path / "out")
    assert_products_are_whole(tmp_path)
    run(tmp_path, SMALL)
    assert table(tmp_path) == table(unbroken)
