"""The sample jobs, and what is measured of them."""

import shutil
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import strain
from benchmarks.common import SPINDOWN, START, disc, every_job, planned, run_job
from benchmarks.refit.fitting import Sample, cost_of
from fhough.hough.fast import BlockSearch
from fhough.hough.tiles import choose_blocks
from fhough.peakmap.votes import calibrate
from fhough.physics.constants import DAY
from fhough.plan.cost import estimates
from fhough.store.peakmap import read_peakmap
from fhough.store.tables import read_candidates


class Search(NamedTuple):
    frequency: float  # Hz
    width: float  # Hz
    t_fft: int  # s
    days: float
    sky: float  # the share searched
    spindowns: float = 1  # the share of the usual range
    statistic: str = "peaks"
    keep: int = 2
    injections: int = 0


# Each differs from the others in several sizes, so that the terms of a formula can be told apart.
SEARCHES = (
    Search(20, 0.5, 8192, 365, 1, injections=40),
    Search(30, 4, 8192, 30, 1, keep=10),
    Search(80, 0.5, 8192, 365, 0.008, injections=120),
    Search(100, 0.2, 8192, 365, 0.01, spindowns=8),
    Search(100, 2, 8192, 700, 0.003, spindowns=0.01, keep=1),
    Search(120, 1, 8192, 120, 0.02, statistic="power", injections=40),
    Search(300, 0.5, 4096, 365, 0.005, keep=20),
    Search(400, 8, 4096, 10, 0.002, spindowns=0.1, injections=40),
    Search(700, 0.5, 2048, 365, 0.008),
    Search(900, 3, 2048, 180, 0.002, statistic="power"),
    Search(1500, 1, 1024, 365, 0.03, injections=40),
    Search(1900, 0.3, 1024, 60, 0.3, spindowns=0.3),
)
SMALL_SEARCHES = (
    Search(30, 0.2, 2048, 10, 1, 0.1, keep=1),
    Search(100, 0.3, 8192, 200, 0.002, keep=1),
    Search(500, 1, 1024, 60, 0.02, statistic="power", keep=1),
)
COMPILING = Search(50, 0.05, 1024, 5, 0.1, 0.1, keep=1)
STRAIN = ((100, 10), (100, 30), (300, 10), (700, 30), (1500, 3), (1500, 30))  # Hz, files
SMALL_STRAIN = ((700, 3), (1500, 3))


def jobs_for(folder, case):
    data = {"format": "simulated", "noise": 1e-23, "start": START, "end": START + case.days * DAY}
    search = {
        "frequency": (case.frequency, case.frequency + case.width),
        "spindown": [case.spindowns * each for each in SPINDOWN],
        "sky": disc(case.sky) if case.sky < 1 else None,
        "t_fft": case.t_fft,
        "statistic": case.statistic,
    }
    return planned(
        {
            "output": str(folder),
            "datasets": dict.fromkeys(("H1", "L1"), data),
            "search": search,
            "coincidence": {"keep": case.keep},
            "limits": {"compute": True, "injections": case.injections} if case.injections else {},
        }
    )


def _note(found, jobs, job, usage):
    size = Path(job.output.path).stat().st_size
    measured = {"TIME": usage.seconds, "MEMORY": usage.gigabytes * 1e9, "DISK": size}
    for k, (group, value) in enumerate(measured.items()):
        found[group].append(Sample(job.rule, lambda k=k: cost_of(jobs, job)[k], value))


def _shapes(jobs):
    plan, span = jobs.plan, jobs.plan.spans[0]
    grid = plan.grid("H1", plan.bands(span)[0])
    peakmap = read_peakmap(jobs.products.peakmap("H1", span))
    votes, directions = calibrate(peakmap.between(*grid.data_band)), grid.sky.directions
    blocks = choose_blocks(votes, grid, directions)
    tiles = BlockSearch(votes, grid, blocks).tiler.tiles(directions)
    counts = {
        estimates.sky_points: len(grid.sky),
        estimates.candidates: len(read_candidates(jobs.products.hough("H1", span), 0)),
        estimates.time_blocks: len(blocks),
        estimates.tile_points: np.mean([len(tile) for tile in tiles]),
    }
    cells = len(peakmap.start) * peakmap.n_bins
    return [
        Sample("cells", partial(estimates.cells, plan, "H1", span), cells),
        *(Sample(each.__name__, partial(each, grid), count) for each, count in counts.items()),
    ]


def measure(folder, *, small):
    """The samples of each group of constants."""
    found = {"SHAPE": [], "TIME": [], "MEMORY": [], "DISK": []}
    print("compiling", flush=True)
    for statistic in ("peaks", "power"):
        case = COMPILING._replace(statistic=statistic, injections=0 if small else 40)
        jobs = jobs_for(folder / statistic, case)
        for job in every_job(jobs):
            run_job(jobs, job)

    searched = []
    for k, case in enumerate(SMALL_SEARCHES if small else SEARCHES):
        print(case, flush=True)
        searched.append(jobs := jobs_for(folder / str(k), case))
        for job in [*every_job(jobs), *jobs.final()]:
            usage = run_job(jobs, job)
            if job.rule != "gather":  # it shares the estimate of the report, which is larger
                _note(found, jobs, job, usage)
        shutil.rmtree(folder / str(k) / "sfdb")

    cases = SMALL_STRAIN if small else STRAIN
    strain.write_files(folder, max(count for _, count in cases))
    strain.timed(folder, *cases[0])  # compiles
    for frequency, count in cases:
        print(f"{count} files of strain at {frequency} Hz", flush=True)
        jobs, job, usage = strain.timed(folder, frequency, count)
        _note(found, jobs, job, usage)
        index = jobs.find("strain_index", *job.wildcards[:2])
        _note(found, jobs, index, run_job(jobs, index))

    # Last, because a job's peak memory is at least that of the process that starts it.
    found["SHAPE"] = [sample for jobs in searched for sample in _shapes(jobs)]
    return found
