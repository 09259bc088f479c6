"""The last release beside this code: `hough` jobs, what they find, and whole searches."""

import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import yaml

from benchmarks.common import ONE_THREAD, ROOT, SPINDOWN, START, disc, finish, report, start
from fhough.peakmap.peaks import make_peakmap
from fhough.physics import signal
from fhough.physics.constants import YEAR
from fhough.physics.coordinates import to_equatorial
from fhough.physics.motion import detector_state, sample_times
from fhough.sfdb.simulation import simulate
from fhough.templates.candidate import as_source

sys.path.insert(0, str(ROOT / "tests"))
from support.lal import write_sfts
from support.simulation import grid_for, random_source, simulated, with_ratio

RELEASE = "e6f57a7"
DAYS, T_FFT = 60, 3600
JOBS = ((30, 0.17), (100, 0.025), (300, 0.045), (700, 0.1), (1500, 0.25))  # Hz, share of the sky
PAIRS = ((100, 8192, 0.003), (1500, 1024, 0.01))  # Hz, s, share of the sky


def on_path(code):
    return {"PYTHONPATH": str(code / "src")}


def job_seconds(folder, code, frequency, share, width=1):
    """Of the one `hough` job of a band, with a year of one detector."""
    dataset = {"format": "simulated", "noise": 1e-23, "start": START, "end": START + int(YEAR)}
    search = {"frequency": [frequency, frequency + width], "spindown": list(SPINDOWN)}
    search |= {"sky": disc(share), "statistic": "peaks"}
    config = {"output": "job", "datasets": {"H1": dataset}, "search": search}
    (folder / "job.yaml").write_text(yaml.safe_dump(config))
    python, options = [sys.executable, "-m"], {"cwd": folder, "env": on_path(code)}
    finish(start([*python, "fhough", "run", "job.yaml", "-c1", "--until", "peakmap"], **options))
    (plan,), (peakmap,) = folder.glob("job/plans/*.json"), folder.glob("job/peakmaps/H1/*.h5")
    job = [*python, "fhough.scripts", "hough", plan, peakmap.stem, "H1", "1of1"]
    seconds = finish(start(job, **options)).seconds
    shutil.rmtree(folder / "job")
    return seconds


def found_signals(candidates, sources, grid):
    """Whether a candidate within a bin of each source is among the best 0.3% of the noise's."""
    best = np.sort(candidates, order="cr")[::-1][: len(candidates) // 4]
    state = detector_state("H1", sample_times([grid.interval], 64))
    tracks = np.array([signal.track(as_source(each, grid), state) for each in best]) * grid.t_fft
    apart = np.array(
        [np.sqrt(np.mean((tracks - signal.track(s, state) * grid.t_fft) ** 2, 1)) for s in sources]
    )
    least = best["cr"][apart.min(axis=0) > 5][round(0.003 * len(candidates))]
    return np.any((apart < 1) & (best["cr"] > least), axis=1)


def paired(folder, codes, frequency, t_fft, share, seed):
    """Which of 50 signals near the threshold (2, 50) each code finds in the same peakmap."""
    grid = grid_for((frequency, frequency + 2000 / t_fft), t_fft, 361, SPINDOWN, sky=disc(share))
    random, sources = np.random.default_rng(seed), []
    for k in range(50):
        cell = grid.sky[random.integers(len(grid.sky), size=1)].refined()[0]
        ra, dec = map(float, to_equatorial(random.choice(cell)))
        at = frequency + 40 * (k + random.random()) / t_fft
        sources.append(with_ratio(random_source(random, grid, at, ra=ra, dec=dec), 5, grid))
    peakmap = make_peakmap(simulated(grid, sources, ["H1"], seed)["H1"], "power")
    settings = {"spindown": SPINDOWN, "sky": disc(share)}
    shape = grid.band, t_fft, grid.interval, grid.ref_time
    (folder / "in").write_bytes(pickle.dumps((peakmap, settings, shape)))
    found = []
    for code in codes:
        command = [sys.executable, "-P", ROOT / "benchmarks" / "paired.py", "in", "out"]
        finish(start(command, cwd=folder, env=on_path(code)))
        found.append(found_signals(pickle.loads((folder / "out").read_bytes()), sources, grid))
    return found


def compare_jobs(folder, codes):
    for code in codes:
        job_seconds(folder, code, 100, 1e-4, 0.02)  # compiles the kernels
    for frequency, share in JOBS:
        theirs, ours = (job_seconds(folder, code, frequency, share) for code in codes)
        report(f"a job at {frequency} Hz: {ours:.0f} s, over the release", ours / theirs, most=1.05)


def compare_signals(folder, codes):
    for case in PAIRS:
        theirs, ours = np.hstack([paired(folder, codes, *case, seed) for seed in range(4)])
        label = f"signals at {case[0]} Hz: {ours.sum()} of {len(ours)}, less the release's"
        report(label, int(ours.sum() - theirs.sum()), least=-2 * np.sqrt(np.sum(ours != theirs)))


def search_of_sfts(folder, name, width, disturbed):
    datasets, live = {}, [[START, START + DAYS * 86400]]
    for detector in ("H1", "L1"):
        sfts = simulate(
            detector, live, (79.85, 81.15), T_FFT, 1e-23, interlaced=False, disturbed=disturbed
        )
        datasets[detector] = {
            "format": "sft",
            "files": write_sfts(folder / f"{name}-{detector}.sft", sfts),
        }
    search = {"frequency": [80, 80 + width], "spindown": list(SPINDOWN), "statistic": "power"}
    return {"output": name, "datasets": datasets, "search": search}


def cpu_seconds(folder, code, config):
    """Of Snakemake and all its jobs."""
    if code == ROOT:  # the release has no background, which would search this one band again
        config = config | {"background": {"share": 0}}
    (folder / "search.yaml").write_text(yaml.safe_dump(config))
    shutil.rmtree(folder / config["output"], ignore_errors=True)
    command = [sys.executable, "-m", "fhough", "run", "search.yaml", "--cores", "1"]
    environment = os.environ | ONE_THREAD | on_path(code)
    before = os.times()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def unpacked_release(folder):
    """Its code. That needs a clone that has its commit."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    (released := folder / "released").mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=released, check=True)
    return released


def run(folder):
    released = unpacked_release(folder)
    compare_jobs(folder, (released, ROOT))
    compare_signals(folder, (released, ROOT))
    config = search_of_sfts(folder, "compile", 0.02, False)
    for code in (released, ROOT):
        cpu_seconds(folder, code, config)
    for name in ("Gaussian", "disturbed"):
        config = search_of_sfts(folder, name, 1, name == "disturbed")
        theirs, ours = (cpu_seconds(folder, code, config) for code in (released, ROOT))
        report(f"{name} noise: {ours:.0f} s, over the release", ours / theirs, most=1.1)
