"""The CPU time of whole searches over the last release's, on the same SFTs."""

import os
import subprocess
import sys

import yaml

from benchmarks.common import ONE_THREAD, ROOT, SPINDOWN, START, report
from fhough.sfdb.simulation import simulate

RELEASE = "b374653"
DAYS, T_FFT = 60, 3600


def write_search(folder, name, width, disturbed):
    sys.path.insert(0, str(ROOT / "tests"))
    from support.lal import write_sfts

    datasets, live = {}, [[START, START + DAYS * 86400]]
    for detector in ("H1", "L1"):
        sfts = simulate(
            detector, live, (79.85, 81.15), T_FFT, 1e-23, interlaced=False, disturbed=disturbed
        )
        datasets[detector] = {
            "format": "sft",
            "files": write_sfts(folder / f"{name}-{detector}.sft", sfts),
        }
    search = {"frequency": [80, 80 + width], "spindown": list(SPINDOWN), "statistic": "power"}
    (folder / f"{name}.yaml").write_text(
        yaml.safe_dump({"output": name, "datasets": datasets, "search": search})
    )


def cpu_seconds(folder, code, name):
    """Of Snakemake and all its jobs."""
    command = [sys.executable, "-m", "fhough", "run", f"{name}.yaml", "--cores", "1", "--forceall"]
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(code / "src")}
    before = os.times()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def run(folder):
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        return print(f"needs a clone that has the commit {RELEASE}")
    released = folder / "released"
    released.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=released, check=True)
    write_search(folder, "compile", 0.02, False)
    for code in (released, ROOT):
        cpu_seconds(folder, code, "compile")
    for name in ("Gaussian", "disturbed"):
        write_search(folder, name, 1, name == "disturbed")
        theirs, ours = (cpu_seconds(folder, code, name) for code in (released, ROOT))
        report(f"{name} noise: {ours:.0f} s, over the release", ours / theirs, most=1.1)
