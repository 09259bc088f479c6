"""Sampled jobs of a search of H1 and L1 in simulated noise, against the cost model.

One `hough` job is timed. For the later rules it stands in for the others, so they have all their
candidates.
"""

import shutil
from collections import Counter

import numpy as np

from benchmarks.common import START, compare_with_plan, every_job, planned, run_job
from fhough.physics.constants import DAY
from fhough.store.tables import read_candidates, write_candidates

DAYS = 361


def jobs_for(folder, search, minutes, live=None, limits=False, signals=()):
    """`live` gives each detector's segments."""
    datasets = {}
    for name in ("H1", "L1"):
        datasets[name] = {"format": "simulated", "noise": 1e-23, "start": START}
        datasets[name]["end"] = START + DAYS * DAY
        if live:
            np.savetxt(path := folder / f"{name}.txt", live[name], fmt="%d")
            datasets[name]["segments"] = str(path)
    config = {"output": str(folder / "out"), "datasets": datasets, "search": search}
    config["limits"] = {"compute": limits, "injections": 50}
    return planned(config | {"jobs": {"minutes": minutes}, "signals": signals})


def run_all(jobs):
    """To compile the kernels."""
    for job in jobs.every():
        run_job(jobs, job)
    shutil.rmtree(jobs.plan.config.output)


def sample(label, jobs):
    """Each rule's seconds for all its jobs, as measured and as estimated."""
    measured, estimated, random = Counter(), Counter(), np.random.default_rng(0)
    patches = [job for job in every_job(jobs) if job.rule == "hough"]
    chosen = patches[len(patches) // len(jobs.plan.searches) // 3]
    for job in every_job(jobs):
        if job.rule == "hough" and job is not chosen:
            continue
        usage, count = run_job(jobs, job), len(patches) if job is chosen else 1
        if job.rule not in measured:
            compare_with_plan(f"{label}, {job.rule}", jobs, job, usage)
        measured[job.rule] += count * usage.seconds
        estimated[job.rule] += count * job.cost.seconds
        if job is chosen:
            _stand_in(job, patches, random, jobs.plan.config.search.frequency)
    shutil.rmtree(jobs.plan.config.output)
    return measured, estimated


def _stand_in(job, patches, random, band):
    """The other patches get the job's candidates, at other frequencies and longitudes."""
    found = read_candidates(job.output)
    for other in patches:
        if other is not job:
            found["frequency"] = random.uniform(*band, len(found))
            found["longitude"] = (found["longitude"] + 2.4) % (2 * np.pi)
            write_candidates(other.output, [found])
