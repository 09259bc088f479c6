"""Other open codes, per template and FFT. A template is one natural bin wide for all."""

import math
import os
import sys
import time
from pathlib import Path

import numpy as np
from solar_system_ephemerides.paths import body_ephemeris_path

from benchmarks.common import START, finish, report, simulated_year, start
from benchmarks.hough import direct_seconds, job_seconds, loaded, warm_up


def pyhough_seconds(votes, grid):
    try:
        from pyhough import hm
    except ImportError:
        return print("pyhough is not installed: pip install pyhough")
    fft, cell = np.nonzero(votes.peakmap.values)
    frequencies = (votes.peakmap.first_bin + cell) / grid.t_fft
    began = time.process_time()
    counts = hm.hfdf_hough(
        votes.peakmap.times[fft], frequencies, grid.t_fft, grid.spindowns[::100], grid.ref_time
    )
    return (time.process_time() - began) / (counts.size * len(votes.cells))


def fasttracks_seconds(votes, grid, count=4000):
    """With the templates in one batch, compiled by JAX for the CPU; all its threads count."""
    os.environ["JAX_PLATFORMS"] = "cpu"
    try:
        import jax
        from fasttracks import likelihood, tracks
    except ImportError:
        return print("fasttracks is not installed: pip install fasttracks")
    random, times, peakmap = np.random.default_rng(0), votes.times - grid.ref_time, votes.peakmap
    ranges = [grid.band, grid.settings.spindown, (0, 6.28), (-1, 1), (0, 0)]
    templates = np.column_stack([random.uniform(*each, count) for each in ranges])

    def summed(template, power, weights, velocity):
        track = tracks.f_of_t_isolated(template, times, velocity)
        return likelihood.normalized_power(track, weights, power, grid.t_fft, peakmap.first_bin)

    batch = jax.jit(jax.vmap(summed, (0, None, None, None)))
    weights = votes.weights(grid.sky.directions[0])
    data = templates, peakmap.values.T, weights / weights.sum(), votes.state.velocity.T
    arrays, seconds = [jax.numpy.asarray(each, "float32") for each in data], []
    for _ in range(4):
        began = time.process_time()
        batch(*arrays).block_until_ready()
        seconds.append(time.process_time() - began)
    return min(seconds) / (count * len(times))


def lal(folder, program, **options):
    """Run in `folder`, because DriveHoughMulti writes hough_top.dat wherever it is."""
    command = [Path(sys.executable).with_name(f"lalpulsar_{program}")]
    command += [f"--{key}={value}" for key, value in options.items()]
    return finish(start(command, cwd=folder)).seconds


def drive_hough_seconds(folder, frequency=100, t_fft=1800, count=2000, side=1.0, spindowns=21):
    """From two runs on one large patch, so that loading cancels."""
    earth, sun = (body_ephemeris_path(body, "DE405") for body in ("earth", "sun"))
    data = {
        "IFOs": "H1",
        "sqrtSX": 1e-23,
        "startTime": START,
        "duration": count * t_fft,
        "Tsft": t_fft,
    }
    lal(
        folder,
        "Makefakedata_v5",
        outSFTdir=folder,
        outSingleSFT="TRUE",
        fmin=frequency - 0.5,
        Band=1.5,
        randSeed=1,
        ephemEarth=earth,
        ephemSun=sun,
        **data,
    )
    (folder / "patch").write_text(f"1.0 0.5 {side} {side}\n")
    options = {
        "f0": frequency,
        "skyfile": folder / "patch",
        "sftData": f"{folder}/*.sft",
        "dirnameOut": folder,
    }
    options |= {
        "earthEphemeris": earth,
        "sunEphemeris": sun,
        "nfSizeCylinder": spindowns,
        "nfLUTvalidity": 400,
    }
    few, many = (
        lal(folder, "DriveHoughMulti", freqBand=bins / t_fft, **options) for bins in (40, 360)
    )
    pixels = (
        math.ceil(side * 2 * 1.06e-4 * frequency * t_fft) ** 2
    )  # two for each bin of Doppler shift
    return (many - few) / (320 * pixels * spindowns * count)


def run(folder):
    warm_up(folder)
    jobs = simulated_year(folder / "year", (100, 100.3), 8192, jobs={"minutes": 0.14})
    seconds = job_seconds(jobs, 2)[0]
    votes, grid = loaded(jobs)
    work = grid.t_fft * len(grid.spindowns) * len(votes.cells)
    report("the job", seconds / work * 1e15, "fs")
    for name, theirs in (
        ("our direct transform", direct_seconds(votes, grid) / work),
        ("pyhough", pyhough_seconds(votes, grid)),
        ("fasttracks", fasttracks_seconds(votes, grid)),
        ("DriveHoughMulti", drive_hough_seconds(folder)),
    ):
        if theirs:
            report(f"{name}: {theirs * 1e15:,.0f} fs, over the job", theirs / (seconds / work), "x")
