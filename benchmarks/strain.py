"""4 kHz strain to a cleaned SFDB, by whole `strain` jobs."""

import os
import shutil
import sys

import h5py
import numpy as np
import yaml

from benchmarks.common import compare_with_plan, finish, planned, report, run_job, start
from benchmarks.release import RELEASE, on_path, unpacked_release
from fhough.plan.model import STRETCH

RATE, LENGTH, FIRST = 4096, 4096, 2362 * STRETCH + 16384
ALL_BLOCKS = [120, 1030]  # Hz


def write_files(folder, count):
    """Uncompressed files in GWOSC's layout, each with a few glitches."""
    random = np.random.default_rng(0)
    for first in FIRST + LENGTH * np.arange(count):
        samples = random.normal(0, 4.5e-22, RATE * LENGTH)
        samples[:: RATE * 500] += 1e-19
        with h5py.File(folder / f"H-H1_BENCH-{first}-{LENGTH}.hdf5", "w") as file:
            file["meta/Detector"], file["strain/Strain"] = "H1", samples
            file["strain/Strain"].attrs.update({"Xstart": first, "Xspacing": 1 / RATE})
    os.sync()  # or a timed job would wait for these gigabytes to reach the disk


def config_for(folder, frequencies, count):
    dataset = {"format": "strain", "files": f"{folder}/*.hdf5", "end": FIRST + count * LENGTH}
    search = {"frequency": frequencies, "spindown": [-1e-9, 0], "band_width": 8}
    search |= {"sky": {"ra": 1, "dec": 1, "radius": 0}, "statistic": "peaks"}
    return {"output": f"{folder}/out", "datasets": {"H1": dataset}, "search": search}


def timed(folder, frequencies, count):
    shutil.rmtree(folder / "out", ignore_errors=True)  # a job leaves the chunks that it finds
    jobs = planned(config_for(folder, frequencies, count))
    (job,) = jobs.of_pass("H1", 1)
    return jobs, job, run_job(jobs, job)


def released_seconds(folder, count):
    """Of the last release's jobs, one for each block."""
    code, config = unpacked_release(folder), config_for(folder, ALL_BLOCKS, count)
    (folder / "old.yaml").write_text(yaml.safe_dump(config | {"output": "old"}))
    python, options = [sys.executable, "-m"], {"cwd": folder, "env": on_path(code)}
    finish(start([*python, "fhough", "run", "old.yaml", "-c1", "--until", "strain"], **options))
    (plan,), chunks = folder.glob("old/plans/*.json"), folder.glob("old/sfdb/H1/block*/*.h5")
    jobs = [("H1", path.parent.name.removeprefix("block"), path.stem) for path in chunks]
    script = [*python, "fhough.scripts", "strain", plan]
    return sum(finish(start([*script, *job], **options)).seconds for job in jobs)


def run(folder):
    write_files(folder, 32)
    timed(folder, ALL_BLOCKS, 8)  # compiles
    short = timed(folder, ALL_BLOCKS, 8)[2]
    jobs, job, usage = timed(folder, ALL_BLOCKS, 32)
    speed, gain = 32 * LENGTH / usage.seconds, released_seconds(folder, 32) / usage.seconds
    report("all four blocks: speed", speed, "x real time")
    report("all four blocks: speed", gain, f"x that of {RELEASE}")
    report(
        "the better of those over its target, 2,500 or 1.4", max(speed / 2500, gain / 1.4), least=1
    )
    report("all four blocks: memory", usage.gigabytes, "GB", most=1)
    compare_with_plan("all four blocks", jobs, job, usage)
    report("four times the length", usage.seconds / short.seconds, "x the time", most=4.8)
    report("four times the length", usage.gigabytes / short.gigabytes, "x the memory", most=1.3)
    compare_with_plan("the lowest block", *timed(folder, [100, 101], 32))
