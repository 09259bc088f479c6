"""Demodulated segments and second spin-downs, against LALSuite, exact sums and their own noise."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.hough.direct import hough_map
from fhough.hough.search import search_band
from fhough.limits.population import draw_sources
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics import signal
from fhough.records.results import Result
from fhough.templates.candidate import as_source

from support.coherent import as_candidates, at_ratio, in_phase
from support.demodulation import LalSignal
from support.simulation import (
    bins_apart,
    follow,
    gappy,
    grid_for,
    random_source,
    search,
    searched,
    simulated,
    with_ratio,
)

pytestmark = pytest.mark.system
CAS_A = {"ra": 6.1238, "dec": 1.0265, "radius": 0}
CURVED = {"sky": CAS_A, "second_spindown": (0, 6e-16)}
GRID = grid_for((120, 120.06), 3 * 8192, 50, (-1e-8, 0), 3, **CURVED)
LIVE = {name: gappy(50, seed) for seed, name in enumerate(("H1", "L1"))}


@pytest.fixture(scope="module")
def noise():
    return in_phase(simulated(GRID, segments=LIVE), GRID)


def drawn(count, seed, grid=GRID):
    random = np.random.default_rng(seed)
    places = (np.arange(count) + random.random(count) / 2) / count
    return draw_sources(grid, grid.band[0] + np.ptp(grid.band) * places, random)


def test_a_segment_keeps_the_power_of_lals_f_statistic(tmp_path):
    wave = LalSignal(tmp_path, 300, 20480, 5, seed=1)
    assert wave.kept_two_f() == pytest.approx(1, abs=0.05)
    assert wave.kept_votes(wave.source) == pytest.approx(1, abs=0.05)


def test_every_polarisation_has_mean_0_and_deviation_1_in_noise_with_gaps(noise):
    # Tracks in one noise share its cells, and scatter together by more than their number tells.
    others = (in_phase(simulated(GRID, segments=LIVE, seed=seed), GRID) for seed in (1, 2, 3))
    parts, count = [], 3200
    for seed, each in enumerate([noise, *others], 1):
        tracks, candidates = each.statistic, as_candidates(drawn(count // 4, seed))
        parts += [tracks.ratios(candidates[k])[0] for k in tracks.batches(candidates)]
    ratios = np.vstack(parts)
    assert np.abs(ratios.mean(axis=0)).max() < 4 / np.sqrt(count)
    assert ratios.std(axis=0) == pytest.approx(1, abs=4 / np.sqrt(2 * count))


def test_stack_maps_find_what_the_exact_sum_does(noise):
    sources = at_ratio(drawn(16, 2), 14, noise)
    band = in_phase(simulated(GRID, sources, segments=LIVE), GRID)
    exact = band.statistic.scores(as_candidates(sources))
    assert exact.mean() == pytest.approx(14, abs=4 * 2 / np.sqrt(len(sources)))
    # Three jobs, which must leave no spin-down out.
    found = np.concatenate([band.searches[0].candidates(*GRID.patch(k, 3)) for k in range(3)])
    found = found[found["cr"] > 6]
    rows = [Result.of(as_source(each, GRID), GRID.t_fft) for each in found]
    best = [
        max(
            cr
            for row, cr in zip(rows, found["cr"], strict=True)
            if abs(row.frequency - s.frequency) < 1e-4 and bins_apart(row, s, GRID) < 1
        )
        for s in sources
    ]
    assert np.sum(best) / exact.sum() == pytest.approx(1, abs=0.04)


def test_a_gap_costs_only_its_own_data():
    """Every segment loses a third of its time, so it keeps two thirds of a signal's power."""
    grid = grid_for((120, 120.06), 8 * 8192, 20, (-1e-9, 0), 8, sky=CAS_A)
    starts = np.arange(*grid.interval, 13_500.0)  # too fast to beat with the antenna pattern
    holes = dict.fromkeys(LIVE, np.column_stack([starts, starts + 9_000]))
    sources = [replace(each, h0=6e-26) for each in drawn(24, 3, grid)]

    def excess(live):
        """Noise cancels between a wave and its negative."""
        turned = [replace(each, phase=each.phase + np.pi) for each in sources]
        one, other = (
            in_phase(simulated(grid, each, segments=live), grid).statistic.series(
                as_candidates(sources)
            )[..., :24]
            for each in (sources, turned)
        )
        return np.sum((one - other)[:, :4] ** 2) / np.sum(one[:, 4])

    assert excess(holes) / excess(None) == pytest.approx(2 / 3, rel=0.04)


def test_a_star_near_the_pole_is_followed_to_its_own_frequency_not_a_sideband():
    grid = grid_for((120, 120.02), 4 * 8192, 50, (-1e-10, 0), 4, sky=CAS_A | {"dec": 1.3})
    (source,) = drawn(1, 4, grid)
    source = replace(source, cos_iota=0.95, h0=1.2e-25)
    ffts = simulated(grid, [source], segments=LIVE)
    band, rows = searched(ffts, grid, "coherent"), []
    for cycles in (-4, 4):  # one of these is its mirror image
        row = Result.of(replace(source, frequency=source.frequency + cycles / 86164.09), grid.t_fft)
        rows.append(replace(row, rank=1, deep_cr=15, deep_coherence=16 * grid.t_fft))
    (row,) = follow(ffts, band, rows).survivors
    assert row.frequency == pytest.approx(source.frequency, abs=4 * row.frequency_error)


@pytest.mark.parametrize(("statistic", "length"), [("coherent", 3), ("peaks", 1)])
def test_a_directed_search_finds_the_second_spindown(statistic, length):
    grid = grid_for((120, 120.02), length * 8192, 50, (-2e-9, 0), length, **CURVED)
    source = with_ratio(replace(drawn(1, 5, grid)[0], spindown2=5.2e-16), 12, grid)
    outcome = search(simulated(grid, [source], segments=LIVE), grid, statistic, keep=1)
    (row,) = outcome.survivors
    assert (row.ra, row.dec, row.ra_error) == (CAS_A["ra"], CAS_A["dec"], None)
    assert row.spindown2 == pytest.approx(source.spindown2, abs=4 * row.spindown2_error)
    assert row.spindown2_error < 0.01 * source.spindown2


def test_the_fast_transform_has_the_direct_ones_ratio_over_sky_and_second_spindown():
    """With the reference time at the start, where the three spin parameters are most alike."""
    ranges = {"sky": CAS_A | {"radius": 0.05}, "second_spindown": (-4e-15, 4e-15)}
    grid = grid_for((120, 120.05), 4096, 30, (-1e-9, 0), **ranges)
    grid = replace(grid, ref_time=grid.interval[0])
    source = random_source(np.random.default_rng(6), grid, ra=6.13, dec=1.02, spindown2=-3.1e-15)
    source = with_ratio(source, 15, grid)
    peakmap = make_peakmap(simulated(grid, [source], ["H1"])["H1"], "power")
    found, votes = search_band(peakmap, grid), calibrate(peakmap.between(*grid.data_band))
    best = found[found["cr"].argmax()]
    assert bins_apart(Result.of(as_source(best, grid), 4096), source, grid) < 0.3
    direction, spindown = signal.direction_of(source), np.array([source.spindown])
    direct = hough_map(votes, grid, direction, spindown, source.spindown2)
    assert best["cr"] == pytest.approx(direct.critical_ratio.max(), rel=0.04)
