"""The transform of the coherent statistic, plain and folded, against slow sums and noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import correlate1d

from fhough.hough.kernels.folding import _sum_rows
from fhough.hough.kernels.layout import ROWS, WIDTH, Extent, Memory, lay_out
from fhough.hough.kernels.scan import second_pass
from fhough.hough.kernels.unfolding import safe_gain, unfold
from fhough.templates.points import Points

from support.coherent import as_candidates, in_phase, kept_coherent_ratios
from support.simulation import gappy, grid_for, random_source, simulated
from support.transforms import stacked

LIVE = {name: gappy(12, seed) for seed, name in enumerate(("H1", "L1", "V1"))}


@pytest.mark.system
@pytest.mark.parametrize(
    ("frequency", "names", "folded"),
    [(60, ["H1", "L1"], False), (900, list(LIVE), True), (1900, ["H1", "L1"], True)],
)
def test_stack_maps_keep_the_plain_sums_ratio(monkeypatch, frequency, names, folded):
    if not folded:  # so short a run is cheaper folded, even here
        monkeypatch.setattr("fhough.hough.thresholds.FACET_LOSSES", ())
    ratios = kept_coherent_ratios(frequency, 1024, 12, {n: LIVE[n] for n in names}, 24, 4, folded)
    error = np.std(ratios[:, 0] - ratios[:, 1]) / ratios[:, 1].mean() / np.sqrt(len(ratios))
    assert 0.97 - 2 * error < ratios[:, 0].sum() / ratios[:, 1].sum() < 1.02


def every_count(search, facet, edges, in_bytes):
    """The critical ratios of a facet's first point, in all fine bins."""
    scan, shifts = search.scan(facet, edges, in_bytes), np.ascontiguousarray(facet.shifts[:, 0])
    columns = np.argwhere(np.ones_like(scan.coarse.counts[:1])).astype(np.int32, order="C")
    found = second_pass(scan.maps, shifts, facet.slopes, int(edges[0]), scan.coarse, columns)
    return found[: edges[-1] - edges[0], 3] / scan.deviation


@pytest.mark.system
@pytest.mark.parametrize("seed", range(3))
def test_folded_maps_have_the_counts_of_each_points_own_maps(seed):
    """With a wrong phase or offset, half of a count's variance would be unrelated."""
    random = np.random.default_rng(seed)
    curved = {"second_spindown": (1.5e-14, 1.5e-14)} if seed == 2 else {}
    grid = grid_for((1200, 1200.2), 1024, 12, (-3e-9, -3e-9), k_f=[10, 14, 20][seed], **curved)
    grid = replace(grid, ref_time=grid.ref_time + seed % 2 * 2 * grid.t_obs)
    names = list(LIVE)[: 2 + seed % 2]
    statistic = in_phase(simulated(grid, (), names, seed, LIVE), grid).statistic
    grid, edges = statistic.grid, grid.sub_band_edges[[0, -1]]
    points = Points(grid.sky, grid.slices.higher)
    plain, folded = (stacked(statistic, 3, facet_loss) for facet_loss in (None, 0.002))
    tile = folded.tiler.tile_of(points.all, random.integers(len(points.all)))
    refined, count = points.refined(tile), 0
    for count, facet in enumerate(folded.facets(refined, edges), 1):
        if count % 7 == 1:
            (alone,) = plain.facets(facet.refined[:1], edges)
            theirs = every_count(plain, alone, edges, False)
            for in_bytes in (True, False):
                ours = every_count(folded, facet, edges, in_bytes)
                assert np.corrcoef(ours, theirs)[0, 1] > 0.9
                assert np.std(ours) == pytest.approx(np.std(theirs), rel=0.06)
    assert count > 12


@pytest.mark.system
def test_folded_maps_place_a_signal_that_is_clipped_in_every_fft():
    grid = grid_for((1200, 1200.03), 256, 40, (-2e-8, 0), sky={"ra": 1, "dec": 0.5, "radius": 0.08})
    source = random_source(np.random.default_rng(8), grid, ra=1, dec=0.5, h0=2e-23, cos_iota=1.0)
    statistic = in_phase(simulated(grid, [source]), grid).statistic.unvetoed
    grid = statistic.grid
    points, wanted = Points(grid.sky, ()), np.ones(len(grid.sub_band_edges) - 1, bool)
    best = np.sort(stacked(statistic, 4, 0.0).run(points, range(1), wanted), order="cr")[-1]
    exact = statistic.ratios(np.concatenate([best[None], as_candidates([source])]))[0][:, 0]
    assert exact[1] > 1100  # beyond 16 bits at the usual scale
    assert exact[0] > 0.97 * exact[1]
    assert best["cr"] == pytest.approx(exact[0], rel=0.25)


@pytest.mark.parametrize(("n", "gap", "size"), [(17, 3, 15), (6, 4, 15), (1, 3, 15), (9, 6, 9e3)])
def test_unfolding_in_integers_is_the_plain_weighted_sum_without_bias(n, gap, size):
    random, one = np.random.default_rng(n), np.ones(1)
    layout = lay_out(Extent(0 * one, 6000 * one, 0 * one, 1e-3 * one), 1e-4 * one, 0 * one, 2, gap)
    rows, width = layout[0, [ROWS, WIDTH]].astype(int)
    summed = random.normal(0, size, (n, rows * width)).clip(-32767, 32767).astype(np.int16)
    weights = np.column_stack([np.ones(3), random.uniform(-0.4, 0.4, (3, n - 1))])
    gain = safe_gain(weights, np.abs(summed).max(axis=1).astype(float))
    scale, out = gain / 5, Memory().maps(layout, np.int16, 3)
    unfold(weights, summed, gain, scale, layout, layout, out)
    cells, sharp = scale * (weights @ summed).reshape(3, rows, width), 0.073 - 0.027 / gap**2
    cells = correlate1d(cells, [-sharp, 1 + 2 * sharp, -sharp]) / 1.039
    halfway = correlate1d(cells, [0.05, -0.18, 0.63, 0.63, -0.18, 0.05], origin=-1)
    maps = out[:, : rows * 2 * width].reshape(3, rows, 2, width)
    errors = (maps - np.stack([cells, halfway], axis=2))[..., 4:-4]
    assert errors.std() < 0.5 + 0.12 * np.sqrt(n)
    assert np.abs(errors.mean(axis=(0, 1, 3))).max() < 0.05


@pytest.mark.parametrize("n", [0, 1, 40, 256, 700])
def test_votes_summed_two_to_a_lane_are_the_plain_sum_until_it_saturates(n):
    random = np.random.default_rng(n)
    votes = random.integers(-128, 128, 5000)
    votes[3000:4000], votes[4000:] = 127, -128
    offsets = np.int32([[0], [1], [3000], [4000]]) + random.integers(700, size=(4, n), dtype="i4")
    out = np.empty((4, 192), np.int16)
    _sum_rows((votes + 128).astype(np.uint8), offsets, out)
    plain = votes[offsets[..., None] + np.arange(192)].sum(axis=1)
    assert np.array_equal(out, plain.clip(-32768, 32767))


@pytest.mark.system
@pytest.mark.parametrize("k_f", [6, 10, 20])
def test_noise_in_folded_maps_has_their_stated_deviation_on_and_between_columns(k_f):
    grid = grid_for((1200, 1204), 1024, 6, (0, 0), k_f=k_f)
    folded = stacked(in_phase(simulated(grid, seed=k_f), grid).statistic, 6, 0.0)
    grid = folded.grid
    edges, found = np.rint(np.array(grid.band) * grid.fine_per_hertz).astype(int), []
    for point in np.random.default_rng(k_f).integers(len(grid.sky), size=12):
        (facet,) = folded.facets(grid.sky[[point]].refined(), edges)
        found.append(every_count(folded, facet, edges, False))
    assert np.std(found) == pytest.approx(1, abs=4 / np.sqrt(2 * 12 * 4096))
