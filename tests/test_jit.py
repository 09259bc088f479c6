"""The cache of compiled kernels is safe to share, and never needed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fhough

CODE = """
import numpy as np
from fhough.peakmap.votes import paint
cells = np.zeros((2, 3), np.uint8)
paint(cells, np.array([[0, 1]]), np.array([[1, 3]]), 7)
print(cells.sum(), sum(paint.stats.cache_hits.values()))
"""


def results(folder, count=1, code=CODE, **variables):
    """The answer and the number of cache hits, of processes that start together."""
    environment = os.environ | {"TMPDIR": str(folder), **variables}
    started = [
        subprocess.Popen(
            [sys.executable, "-c", code],
            env=environment,
            cwd=folder.parent,
            stdout=subprocess.PIPE,
            text=True,
        )
        for _ in range(count)
    ]
    return [process.communicate()[0].split() for process in started]


@pytest.mark.system
def test_jobs_that_start_at_once_share_a_cache_and_survive_its_damage(tmp_path):
    assert [answer for answer, _ in results(tmp_path, 3)] == ["14"] * 3
    assert results(tmp_path) == [["14", "1"]]
    assert results(tmp_path, NUMBA_CPU_NAME="generic") == [["14", "0"]]
    for path in tmp_path.rglob("*.nb?"):
        os.truncate(path, 100)
    assert results(tmp_path) == [["14", "0"]]


def test_numba_writes_through_our_cache_which_takes_the_lock(tmp_path):
    """Fails if numba stops using `_cache`, `save_overload`, `cache_path` or `config.CACHE_DIR`."""
    assert results(tmp_path) == [["14", "0"]]
    (index,) = tmp_path.glob("fhough-kernels-*/**/*paint*.nbi")
    assert index.with_name("lock").exists()


@pytest.mark.system
def test_jobs_whose_temporary_folder_ends_with_them_share_a_cache_in_the_working_one(tmp_path):
    for name in (".snakemake", "first", "job_812"):
        (tmp_path / name).mkdir()
    assert results(tmp_path / "first", _CONDOR_SCRATCH_DIR="first") == [["14", "0"]]
    assert results(tmp_path / "job_812", SLURM_JOB_ID="812") == [["14", "1"]]


def test_a_folder_that_others_can_write_to_is_not_used(tmp_path):
    folder = tmp_path / f"fhough-kernels-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert results(tmp_path) == [["14", "0"]]
    assert not list(folder.iterdir())


@pytest.mark.system
def test_an_edit_compiles_again_just_the_kernels_that_import_it(tmp_path):
    package = tmp_path / "src" / "fhough"
    shutil.copytree(Path(fhough.__file__).parent, package, ignore=shutil.ignore_patterns("*.pyc"))
    (package / "physics/far.py").write_text("STEP = 1")
    (package / "near.py").write_text("from fhough.physics import (\n far,\n)\nSTEP = far.STEP")
    (package / "ours.py").write_text(
        "from fhough.jit import kernel\nfrom fhough.near import STEP\n"
        "@kernel\ndef step(): return STEP"
    )
    code = "from fhough.ours import step; print(step(), sum(step.stats.cache_hits.values()))"
    options = {"code": code, "PYTHONPATH": str(package.parent)}
    assert results(tmp_path, **options) == [["1", "0"]]
    (package / "physics/far.py").write_text("STEP = 22")
    assert results(tmp_path, **options) == [["22", "0"]]
    (package / "hough/scan.py").write_text("import numba")
    assert results(tmp_path, **options) == [["22", "1"]]
