"""What fhough uses of libraries without their promise; see docs/contributing.md."""

import json
import re
import shlex
import sys
import tomllib
from importlib import metadata

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from fhough import simd
from fhough.jit import bare_kernel
from fhough.plan.progress.locks import is_locked
from fhough.store.benchmarks import wall_seconds

from support import ROOT
from support.workflow import begin, end

ATTRIBUTES = ("overwrite_configfiles", "is_main_process", "output_settings.dryrun")
DEPLOYMENT = "deployment_settings.deployment_method"
ASK = "from fhough.plan.progress.locks import is_locked; print(is_locked())"
# A `run` job, like a cluster's, parses the Snakefile again in a process of its own.
SNAKEFILE = f"""
import json
assert __name__ is None and set(workflow.{DEPLOYMENT}) == set()
with open("seen.jsonl", "a") as seen:
    values = [{", ".join(f"workflow.{name}" for name in ATTRIBUTES)}]
    print(json.dumps(values, default=str), file=seen)

rule probe:
    output: "locked.txt"
    benchmark: "benchmarks/probe/job.tsv"
    run: shell({shlex.join([sys.executable, "-c", ASK]) + " > locked.txt"!r})
"""


@pytest.mark.parametrize("name", ["numba", "snakemake", "snakemake-executor-plugin-slurm"])
def test_no_untested_release_can_be_installed(name):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = [each.specifier for each in map(Requirement, listed) if each.name == name]
    tested = Version(metadata.version(name))
    assert tested in allowed
    (bound,) = [Version(each.version) for each in allowed if each.operator == "<"]
    assert bound <= Version(f"{tested.major}.{tested.minor + 1}")


def test_the_uses_of_internals_are_the_tested_ones():
    rules = "".join(path.read_text() for path in [ROOT / "Snakefile", *ROOT.glob("rules/*.smk")])
    assert set(re.findall(r"(?<!/)\bworkflow\.([\w.]+)", rules)) <= {
        *ATTRIBUTES,
        DEPLOYMENT,
        "basedir",
        "dag.needrun_jobs",  # test_gwosc.py holds that
    }
    internal = re.compile(r"\bnumba\.core\b|^\s*(from|import) snakemake", re.M)
    users = {path.name for path in ROOT.glob("src/**/*.py") if internal.search(path.read_text())}
    on_clusters = {"executors.py", "profiles.py", "watching.py", "slurm.py", "htcondor.py"}
    assert users <= {"jit.py", "custody.py", *on_clusters}  # tests/workflow holds those


@pytest.mark.system
def test_snakemake_tells_its_config_files_role_and_locks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    files = [str(tmp_path / name) for name in ("first.yaml", "second.yaml")]
    for name in ("first.yaml", "second.yaml"):
        (tmp_path / name).write_text("key: 1")

    def seen(*options):
        status, output = end(begin([sys.executable, "-m", "snakemake", "-c1", *options], tmp_path))
        assert status == 0, output
        lines = (tmp_path / "seen.jsonl").read_text().splitlines()
        (tmp_path / "seen.jsonl").unlink()
        return [json.loads(line) for line in lines]

    ((given, main, dry_run),) = seen("--dry-run")
    assert (given or [], main, dry_run) == ([], True, True)
    assert seen("--configfile", *files) == [[files, True, False], [files, False, False]]
    assert (tmp_path / "locked.txt").read_text() == "True\n"
    assert (tmp_path / ".snakemake").is_dir()
    assert not is_locked()
    assert wall_seconds(tmp_path / "benchmarks")["probe"] > 0  # the column is still there


def test_vectors_reach_an_arrays_memory_and_llvms_intrinsics():
    @numba.njit
    def twice(values, out):
        simd.prefetch(values, 0, 64)
        total = simd.add_from(simd.add_from(simd.splat(0, 32), values, 3), values, 3)
        simd.store(out, 1, total)
        simd.prefetch(values, 32, 999)  # a second use must not declare the intrinsic again
        return simd.largest(total), simd.largest(total >> 1)

    values = np.random.default_rng(0).integers(-999, 999, 64, np.int16)
    out, read = np.zeros(34, np.int16), values[3:35]
    assert twice(values, out) == (2 * read.max(), read.max())
    assert out.tolist() == [0, *(2 * read), 0]


def test_a_bare_kernel_counts_no_references_and_bytes_saturate():
    @bare_kernel
    def twice(values, out):
        total = simd.add_saturating(simd.splat_as(values, 0, 32), values, 0)
        simd.store(out[0], 0, simd.add_saturating(total, values, 0))
        wide = simd.add_from(simd.splat(0, 32), values, 0)
        simd.store(out[1], 0, simd.add_from(wide, values, 0))

    values, out = np.arange(-128, 128, 8, dtype=np.int8), np.zeros((2, 32), np.int8)
    twice(values, out)
    assert np.all(out == np.clip(2 * values.astype(int), -128, 127))
    with pytest.raises(Exception, match="NRT"):
        bare_kernel(lambda n: np.zeros(n).sum())(3)
