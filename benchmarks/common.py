"""Running real jobs, and comparing figures with their targets."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from fhough.config.validation import validate
from fhough.physics.constants import YEAR
from fhough.plan.jobs.catalogue import Jobs
from fhough.plan.resolve.search import make_plan
from fhough.plan.store import plan_path, write_plan

ROOT = Path(__file__).parents[1]
START = 1238166018
SPINDOWN = (-1e-8, 2e-9)
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
MISSED = []


class Usage(NamedTuple):
    seconds: float
    gigabytes: float


def report(label, value, unit="", least=None, most=None):
    """Print a figure, and note it if it misses its target."""
    missed = (least is not None and value < least) or (most is not None and value > most)
    target = f" (at least {least:.4g})" if least is not None else ""
    target += f" (at most {most:g})" if most is not None else ""
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{label}: {number} {unit}".rstrip() + target + " MISSED" * bool(missed), flush=True)
    if missed:
        MISSED.append(label)


def start(command, **options):
    environment = os.environ | ONE_THREAD | options.pop("env", {})
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, env=environment, **quiet | options), time.perf_counter()


def finish(started):
    """The wall time and peak memory of a process, from its start to its end."""
    process, began = started
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {' '.join(map(str, process.args))}")
    return Usage(time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9)


def command_of(jobs, job):
    return [sys.executable, "-m", "fhough.scripts", job.rule, plan_path(jobs.plan), *job.wildcards]


def every_job(jobs):
    return [job for span in jobs.plan.spans for job in jobs.of_span(span)]


def run_job(jobs, job, **options):
    """Run a job as the workflow does, after any of its inputs that are missing."""
    for before in every_job(jobs):
        if before.output in job.inputs and not Path(before.output.path).exists():
            run_job(jobs, before)
    return finish(start(command_of(jobs, job), **options))


def planned(config):
    # A benchmark's one band would be searched twice.
    plan = make_plan(validate({"background": {"share": 0}} | config))
    write_plan(plan)
    return Jobs(plan)


def simulated_year(folder, band, t_fft, detectors=("H1",), search=None, **more):
    """The jobs of a search of one year of white noise."""
    dataset = {"format": "simulated", "noise": 1e-23, "start": START, "end": START + YEAR}
    ranges = {"frequency": band, "spindown": SPINDOWN, "t_fft": t_fft, "statistic": "peaks"}
    ranges |= search or {}
    datasets = dict.fromkeys(detectors, dataset)
    return planned({"output": str(folder), "datasets": datasets, "search": ranges} | more)


def compare_with_plan(label, jobs, job, usage):
    """Report a job's time and memory over what the cost model gives it."""
    report(
        f"{label}: {usage.seconds:.0f} s, over the estimate",
        usage.seconds / job.cost.seconds,
        least=1 / 1.5,
        most=1.5,
    )
    report(
        f"{label}: {usage.gigabytes:.2f} GB, over the memory asked for",
        usage.gigabytes * 1000 / jobs.megabytes(job),
        most=1,
    )
    if job.rule in ("ffts", "peakmap", "hough"):
        size = Path(job.output.path).stat().st_size
        report(f"{label}: {size / 1e6:,.0f} MB, over the estimate", size / job.cost.disk, most=1.5)
    report(f"{label}: memory", usage.gigabytes, "GB", most=2)


def disc(share):
    """That share of the sky, at a typical ecliptic latitude."""
    return {"ra": 0.0, "dec": 0.6, "radius": 2 * math.asin(math.sqrt(share))}


def loud_signal(search):
    """One whose critical ratio in a year is over 7, so that the kernels of 16 bits run too."""
    where = {name: search["sky"][name] for name in ("ra", "dec")}
    return where | {"frequency": sum(search["frequency"]) / 2, "h0": 1.8e-25, "cos_iota": 1}


def jobs_of(jobs, rule):
    return [job for job in every_job(jobs) if job.rule == rule]
