"""Sampled jobs of coherent searches, long and short, against the cost model.

H1 and L1 have a year at 75% duty. One `hough` job of each search is timed. For the later rules it
stands in for the others, so they have all their candidates.
"""

import shutil
import sys

import numpy as np

from benchmarks.common import ROOT, START, compare_with_plan, every_job, planned, report, run_job
from fhough.store.tables import read_candidates, write_candidates

sys.path.insert(0, str(ROOT / "tests"))
from support.simulation import DAY, gappy

CAS_A = {"sky": {"ra": 6.1238, "dec": 1.0265, "radius": 0}, "second_spindown": (0, 5e-18)}
DEEP, WIDE = {"spindown": (-1e-10, 1e-11), "t_fft": 32768}, {"spindown": (-1e-8, 2e-9)}
SEARCHES = {
    "Cas A at 120 Hz": {
        "frequency": (120, 120.25),
        "spindown": (-1e-8, 0),
        "t_fft": 114688,
        **CAS_A,
    },
    "30 Hz, 32768 s": {"frequency": (30, 30.2), **DEEP},
    "90 Hz, 32768 s": {"frequency": (90, 90.1), **DEEP},
    "300 Hz, 4096 s": {"frequency": (300, 300.25), **WIDE},
}
MINUTES = {True: 1.5, False: 0.4}  # of a job; the directed search's must outweigh their start


def jobs_for(folder, search):
    datasets = {}
    for seed, name in enumerate(("H1", "L1")):
        np.savetxt(path := folder / f"{name}.txt", gappy(361, seed), fmt="%d")
        datasets[name] = {
            "format": "simulated",
            "noise": 1e-23,
            "segments": str(path),
            "end": START + 361 * DAY,
        }
    search = search | {"statistic": "coherent"}
    return planned(
        {
            "output": str(folder / "out"),
            "datasets": datasets,
            "search": search,
            "jobs": {"minutes": MINUTES["sky" in search]},
        }
    )


def sample(folder, label, search):
    """The search's core-hours per Hz. Its jobs are short, so their start-up counts for much."""
    jobs, total = jobs_for(folder, search), 0
    patches = [job for job in every_job(jobs) if job.rule == "hough"]
    chosen = patches[len(patches) // 3]
    for job in every_job(jobs):
        if job.rule == "hough" and job is not chosen:
            continue
        usage = run_job(jobs, job)
        total += usage.seconds * (len(patches) if job is chosen else 1)
        if job.rule in ("hough", "coincide", "followup"):
            compare_with_plan(f"{label}, {job.rule}", jobs, job, usage)
        if job is chosen:
            stand_in(job, patches, np.random.default_rng(0), search["frequency"])
    shutil.rmtree(folder / "out")
    return total / 3600 / np.ptp(search["frequency"])


def stand_in(job, patches, random, band):
    """The other patches get the job's candidates, at other frequencies."""
    found = read_candidates(job.output)
    for other in patches:
        if other is not job:
            found["frequency"] = random.uniform(*band, len(found))
            write_candidates(other.output, [found])


def run(folder):
    for length in (8192, 32768):  # compiles the kernels
        tiny = {"frequency": (30, 30.002), "spindown": (0, 0), "t_fft": length, **CAS_A}
        jobs = jobs_for(folder, tiny)
        for job in every_job(jobs):
            run_job(jobs, job)
        shutil.rmtree(folder / "out")
    for label, search in SEARCHES.items():
        hours = sample(folder, label, search)
        report(
            f"{label}, all jobs", hours, "core-hours per Hz", most=1 if "sky" in search else None
        )
