import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

from fhough.config.schema import Vetoes
from fhough.hough import fast
from fhough.hough.direct import hough_map
from fhough.hough.fast import FastTransform
from fhough.hough.kernels.scan import first_pass
from fhough.hough.search import search_band
from fhough.hough.selection import select, summits
from fhough.hough.stacks import make_stacks, slope_stride
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import MISSING, calibrate
from fhough.physics.coordinates import from_equatorial
from fhough.sfdb.simulation import simulate
from fhough.statistics.number_count import NumberCount, count_track
from fhough.templates.candidate import as_source

from support.simulation import (
    DAY,
    START,
    gappy,
    grid_for,
    o3_segments,
    random_source,
    simulated,
    span,
    with_ratio,
)
from support.transforms import kept_ratios, stacked

DIRECTION = from_equatorial(1.0, 0.6)


def votes_for(grid, statistic="peaks", lines=(), **options):
    peakmap = make_peakmap(simulated(grid, detectors=["H1"], **options)["H1"], statistic)
    return calibrate(apply_vetoes(peakmap, Vetoes(), lines))


def scan_of(search, sky, edges, in_bytes=True):
    (facet,) = search.facets(sky.refined(), edges)
    return search.scan(facet, edges, in_bytes)


@pytest.mark.parametrize(("statistic", "k_f"), [("peaks", 10), ("peaks", 1), ("power", 10)])
def test_the_direct_transform_is_a_plain_sum(statistic, k_f):
    grid = grid_for((100, 100.02), 1024, 4, (-1e-8, 2e-9), k_f=k_f)
    votes = votes_for(grid, statistic, [(100.01, 100.011)], segments={"H1": gappy(4, 0)})
    found, peakmap, weights = (
        hough_map(votes, grid, DIRECTION),
        votes.peakmap,
        votes.weights(DIRECTION),
    )

    fft, cell = np.indices(votes.cells.shape).reshape(2, -1)
    vote = weights[fft] * np.where(votes.cells == MISSING, votes.mean[:, None], votes.cells).ravel()
    emitted = (
        (peakmap.first_bin + cell / peakmap.cells_per_bin)
        / 1024
        / votes.state.doppler(DIRECTION)[fft]
    )
    for row, spindown in zip(found.critical_ratio, found.spindowns, strict=True):
        at_reference = emitted - spindown * (peakmap.times[fft] - grid.ref_time)
        counts = [
            vote[np.abs(at_reference - f) < 0.5 / 1024 / peakmap.cells_per_bin].sum()
            for f in found.frequencies
        ]
        assert row == pytest.approx(
            (counts - weights @ votes.mean) / votes.deviation(weights), abs=1e-3
        )


@pytest.mark.system
def test_a_small_map_reads_only_the_cells_near_its_tracks():
    """The report draws such maps. Their tracks drift over many times their width."""
    wide = grid_for((100, 100.01), 4096, 60, (-1e-7, 0))
    votes, spindowns = votes_for(wide, "power"), wide.spindowns[:20]
    whole = hough_map(votes, wide, DIRECTION, wide.spindowns[[*range(20), -1]]).critical_ratio
    tracemalloc.start()
    found = hough_map(votes, wide, DIRECTION, spindowns).critical_ratio
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(whole[:20], abs=1e-3)
    assert peak < 4 * votes.cells.nbytes


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["peaks", "power"])
@pytest.mark.parametrize("interlaced", [False, True])
def test_the_critical_ratio_is_standard_normal_with_gaps_and_drifting_noise(statistic, interlaced):
    grid = grid_for((100, 101), 4096, 60, (-1e-8, 2e-9))
    sfdb = simulated(grid, detectors=["H1"], segments={"H1": gappy(60, 1)}, interlaced=interlaced)[
        "H1"
    ]
    sfdb.data[:] *= (1.5 + np.sin((sfdb.times - START) / (3 * DAY)))[:, None]
    votes = calibrate(make_peakmap(sfdb, statistic))
    ratios = hough_map(votes, grid, DIRECTION, grid.spindowns[::25]).critical_ratio
    assert ratios.mean() == pytest.approx(0, abs=0.1)
    assert ratios.std() == pytest.approx(1, abs=0.05)
    flat = replace(grid, settings=grid.settings.model_copy(update={"spindown": (0, 0)}))
    search = FastTransform(NumberCount(votes, flat), make_stacks(NumberCount(votes, grid), 4))
    scan = scan_of(search, grid.sky[np.array([900])], grid.sub_band_edges[[0, -1]])
    fast_ratios = scan.coarse.counts / scan.deviation
    assert fast_ratios.mean() == pytest.approx(0, abs=0.1)
    assert fast_ratios.std() == pytest.approx(1, abs=0.05)


@pytest.mark.system
def test_stack_maps_keep_the_critical_ratio_of_signals():
    """`make validate` has the same with ten times the signals, for each case by itself."""
    cases = [(20, 8192, 365), (100, 8192, 10), (300, 1024, 30), (2000, 256, 10), (60, 4096, 120)]
    kept = np.concatenate(
        [kept_ratios(f, t, days, o3_segments("H1", days), 30, 0) for f, t, days in cases]
    )
    assert np.mean(kept[:, 0] / kept[:, 1]) > 0.985


@pytest.mark.system
@pytest.mark.parametrize(("statistic", "value"), [("peaks", 1), ("power", 240)])
def test_the_largest_vote_in_every_fft_overflows_nothing(statistic, value):
    grid = grid_for((50, 50.01), 256, 100, (-1e-9, 0))
    peakmap = make_peakmap(simulate("H1", span(100), (49.8, 50.3), 256, 1e-23), statistic)
    votes = calibrate(peakmap)
    votes = replace(votes, cells=np.full_like(votes.cells, value), mean=0 * votes.mean)
    search = stacked(NumberCount(votes, grid), 5)
    point = grid.sky[np.array([3])]
    scan, weights = (
        scan_of(search, point, grid.sub_band_edges, in_bytes=False),
        votes.weights(point.directions[0]),
    )
    assert len(weights) > 2**16
    assert scan.coarse.counts[0, :22] / scan.deviation == pytest.approx(
        value * weights.sum() / votes.deviation(weights), rel=2e-3
    )


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["peaks", "power"])
@pytest.mark.parametrize("days", [1, 120])
def test_ffts_of_very_uneven_weight_are_summed_as_in_the_direct_transform(statistic, days):
    """The heaviest vote must fit in a byte, without rounding the others away."""
    grid = grid_for((100, 100.5), 2048, days, (0, 0), k_f=2)
    votes, sky = votes_for(grid, statistic), grid.sky[np.array([99])]
    heavy = np.random.default_rng(0).random(len(votes.times)) < 0.02
    votes = replace(votes, sensitivity=votes.sensitivity * np.where(heavy, 15, 1))
    assert heavy.any()
    search = stacked(NumberCount(votes, grid), 3)
    scan = scan_of(search, sky, grid.sub_band_edges, in_bytes=False)
    ours = scan.coarse.counts[0, : np.ptp(grid.sub_band_edges)] / scan.deviation
    exact = hough_map(votes, grid, sky.directions[0]).critical_ratio[0]
    assert np.mean(ours) == pytest.approx(np.mean(exact), abs=0.03)
    assert np.std(ours) == pytest.approx(np.std(exact), rel=0.02)


@pytest.mark.system
@pytest.mark.parametrize("seed", range(6))
def test_each_candidate_has_the_count_of_its_own_track(seed):
    """Random shapes of search, with distant reference times: a wrong offset would read noise."""
    random = np.random.default_rng(seed)
    days, t_fft, low = (
        random.choice([3, 30, 200]),
        int(random.choice([900, 4096])),
        random.uniform(20, 40),
    )
    spindown = tuple(np.sort(random.uniform(-3e-9, 1e-9, 2)) * (seed > 0))
    grid = grid_for(
        (low, low + 100 / t_fft), t_fft, days, spindown, k_f=[10, 10, 13, 24, 40, 14][seed]
    )
    grid = replace(grid, ref_time=grid.ref_time + (seed % 3 - 1) * 3 * grid.t_obs)
    votes = votes_for(grid, ["peaks", "power"][seed % 2], segments={"H1": gappy(days, seed)})
    sample = random.choice(search_band(votes.peakmap, grid), 150)
    exact = np.array([count_track(votes, as_source(each, grid)).critical_ratio for each in sample])
    # Tracks differ by 0.1 bin, so their noise by sqrt(0.2), and the best of many is picked.
    assert np.std(sample["cr"] - exact) < 0.55
    assert 0 < np.mean(sample["cr"] - exact) < 1.0
    assert np.mean(exact) > 1.5


@pytest.mark.parametrize("n_slopes", [1, 2, 3, 6, 301])
def test_a_first_pass_of_every_other_slope_is_beside_them_all(n_slopes):
    grid = grid_for((60, 60.05), 4096, 60, (-2e-8, 0))
    votes, edges = votes_for(grid, "power"), grid.sub_band_edges
    search = stacked(NumberCount(votes, grid), 6)
    (facet,) = search.facets(grid.sky[np.arange(700, 702)].refined(), edges)
    maps, shifts = search.scan(facet, edges, False).maps, np.ascontiguousarray(facet.shifts[:, 0])
    slopes, summed = facet.slopes[:n_slopes], range(n_slopes > 1, n_slopes, 2)
    found = first_pass(maps, shifts, slopes, edges[0], edges[-1], 10, 2)
    alone = [first_pass(maps, shifts, slopes[[k]], edges[0], edges[-1], 10).counts for k in summed]
    assert len(slopes) == n_slopes
    # Single precision may round a line that lies on a column's edge the other way.
    assert np.mean(found.counts == np.max(alone, axis=0)) > 0.98
    assert np.mean(found.slopes[:, 0] == np.array(summed)[np.argmax(alone, axis=0)]) > 0.98


def test_slopes_are_skipped_only_where_their_tracks_lie_close():
    grid = grid_for((60, 60.01), 4096, 60, (-5e-9, 0))
    power, ends = votes_for(grid, "power"), span(60)[0] + np.array([[0, -55], [55, 0]]) * DAY
    assert slope_stride(NumberCount(power, grid), folded=False) == 2
    assert slope_stride(NumberCount(power, replace(grid, ref_time=START)), folded=False) == 1
    assert (
        slope_stride(
            NumberCount(votes_for(grid, "power", segments={"H1": ends}), grid), folded=False
        )
        == 1
    )
    assert slope_stride(NumberCount(votes_for(grid), grid), folded=False) == 1


@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_the_second_pass_finds_the_winners_of_the_full_map(monkeypatch, statistic):
    grid = grid_for((60, 60.3), 4096, 60, (-5e-9, 0))
    votes, edges = votes_for(grid, statistic), grid.sub_band_edges
    search = stacked(NumberCount(votes, grid), 6)
    (facet,) = search.facets(grid.sky[np.arange(700, 760)].refined(), edges)

    def winners(counts):
        return np.maximum.reduceat(counts[:, : edges[-1] - edges[0]], edges[:-1] - edges[0], 1)

    def lost():
        scan = search.scan(facet, edges, True)
        quick, full = np.full((2, 60, edges[-1] - edges[0] + 30), -999)
        quick[tuple(scan.found[:, :2].T)] = scan.found[:, 3]
        shifts = np.ascontiguousarray(facet.shifts[:, 0])
        for k in range(10):  # every column in a first pass
            coarse = first_pass(scan.maps, shifts, facet.slopes, edges[0] + k - 2, edges[-1], 10)
            columns = coarse.counts[:, ::2]
            full[:, k::10][:, : columns.shape[1]] = columns
        return (winners(full) - winners(quick)) / scan.deviation

    assert np.mean(lost() > 0.01) < 0.15
    assert 0 <= np.mean(lost()) < 0.03
    monkeypatch.setattr(fast.thresholds, "HOPEFUL", {1: 0.0, 2: 0.0})
    assert np.mean(lost() > 0.01) > 0.2


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_bytes_add_little_noise_and_no_bias(statistic):
    grid = grid_for((100, 101), 2048, 120, (0, 0))
    votes = votes_for(grid, statistic)
    search, sky = stacked(NumberCount(votes, grid), 12), grid.sky[np.array([99])]
    scans = (scan_of(search, sky, grid.sub_band_edges, each) for each in (True, False))
    rounded, exact = (scan.coarse.counts / scan.deviation for scan in scans)
    assert abs(np.mean(rounded - exact)) < 0.03
    assert np.std(rounded - exact) < 0.08  # 12 roundings to 1/16 make 0.0625


@pytest.mark.system
@pytest.mark.parametrize("ratio", [7.5, 10, 40])
@pytest.mark.parametrize("days", [2, 30])
def test_a_signal_too_loud_for_bytes_keeps_its_count(ratio, days):
    """Also if all of it is in one stack."""
    grid = grid_for((60, 60.1), 1024, 30, (-1e-9, 0))
    source = random_source(np.random.default_rng(1), grid, 60.03, cos_iota=1.0)
    source = with_ratio(source, ratio * 30 / days, grid)
    sfdb, noise = (simulated(grid, each, ["H1"])["H1"] for each in ([source], []))
    later = sfdb.start > START + days * DAY
    sfdb.data[later] = noise.data[later]
    votes = calibrate(make_peakmap(sfdb, "power"))
    best = np.sort(search_band(votes.peakmap, grid), order="cr")[-1]
    exact = count_track(votes, as_source(best, grid)).critical_ratio
    assert best["cr"] == pytest.approx(exact, abs=0.8, rel=0.03)
    assert exact > 0.95 * count_track(votes, source).critical_ratio


def test_tiles_cover_a_patch_once_within_their_loss():
    grid = grid_for((100, 100.02), 4096, 120)
    votes = votes_for(grid)
    tiler, directions = (stacked(NumberCount(votes, grid), 8).tiler, grid.sky.directions[2000:5000])
    tiles = list(tiler.tiles(directions))
    assert np.sort(np.concatenate(tiles)).tolist() == list(range(3000))
    assert max(tiler.loss(directions[tile]) for tile in tiles) <= NumberCount.tile_loss
    assert len(tiles) < 600


@pytest.mark.parametrize(
    ("second", "expected"), [(400, [300, 400]), (360, [300]), (330, [300, 900])]
)
def test_a_second_order_candidate_must_stand_apart(second, expected):
    counts = {-5: 30, 300: 9, second: 8, 900: 7, 1500: 20, 2000: 30}
    found = np.array([(0, column, 0, count) for column, count in counts.items()], np.int32)
    rows, order = select(found, np.array([0, 1000, 2000]), 10).T
    assert found[rows, 1].tolist() == [*expected, 1500]
    assert found[rows[order == 1], 1].tolist() == [300, 1500]


@pytest.mark.parametrize("height", [30, 200, 700])
def test_summits_are_the_maxima_of_that_prominence(height):
    random = np.random.default_rng(height)
    walks = np.cumsum(random.normal(0, 1, (20, 1000)), axis=1)
    # Unequal counts, since two equal maxima about a shallow valley are one summit.
    counts = (walks.argsort(axis=1).argsort(axis=1) + 1).astype(np.int16)
    expected = [
        [point, column - 1]
        for point, row in enumerate(counts)
        for column in find_peaks(np.pad(row, 1), prominence=height)[0]
    ]
    assert summits(counts, height).tolist() == expected
