"""A blind search on a real Slurm and a real HTCondor, where all goes wrong that can."""

import contextlib
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from support import DATA
from support.clusters import Condor, Slurm
from support.workflow import SMALL, begin, changed, end, fhough, pulsar_config, run, save, table

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def config():
    if not DATA.is_dir():
        return changed(SMALL, search__frequency=[47.85, 48])
    return changed(pulsar_config("03"), search__frequency=[108.83, 108.89])


@pytest.fixture
def folder():
    """One that the pool's user can write to."""
    Path(made := tempfile.mkdtemp()).chmod(0o777)
    yield Path(made)
    shutil.rmtree(made)


@pytest.mark.parametrize("kind", [Slurm, Condor])
def test_lost_jobs_and_a_killed_snakemake_change_nothing(kind, config, folder, tmp_path):
    cluster, log = kind(folder), tmp_path / "snakemake.log"
    save(folder, changed(config, jobs={"account": "ligo.dev.o1.cw", "max_memory_gb": 6}))
    too_little = f"report:{cluster.memory}=100 if attempt == 1 else 2000"
    command = [
        *(*cluster.prefix, cluster.python, "-m", "fhough", "run", "search.yaml"),
        *("--profile", cluster.name, *cluster.options, "--seconds-between-status-checks", "1"),
        *("--latency-wait", "3", "--set-resources", too_little),
    ]
    with log.open("w") as output:
        snakemake = begin(command, folder, stdout=output)
        try:
            number = cluster.running("ffts", snakemake)
            assert cluster.account_of(number) == "ligo.dev.o1.cw"
            cluster.cancel(number)
            cluster.evict(cluster.running("peakmap", snakemake))
            cluster.vanish(cluster.running("coincide", snakemake))
            orphan = cluster.running("followup", snakemake)
        finally:
            with contextlib.suppress(ProcessLookupError):  # it has failed, and its log says why
                os.killpg(snakemake.pid, signal.SIGKILL)
            end(snakemake)
            print(log.read_text())
    assert log.read_text().count("Trying to restart") == 2
    assert log.read_text().count("left the queue without its output") == 1
    shown = fhough(folder, "status", "search.yaml", status=1)
    assert "was killed" in shown
    assert shown.endswith(f"fhough run search.yaml --profile {cluster.name}\n")

    status, output = end(begin(command, folder))
    print(output)
    assert status == 0
    assert "Its lock is cleared." in output
    assert output.count("Trying to restart") == 1
    assert "rule hough" not in output
    assert orphan not in cluster.queue() == []
    run(tmp_path, config)
    assert [row["status"] for row in table(tmp_path)].count("survived") == 1
    assert table(folder) == table(tmp_path)
