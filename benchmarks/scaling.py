"""How a `hough` job's cost grows with its size, and what a second core gives."""

from statistics import median

from benchmarks.common import (
    command_of,
    disc,
    finish,
    jobs_of,
    report,
    run_job,
    simulated_year,
    start,
)
from benchmarks.hough import warm_up


def job_for(folder, width, spindown, detectors=("H1",)):
    search = {"spindown": (-spindown, spindown / 5), "sky": disc(0.005), "band_width": 2}
    jobs = simulated_year(folder, (100, 100 + width), 8192, detectors, search)
    return jobs, jobs_of(jobs, "hough")


def run(folder):
    start_up = warm_up(folder)

    def seconds(name, *size):
        jobs, (job,) = job_for(folder / name, *size)
        return run_job(jobs, job).seconds - start_up

    small = median(seconds("small", 0.15, 1e-8) for _ in range(3))
    report("ten times the bandwidth", seconds("wide", 1.5, 1e-8) / small, "x the time", most=12)
    report(
        "ten times the spin-down range", seconds("steep", 0.15, 1e-7) / small, "x the time", most=12
    )

    jobs, pair = job_for(folder / "pair", 0.5, 1e-8, ("H1", "L1"))

    def throughput():
        alone = sum(run_job(jobs, job).seconds for job in pair)
        started = [start(command_of(jobs, job)) for job in pair]
        return alone / max(finish(each).seconds for each in started)

    gain = median(throughput() for _ in range(3))
    report("two jobs on two cores", gain, "x the throughput", least=1.8)
