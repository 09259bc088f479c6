"""4 kHz strain to a cleaned SFDB, by whole `strain` jobs."""

import os

import h5py
import numpy as np

from benchmarks.common import compare_with_plan, planned, report, run_job
from fhough.plan.jobs.reading import CHUNK

RATE, LENGTH, FIRST = 4096, 4096, 2362 * CHUNK + 16384


def write_files(folder, count):
    """Uncompressed files in GWOSC's layout, each with a few glitches."""
    random = np.random.default_rng(0)
    for start in FIRST + LENGTH * np.arange(count):
        samples = random.normal(0, 4.5e-22, RATE * LENGTH)
        samples[:: RATE * 500] += 1e-19
        with h5py.File(folder / f"H-H1_BENCH-{start}-{LENGTH}.hdf5", "w") as file:
            file["meta/Detector"], file["strain/Strain"] = "H1", samples
            file["strain/Strain"].attrs.update({"Xstart": start, "Xspacing": 1 / RATE})
    os.sync()  # or a timed job would wait for these gigabytes to reach the disk


def timed(folder, frequency, count):
    dataset = {"format": "strain", "files": f"{folder}/*.hdf5", "end": FIRST + count * LENGTH}
    search = {"frequency": (frequency, frequency + 1), "spindown": (-1e-9, 0)}
    jobs = planned({"output": f"{folder}/out", "datasets": {"H1": dataset}, "search": search})
    job, _ = jobs.of_block(jobs.plan.block_of(jobs.plan.spans[0]))
    return jobs, job, run_job(jobs, job)


def run(folder):
    write_files(folder, 30)
    total = 0.0
    for frequency in (100, 300, 700, 1500):
        jobs, job, usage = timed(folder, frequency, 30)
        name = f"block {job.wildcards[1]} Hz"
        total += usage.seconds
        report(f"{name}: speed", 30 * LENGTH / usage.seconds, "x real time", least=1000)
        compare_with_plan(name, jobs, job, usage)
    report("all four blocks: speed", 30 * LENGTH / total, "x real time", least=1500)
    short = timed(folder, 1500, 3)[2]
    report("ten times the length", usage.seconds / short.seconds, "x the time", most=12)
    report("ten times the length", usage.gigabytes / short.gigabytes, "x the memory", most=1.3)
