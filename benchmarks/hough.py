"""Whole `hough` jobs, start-up included, against the compiled direct transform."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np

from benchmarks.common import (
    ROOT,
    SPINDOWN,
    START,
    jobs_of,
    loud_signal,
    planned,
    report,
    run_job,
    simulated_year,
)
from benchmarks.loads import report_loads
from fhough.hough.direct import hough_map
from fhough.peakmap.votes import calibrate
from fhough.physics.constants import YEAR
from fhough.sfdb.simulation import simulate
from fhough.store.peakmap import read_peakmap
from fhough.templates.sky import patch

sys.path.insert(0, str(ROOT / "tests"))
from support.lal import write_sfts

BASELINE = ROOT / "benchmarks" / "direct.c"
CASES = ((100, 0.3, 8192, 100), (1000, 2.0, 1024, 200), (30, 0.5, 8192, 50))
SAMPLED_PATCHES = 4


def compiled_seconds(t_fft):
    """direct.c's time per sky point and Hz."""
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/direct"
        subprocess.run(
            ["cc", "-O3", "-march=native", "-funroll-loops", BASELINE, "-o", program, "-lm"],
            check=True,
        )
        runs = [
            subprocess.run([program, str(t_fft)], capture_output=True, check=True) for _ in range(3)
        ]
    return float(np.median([float(each.stdout) for each in runs]))


def loaded(jobs):
    band = jobs.plan.spans[0]
    return calibrate(read_peakmap(jobs.products.peakmap("H1", band))), jobs.plan.grid("H1", band)


def direct_seconds(votes, grid):
    """Our direct transform's time per sky point and Hz, from some rows of 1 Hz at most."""
    grid = replace(grid, band=(grid.band[0], min(grid.band[1], grid.band[0] + 1)))

    def timed(rows):
        began = time.process_time()
        spindowns = np.linspace(*grid.settings.spindown, rows)
        hough_map(votes, grid, grid.sky.directions[len(grid.sky) // 3], spindowns)
        return time.process_time() - began

    timed(2)
    return (
        np.median([timed(202) - timed(2) for _ in range(3)])
        / 200
        * len(grid.spindowns)
        / np.ptp(grid.band)
    )


def sampled_patches(jobs, count):
    """Patches from the ecliptic to its poles, each for an equal share of the sky points."""
    every, grid = jobs_of(jobs, "hough"), jobs.plan.grid("H1", jobs.plan.spans[0])
    skies = [patch(grid.sky, k, len(every)) for k in range(len(every))]
    order = np.argsort([np.abs(sky.latitude).mean() for sky in skies])
    return [
        (every[k], skies[k])
        for k in order[((np.arange(count) + 0.5) / count * len(order)).astype(int)]
    ]


def job_seconds(jobs, count=SAMPLED_PATCHES, **options):
    """Seconds per sky point and Hz, averaged over the sky, and the peak memory."""
    sample = sampled_patches(jobs, count)
    usages = [run_job(jobs, job, **options) for job, _ in sample]
    work = sum(len(sky) for _, sky in sample) * np.ptp(jobs.plan.config.search.frequency)
    return sum(usage.seconds for usage in usages) / work, max(usage.gigabytes for usage in usages)


def warm_up(folder, **options):
    """Compile the kernels with a tiny job, and time the same job again."""
    band = (100, 100.01)
    tiny = {"frequency": band, "spindown": (0, 0), "sky": {"ra": 1, "dec": 0.5, "radius": 0}}
    jobs = simulated_year(folder / "tiny", band, 8192, search=tiny, signals=[loud_signal(tiny)])
    return [run_job(jobs, jobs_of(jobs, "hough")[0], **options).seconds for _ in range(2)][-1]


def stored_sfts(folder, band=(200, 202), t_fft=1024):
    """The whole sky in SFTs that do not overlap, and so are half as many as direct.c's FFTs."""
    sfts = simulate(
        "H1",
        [[START, START + YEAR]],
        (band[0] - 0.4, band[1] + 0.4),
        t_fft,
        1e-23,
        interlaced=False,
    )
    datasets = {"H1": {"format": "sft", "files": write_sfts(folder / "H1.sft", sfts)}}
    search = {"frequency": band, "spindown": SPINDOWN, "statistic": "peaks"}
    jobs = planned({"output": str(folder / "sfts"), "datasets": datasets, "search": search})
    (job,), grid = jobs_of(jobs, "hough"), jobs.plan.grid("H1", band)
    assert grid.t_fft == t_fft
    points = sum(len(jobs.plan.grid("H1", each).sky) for each in jobs.plan.bands(band))
    # A shared machine's speed drifts, so the two are timed in turns.
    turns = [(compiled_seconds(t_fft) / 2, run_job(jobs, job).seconds / points) for _ in range(5)]
    ratios, name = [c / ours for c, ours in turns], f"{band[0]} Hz, {t_fft} s SFTs, the whole sky"
    report(f"{name}: job", np.median(turns, axis=0)[1], "s per sky point and Hz")
    report(f"{name}: direct.c", np.median(turns, axis=0)[0], "s per sky point and Hz")
    spread = f"x ({min(ratios):.0f} to {max(ratios):.0f})"
    report(f"{name}: faster than direct.c", np.median(ratios), spread, least=150)


def run(folder):
    report("start-up of a job, warm", warm_up(folder), "s", most=5)
    stored_sfts(folder)
    for frequency, width, t_fft, target in CASES:
        name = f"{frequency} Hz, {t_fft} s"
        jobs = simulated_year(
            folder / name, (frequency, frequency + width), t_fft, jobs={"minutes": 0.32}
        )
        seconds, gigabytes = job_seconds(jobs)
        votes, grid = loaded(jobs)
        direct, compiled = direct_seconds(votes, grid), compiled_seconds(t_fft)
        report(f"{name}: job", seconds, "s per sky point and Hz")
        report(f"{name}: memory", gigabytes, "GB", most=2)
        report(f"{name}: faster than our direct transform", direct / seconds, "x")
        report(f"{name}: direct.c", compiled, "s per sky point and Hz")
        report(f"{name}: faster than direct.c", compiled / seconds, "x", least=target)
        report(f"{name}: our direct transform over direct.c", direct / compiled, most=1.5)
        if frequency == 100:
            report_loads(name, votes, grid, sampled_patches(jobs, 1)[0][1])
            avx2 = {"env": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}}
            job_seconds(jobs, 1, **avx2)  # compiles all that this job needs
            report(
                f"{name}: compiled for AVX2 only, relative speed",
                job_seconds(jobs, 1)[0] / job_seconds(jobs, 1, **avx2)[0],
            )
