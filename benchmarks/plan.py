"""The plan of O3, and its cost model against real jobs from each frequency block."""

import shutil
import sys

from benchmarks.common import (
    ROOT,
    compare_with_plan,
    disc,
    every_job,
    finish,
    report,
    run_job,
    simulated_year,
    start,
)
from fhough.config.schema import Limits
from fhough.hough.sky import sky_count
from fhough.inputs.config import read_config
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.progress.summary import summarise
from fhough.plan.resolve.search import make_plan

O3 = ROOT / "config" / "o3.yaml"
SAMPLES = ((80, 8192, 0.008), (300, 4096, 0.005), (700, 2048, 0.008), (1500, 1024, 0.03))
INJECTIONS = 40


def o3(folder):
    usage = finish(start([sys.executable, "-m", "fhough", "run", O3, "--dry-run"], cwd=folder))
    report("O3 dry run", usage.seconds, "s", most=60)
    report("O3 dry run", usage.gigabytes, "GB", most=1)
    summary = summarise(Jobs(make_plan(read_config(O3), allow_missing=True)))
    hough = summary["rules"]["hough"]["core_hours"]
    report("O3 jobs", summary["jobs"], most=30_000)
    report("O3 hough, by the model", hough, "core-hours")
    report("O3 other stages over hough, by the model", summary["core_hours"] / hough - 1, most=1)


def sample(folder, frequency, t_fft, share):
    limits = {"compute": t_fft in (8192, 1024), "injections": INJECTIONS}
    band = (frequency, frequency + (1 if t_fft == 1024 else 0.5))
    jobs = simulated_year(folder, band, t_fft, ("H1", "L1"), {"sky": disc(share)}, limits=limits)
    seconds = {}
    for job in every_job(jobs):
        usage = run_job(jobs, job)
        seconds[job.rule] = seconds.get(job.rule, 0) + usage.seconds
        if "L1" not in job.wildcards:
            compare_with_plan(f"{frequency} Hz, {job.rule}", jobs, job, usage)
    if limits["compute"]:
        grid = jobs.plan.grid("H1", band)
        search = seconds["hough"] * sky_count(grid.n_d) / len(grid.sky)
        limit = seconds["limits"] * Limits().injections / INJECTIONS
        report(
            f"{frequency} Hz, a default limit over the whole sky's search", limit / search, most=1
        )
    shutil.rmtree(folder)


def run(folder):
    o3(folder)
    tiny = {"spindown": (0, 0), "sky": disc(1e-5)}
    jobs = simulated_year(folder / "compile", (20, 20.01), 8192, ("H1", "L1"), tiny)
    run_job(jobs, every_job(jobs)[-1])
    for case in SAMPLES:
        sample(folder / "sample", *case)
