"""Sampled jobs of searches at long coherence. H1 and L1 have a year at 75% duty."""

import sys

import numpy as np

from benchmarks.common import ROOT, report
from benchmarks.sampling import DAYS, jobs_for, sample, warm_up

sys.path.insert(0, str(ROOT / "tests"))
from support.simulation import gappy

CAS_A = {"sky": {"ra": 6.1238, "dec": 1.0265, "radius": 0}, "second_spindown": (0, 5e-18)}
DEEP = {"spindown": (-1e-10, 1e-11), "t_fft": 32768}
SEARCHES = {
    "Cas A at 120 Hz": {
        "frequency": (120, 120.25),
        "spindown": (-1e-8, 0),
        "t_fft": 114688,
        **CAS_A,
    },
    "30 Hz, 32768 s": {"frequency": (30, 30.2), **DEEP},
    "90 Hz, 32768 s": {"frequency": (90, 90.1), **DEEP},
}
MINUTES = {True: 1.5, False: 0.4}  # of a job; the directed search's must outweigh their start


def run(folder):
    live = {name: gappy(DAYS, seed) for seed, name in enumerate(("H1", "L1"))}

    def jobs(search):
        return jobs_for(folder, search | {"statistic": "coherent"}, MINUTES["sky" in search], live)

    warm_up(jobs({"frequency": (30, 30.002), "spindown": (0, 0), "t_fft": 32768, **CAS_A}))
    for label, search in SEARCHES.items():
        hours = sample(label, jobs(search))[0].total() / 3600 / np.ptp(search["frequency"])
        report(
            f"{label}, all jobs", hours, "core-hours per Hz", most=1 if "sky" in search else None
        )
