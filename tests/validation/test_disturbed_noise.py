"""The noise level, weak signals and false survivors in disturbed noise, with no line list."""

from collections import Counter

import numpy as np
import pytest

from fhough.config.schema import Vetoes
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import MISSING, calibrate
from fhough.statistics.number_count import count_track

from support.realistic import Rehearsal
from support.simulation import random_source, simulated

pytestmark = pytest.mark.validate


def mean_ratios(votes, band):
    """Each bin's critical ratio under a running median of 25, by plain sums."""
    first, last = votes.cell_of(np.array(band))
    cells = votes.cells[:, first : last : votes.peakmap.cells_per_bin]
    weights = votes.sensitivity[:, None] * (cells != MISSING)
    excess = np.sum(weights * (cells - votes.mean[:, None]), axis=0)
    ratios = excess / np.maximum([votes.deviation(each) for each in weights.T], 1)
    return np.median(np.lib.stride_tricks.sliding_window_view(ratios, 25), axis=1)


def test_little_of_the_band_is_blind():
    found = {}
    for hertz in range(120, 124):
        rehearsal = Rehearsal(hertz, seed=1000 + hertz)
        for sfdb in rehearsal.ffts().values():
            for key in [(s, level) for s in ("peaks", "power") for level in ("two-way", "ar")]:
                peakmap = apply_vetoes(make_peakmap(sfdb, key[0], 2.5, key[1]), Vetoes())
                found.setdefault(key, []).extend(
                    mean_ratios(calibrate(peakmap), rehearsal.grid.band)
                )
    for key, ratios in found.items():
        print(*key, f"under -1.5: {np.mean(np.less(ratios, -1.5)):.2%}, lowest {min(ratios):.1f}")
    assert all(np.mean(np.less(found[s, "two-way"], -1.5)) <= 0.02 for s in ("peaks", "power"))


@pytest.mark.parametrize("statistic", ["peaks", "power"])
@pytest.mark.parametrize(("t_fft", "days"), [(8192, 180), (2048, 30)])
def test_the_level_costs_no_depth_in_gaussian_noise(statistic, t_fft, days):
    """Depth goes as the root of the gain in critical ratio, over the deviation of noise tracks."""
    gains, noise = [], []
    for hertz in range(110, 114):
        rehearsal = Rehearsal(hertz, 2000 + hertz, t_fft, days, radius=None)
        grid, random = rehearsal.grid, rehearsal.random
        sources = [source for _ in range(4) for source in rehearsal.sources([5] * 10)]
        tracks = [random_source(random, grid) for _ in range(600)]
        without, added = (
            simulated(grid, each, ["H1"], rehearsal.seed, rehearsal.live)["H1"]
            for each in ((), sources)
        )
        maps = [
            [calibrate(make_peakmap(x, statistic, 2.5, level)) for x in (without, added)]
            for level in ("two-way", "ar")
        ]
        gains += [
            [count_track(b, s).critical_ratio - count_track(a, s).critical_ratio for a, b in maps]
            for s in sources
        ]
        noise += [[count_track(a, track).critical_ratio for a, _ in maps] for track in tracks]
    ours, papers = np.mean(gains, axis=0) / np.std(noise, axis=0)
    print(f"depth over the AR estimate's: {np.sqrt(ours / papers):.4f}")
    assert np.sqrt(ours / papers) > 0.985


@pytest.mark.parametrize(
    ("statistic", "ratios", "per_interval"),
    [("power", (3.5, 5.5), 1), ("coherent", (1.7, 2.9), 2), ("long", (2.7, 4.7), 2)],
)
def test_weak_signals_are_found_nearly_as_often_as_in_clean_noise(statistic, ratios, per_interval):
    found = Counter()
    for hertz in range(70, 70 + 20 // per_interval):
        rehearsal = Rehearsal.of(statistic, hertz, 3000 + hertz)
        drawn = (
            rehearsal.sources(rehearsal.random.uniform(*ratios, 10)) for _ in range(per_interval)
        )
        clean = [source for each in drawn for source in each]
        raised = [rehearsal.against_local_noise(source) for source in clean]
        for disturbed, sources in ((False, clean), (True, raised)):
            outcome = rehearsal.search(rehearsal.ffts(sources, disturbed), only_near=sources)
            found[disturbed] += sum(bool(outcome.survivors_at(source)) for source in sources)
        print(
            f"to {hertz + 1} Hz: {found[False]} in clean noise, {found[True]} in disturbed",
            flush=True,
        )
    assert 100 < found[False] < 196  # so they are near the threshold
    assert found[True] >= 0.92 * found[False]


@pytest.mark.parametrize(
    "statistics", [("peaks", "power"), ("coherent", "coherent"), ("long",)], ids="-".join
)
def test_fifty_hertz_leave_at_most_one_survivor(statistics):
    """The whole sky in two months, and discs of it in half a year with long FFTs."""
    if statistics == ("long",):
        rehearsals = [Rehearsal.of("long", f, 4000 + f) for f in range(30, 80)]
    else:
        rehearsals = [
            *(Rehearsal(f, 4000 + f, 2048, 60, statistics[f % 2], None) for f in range(30, 70)),
            *(Rehearsal(f, 4000 + f, statistic=statistics[1], radius=0.25) for f in range(95, 105)),
        ]
    survivors, followed = [], 0
    for rehearsal in rehearsals:
        outcome = rehearsal.search(rehearsal.ffts())
        survivors += outcome.survivors
        followed += sum(bool(row.history) for row in outcome.table)
        print(rehearsal.grid.band, followed, "followed up,", outcome.survivors, flush=True)
    assert followed > 500
    assert len(survivors) <= 1
