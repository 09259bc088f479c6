"""Sampled jobs of a search of H1 and L1 in simulated noise, against the cost model.

One patch of the sky is searched. Weaker copies of its candidates stand in for the other patches, so
the later rules sort as many as a whole search has, and go on with real ones.
"""

import shutil
from collections import Counter

import numpy as np

from benchmarks.common import START, compare_with_plan, every_job, jobs_of, planned, run_job
from fhough.physics.constants import DAY
from fhough.store.tables import read_candidates, write_candidates

DAYS = 361
_BEFORE = ("ffts", "peakmap")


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


def warm_up(jobs, some=every_job):
    """To compile the kernels."""
    for job in some(jobs):
        run_job(jobs, job)
    shutil.rmtree(jobs.plan.config.output)


def timed(label, jobs, some):
    """Each rule's seconds for `some` jobs, of which its first is compared with the plan."""
    seconds = Counter()
    for job in some:
        usage = run_job(jobs, job)
        if job.rule not in seconds:
            compare_with_plan(f"{label}, {job.rule}", jobs, job, usage)
        seconds[job.rule] += usage.seconds
    return seconds


def sample(label, jobs):
    """Each rule's seconds for all its jobs, as measured and as estimated."""
    every, patches, random = every_job(jobs), jobs_of(jobs, "hough"), np.random.default_rng(0)
    searches = [[job for job in patches if job.wildcards[1] == name] for name in jobs.plan.searches]
    chosen = [ours[len(ours) // 3] for ours in searches]
    measured = timed(label, jobs, [job for job in every if job.rule in _BEFORE] + chosen)
    measured["hough"] *= len(patches) / len(chosen)
    for job, ours in zip(chosen, searches, strict=True):
        _stand_in(job, ours, random, jobs.plan.config.search.frequency)
    measured += timed(label, jobs, [job for job in every if job.rule not in measured])
    shutil.rmtree(jobs.plan.config.output)
    estimated = Counter()
    for job in every:
        estimated[job.rule] += job.cost.seconds
    return measured, estimated


def _stand_in(job, patches, random, band):
    """The other patches get the job's candidates, at other frequencies and longitudes.

    They must lose the ranking: a place with no fluctuation of the noise is cheap to follow up.
    """
    found = read_candidates(job.output)
    found["cr"] /= 2
    for other in patches:
        if other is not job:
            found["frequency"] = random.uniform(*band, len(found))
            found["longitude"] = (found["longitude"] + 2.4) % (2 * np.pi)
            write_candidates(other.output, [found])
