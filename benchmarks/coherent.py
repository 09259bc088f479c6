"""The CPU time of a whole search with each statistic: H1 and L1, a year at 75% duty.

The stages run in this process on the same data. The transform is timed on patches from the ecliptic
to its poles, and scaled to the whole sky; so is the second stage. The ranking is not, which
spares `peaks` and `power` about 1%.
"""

import sys
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from benchmarks.common import ROOT, SPINDOWN, report
from fhough.candidates.band import Combined, Searched
from fhough.candidates.deep import SecondStage
from fhough.config.schema import Followup, Jobs, Vetoes
from fhough.followup.follow import chosen_rows
from fhough.hough.candidate import CANDIDATE
from fhough.hough.search import BandSearch, CoherentSearch
from fhough.hough.sky import patch
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.physics.detectors import longest_baseline

sys.path.insert(0, str(ROOT / "tests"))
from support.simulation import Datasets, follow, gappy, grid_for, ranked, search, simulated

CASES = ((30, 8192), (100, 8192), (500, 4096), (1000, 2048), (1500, 1024))
BINS, PATCHES, POINTS, FOLLOWED = 1200, 3, 150, 2


def sampled_patches(grid):
    points = POINTS // 5 if grid.baseline * grid.band[1] > 6 else POINTS  # of tiny tiles
    count = len(grid.sky) // min(points, len(grid.sky) // 50)
    some = [patch(grid.sky, k, count) for k in np.linspace(0, count - 1, 24).astype(int)]
    some.sort(key=lambda sky: np.abs(sky.latitude).mean())
    return some[len(some) // PATCHES // 2 :: len(some) // PATCHES]


def core_hours(ffts, grid, statistic):
    """Of each stage, for one hertz."""
    seconds, coherent, width = Counter(), statistic == "coherent", np.ptp(grid.band)

    @contextmanager
    def timed(stage, scale=1.0):
        began = time.process_time()
        yield
        seconds[stage] += scale * (time.process_time() - began)

    with timed("peakmaps"):
        votes = "power" if coherent else statistic
        maps = [apply_vetoes(make_peakmap(sfdb, votes), Vetoes()) for sfdb in ffts.values()]
    if coherent:
        grid = replace(grid, baseline=longest_baseline(frozenset(ffts)))
        with timed("network"):
            searches = [CoherentSearch(maps, [[sfdb] for sfdb in ffts.values()], grid)]
    else:
        searches = [BandSearch(peakmap, grid) for peakmap in maps]
    skies = sampled_patches(grid)
    scale, found = len(grid.sky) / sum(map(len, skies)), []
    for each in searches:
        each.voters(False)
        parts = []
        for sky in skies:
            each._searches.clear()  # a job chooses its blocks for its own patch
            with timed("hough", scale):
                parts.append(each.candidates(sky))
        found.append(np.concatenate(parts))
    # Every job of the transform makes the network anew, and so does the second stage.
    seconds["network"] *= 1 + max(seconds["hough"] / width / 60 / Jobs().minutes, 1)

    own = [np.empty(0, CANDIDATE)] * len(ffts) if coherent else found
    datasets = Datasets(
        Searched(name, grid, peakmap.between(*grid.data_band), candidates, np.empty((0, 2)))
        for name, peakmap, candidates in zip(ffts, maps, own, strict=True)
    )
    if coherent:
        best = found[0][np.argsort(-found[0]["cr"])[:256]]
        datasets.combined = Combined(searches[0], best)
        stage = SecondStage(searches[0].tracks[False], grid)
        with timed("second stage", grid.kept_per_hertz * width / len(best)):
            stage.run(best)
    with timed("ranking"):
        table = ranked(datasets)
    rows = [table[k] for k in chosen_rows(table, FOLLOWED)]
    with timed("follow-up", Followup().per_band * width / max(len(rows), 1)):
        follow(ffts, datasets, rows)
    return {stage: each / width / 3600 for stage, each in seconds.items() if each}


def run(_):
    small = grid_for((20, 20.1), 1024, 8)
    for statistic in ("power", "coherent"):
        search(simulated(small), small, statistic)  # compiles the kernels
    live = {name: gappy(361, seed) for seed, name in enumerate(("H1", "L1"))}
    for frequency, t_fft in CASES:
        grid = grid_for((frequency, frequency + BINS / t_fft), t_fft, 361, SPINDOWN)
        ffts, total = simulated(grid, segments=live), {}
        for statistic in ["peaks"] * (frequency == 100) + ["power", "coherent"]:
            hours = core_hours(ffts, grid, statistic)
            total[statistic] = sum(hours.values())
            shares = ", ".join(f"{k} {x / total[statistic]:.0%}" for k, x in hours.items())
            report(f"{frequency} Hz, {statistic} ({shares})", total[statistic], "core-hours per Hz")
        ratio = total["coherent"] / total["power"]
        report(f"{frequency} Hz, coherent over power", ratio, most=3 if frequency < 512 else None)
