"""The follow-up of single candidates in a year of two detectors."""

import time

import numpy as np

from benchmarks.common import disc, jobs_of, report, run_job, simulated_year
from fhough.followup.baseband import Recording
from fhough.followup.follow import follow_up
from fhough.followup.region import Scope
from fhough.peakmap.votes import calibrate
from fhough.records.results import SURVIVED, VETOED, best_first
from fhough.scripts.loading import stored_ffts
from fhough.store.peakmap import read_peakmap
from fhough.store.tables import read_results


def run(folder):
    for frequency, t_fft, h0 in ((100, 8192, 1.6e-25), (1000, 1024, 2.8e-25)):
        sky, span = disc(0.0005), (frequency, frequency + 0.4)
        signal = {
            "frequency": frequency + 0.05,
            "ra": sky["ra"],
            "dec": sky["dec"],
            "h0": h0,
            "cos_iota": 0.8,
        }
        jobs = simulated_year(
            folder / str(frequency), span, t_fft, ("H1", "L1"), {"sky": sky}, signals=[signal]
        )
        (job,), made = jobs_of(jobs, "coincide"), jobs.products
        run_job(jobs, job)
        span = jobs.plan.spans[0]
        data = [
            Recording(
                name,
                stored_ffts(made, name, span),
                calibrate(read_peakmap(made.peakmap(name, span))),
            )
            for name in jobs.plan.datasets
        ]
        table = sorted(read_results(job.output)[0], key=best_first)
        grid, seconds = jobs.plan.grid("H1", span), {SURVIVED: [], VETOED: []}
        for row in [table[0], *table]:  # the first compiles the kernels
            began = time.perf_counter()
            done = follow_up(row, data, Scope.of(jobs.plan.config.followup, grid), grid.templates)
            seconds[done.status].append(time.perf_counter() - began)
        name = f"{frequency} Hz, {t_fft} s"
        report(f"{name}: a noise candidate, mean", np.mean(seconds[VETOED]), "s", most=5)
        report(f"{name}: a noise candidate, slowest", max(seconds[VETOED]), "s")
        report(f"{name}: a signal of CR {table[0].cr:.0f}", seconds[SURVIVED][1], "s", most=120)
