"""A `coincide` job on five million candidates per dataset, a tenth of them in a line's cluster."""

import numpy as np

from benchmarks.common import jobs_of, report, run_job, simulated_year
from fhough.store.tables import read_results, write_candidates
from fhough.templates.candidate import CANDIDATE


def made_up(grid, count, random):
    found, line = np.zeros(count, CANDIDATE), slice(count // 10)
    points = random.integers(len(grid.sky), size=count)
    found["frequency"] = random.uniform(*grid.band, count)
    found["spindown"] = random.uniform(*grid.settings.spindown, count)
    found["cr"] = 4.5 + random.exponential(0.25, count)
    points[line] = random.integers(len(grid.sky) // 20, size=count // 10)  # about the pole
    found["frequency"][line] = random.normal(np.mean(grid.band), 1 / grid.t_fft, count // 10)
    found["spindown"][line] = random.normal(0, grid.spindown_step, count // 10)
    found["cr"][line] += 20
    found["longitude"], found["latitude"] = grid.sky.longitude[points], grid.sky.latitude[points]
    return found


def run(folder):
    jobs = simulated_year(folder, (100, 100.5), 8192, ("H1", "L1"), jobs={"minutes": 1e4})
    random, (job,), seconds = np.random.default_rng(0), jobs_of(jobs, "coincide"), []
    for count in (1000, 500_000, 5_000_000):  # the first compiles the kernels
        for hough in jobs_of(jobs, "hough"):
            write_candidates(
                hough.output, [made_up(jobs.plan.grid("H1", (100, 100.5)), count, random)]
            )
        usage = run_job(jobs, job)
        seconds.append(usage.seconds)
    report("coincidences", read_results(job.output)[1][0].coincidences)
    report("time", usage.seconds, "s", most=300)
    report("memory", usage.gigabytes, "GB", most=4)
    report("ten times the candidates", seconds[2] / seconds[1], "x the time", most=15)
