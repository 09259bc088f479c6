"""The coherent statistic against LALSuite, a plain slow sum, and its own noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import correlate1d

from fhough.config.schema import Vetoes
from fhough.errors import InputError
from fhough.hough.kernels.folding import _sum_rows
from fhough.hough.kernels.layout import ROWS, WIDTH, Extent, Memory, lay_out
from fhough.hough.kernels.scan import second_pass
from fhough.hough.kernels.unfolding import safe_gain, unfold
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.physics.signal import direction_of
from fhough.sfdb.simulation import simulate
from fhough.statistics.network import Towards
from fhough.templates.points import Points
from fhough.templates.sky import rings

from support.coherent import (
    as_candidates,
    at_ratio,
    in_phase,
    kept_coherent_ratios,
    noise_tracks,
    plain_ratios,
)
from support.lal import atoms
from support.simulation import ASD, Band, add_line, gappy, grid_for, random_source, simulated, span
from support.transforms import stacked

GRID = grid_for((300, 300.5), 1024, 12)
LIVE = {name: gappy(12, seed) for seed, name in enumerate(("H1", "L1", "V1"))}


def unequal(sources=(), names=LIVE, seed=0):
    """Detectors with their own gaps, whose ASDs are as 1, 1.3 and 2."""
    asd = {"H1": ASD, "L1": 1.3 * ASD, "V1": 2 * ASD}
    return {
        n: simulate(n, LIVE[n], GRID.data_band, 1024, asd[n], sources, seed=seed) for n in names
    }


def all_ratios(band, candidates):
    return band.statistic.ratios(candidates)


@pytest.mark.parametrize("names", [["L1"], ["H1", "L1"], ["H1", "L1", "V1"]])
def test_every_polarisation_has_mean_0_and_deviation_1_in_noise(names):
    ratios, best = all_ratios(in_phase(unequal(names=names), GRID), noise_tracks(GRID, 3000, 1))
    # The band holds about 500 independent tracks for each sky point, so the mean is the less sure.
    assert np.abs(ratios.mean(axis=0)).max() < 0.1
    assert ratios.std(axis=0) == pytest.approx(1, abs=4 / np.sqrt(2 * 3000))
    assert np.mean(best == ratios.max(axis=1)) > 0.9


@pytest.mark.parametrize("names", [["L1"], ["H1", "L1"], list(LIVE)])
def test_votes_in_integers_are_the_plain_ones_without_bias(names):
    statistic = in_phase(unequal(names=names), GRID).statistic
    network = statistic.network
    random, (_, n, n_cells) = np.random.default_rng(6), network.cells.shape
    network.cells[:, :, 100:110] = random.choice([0x7E7E, -0x7D7E], 10)  # the loudest there are
    network.cells[0, ::3, 200:260] |= 1  # vetoed
    source = random_source(random, GRID)
    low = np.full(n, 10.0 * network.first_bin - 60)  # both ends lie beyond the data
    high = low + 3 * n_cells + 120
    votes, _ = statistic.votes_towards(source).cells(slice(0, n), low, high)

    towards = Towards.of(network, direction_of(source))
    columns = towards.read(slice(0, n), low, high)[0].T[..., None] + np.arange(votes.shape[1])
    cells = np.take_along_axis(network.cells, columns.clip(0, n_cells - 1), axis=2)
    inside = np.all((columns >= 0) & (columns < n_cells), axis=0)
    cells = np.where((cells & 1 == 0) & inside, cells, 0)
    phase = 2 * np.pi * (low + high) / 2 / (10 * 1024) * towards.delay.T
    x = (cells.astype(np.int8) + 1j * (cells >> 8)) / 40 * np.exp(-1j * phase)[..., None]
    patterns = network.patterns(direction_of(source))
    power = np.sum(np.abs(np.einsum("pdi,dic->pic", patterns, x)) ** 2, axis=0)
    mean = np.einsum("pdi,dic->ic", patterns**2, cells != 0)
    plain = 24 * (1 + (power - mean) / np.sum(patterns**2, axis=(0, 1))[:, None])
    errors = votes - plain.clip(0, 254)
    assert np.abs(errors).max() < 1.3  # half a vote, and 1/16 for each of twelve products
    assert abs(errors.mean()) < 0.005  # 0.03 deviations of a year's count
    assert votes.max() == 254


@pytest.mark.parametrize("bins", [1, 2])
def test_a_tracks_noise_is_the_same_wherever_the_band_begins(bins):
    ffts, tracks = unequal(names=["H1", "L1"]), noise_tracks(GRID, 300, 5)
    later = replace(GRID, band=(GRID.band[0] + bins / 1024, GRID.band[1]))
    ours, theirs = (all_ratios(in_phase(ffts, grid), tracks)[1] for grid in (GRID, later))
    assert np.std(ours - theirs) < 0.1  # cells at other frequencies would give 0.22


@pytest.mark.parametrize("other", ["L1", "V1"])
def test_fa_and_fb_are_lals_in_size_and_in_the_phase_between_detectors(tmp_path, other):
    grid, random = grid_for((300, 300.5), 1024, 4), np.random.default_rng(2)
    ffts = simulated(grid, detectors=("H1", other))
    statistic = in_phase(ffts, grid).statistic
    for source in (random_source(random, grid) for _ in range(3)):
        series = statistic.series(as_candidates([source]))[..., 0]
        ours = series[:, 0:4:2] + 1j * series[:, 1:4:2]
        ours /= np.sqrt(np.median(statistic.network.own_sensitivity))
        inner = slice(2, -2)  # the first and last FFTs are partly empty
        theirs = [each[inner].ravel() for each in atoms(tmp_path, ffts, source, ASD)]
        factors = np.linalg.lstsq(np.column_stack(theirs), ours[inner].ravel())[0]
        # Rounding to cells and the estimate of the noise cost about 3%.
        assert np.abs(factors) == pytest.approx(0.97, abs=0.04)
        assert abs(np.angle(factors[0] / factors[1])) < 0.03
        missed = ours[inner].ravel() - np.column_stack(theirs) @ factors
        assert np.linalg.norm(missed) < 0.25 * np.linalg.norm(ours[inner])


def test_tracks_have_the_plain_sums_ratio_and_the_expected_one():
    random, noise = np.random.default_rng(3), in_phase(unequal(), GRID)
    drawn = [random_source(random, GRID, 300.01 + 0.016 * k) for k in range(30)]
    sources = at_ratio(drawn, 8, noise)
    ffts = unequal(sources)
    ratios, best = all_ratios(band := in_phase(ffts, GRID), as_candidates(sources))
    plain = plain_ratios(ffts, band, sources)
    assert ratios[:, 0].sum() / sum(plain) == pytest.approx(0.985, abs=0.025)
    assert best.mean() == pytest.approx(8, abs=4 * 1.3 / np.sqrt(30))
    linear = np.abs([source.cos_iota for source in sources]) < 0.25
    assert best[linear].sum() > 1.05 * ratios[linear, 0].sum()


@pytest.mark.parametrize(
    ("frequency", "names", "folded"),
    [(60, ["H1", "L1"], False), (900, list(LIVE), True), (1900, ["H1", "L1"], True)],
)
def test_stack_maps_keep_the_plain_sums_ratio(monkeypatch, frequency, names, folded):
    if not folded:  # so short a run is cheaper folded, even here
        monkeypatch.setattr("fhough.hough.stack_count._FACET_LOSSES", ())
    ratios = kept_coherent_ratios(frequency, 1024, 12, {n: LIVE[n] for n in names}, 24, 4, folded)
    error = np.std(ratios[:, 0] - ratios[:, 1]) / ratios[:, 1].mean() / np.sqrt(len(ratios))
    assert 0.97 - 2 * error < ratios[:, 0].sum() / ratios[:, 1].sum() < 1.02


def every_count(search, facet, edges, in_bytes):
    """The critical ratios of a facet's first point, in all fine bins."""
    scan, shifts = search.scan(facet, edges, in_bytes), np.ascontiguousarray(facet.shifts[:, 0])
    columns = np.argwhere(np.ones_like(scan.coarse.counts[:1])).astype(np.int32, order="C")
    found = second_pass(scan.maps, shifts, facet.slopes, int(edges[0]), scan.coarse, columns)
    return found[: edges[-1] - edges[0], 3] / scan.deviation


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


@pytest.mark.parametrize("lines", [False, True])
def test_candidates_that_are_not_counted_again_would_not_be_among_the_best(lines):
    grid = grid_for((100, 100.5), 1024, 15, (-4e-8, 4e-9), sky={"ra": 0, "dec": 0, "radius": 1.3})
    grid, ffts = replace(grid, kept=100), simulated(grid)
    for frequency in np.arange(100, 100.5, 0.02) if lines else ():
        add_line(ffts["H1"], frequency, 1.5)
    peakmaps = [make_peakmap(sfdb, "power") for sfdb in ffts.values()]
    (search,) = Band.of("coherent", ffts, peakmaps, grid).searches
    found = search.candidates(grid.sky)
    exact = search.statistic.scores(found)
    counted = np.isclose(found["cr"], exact, atol=1e-3)
    assert len(found) > 6000
    assert counted.mean() > 0.5 if lines else 0.35 <= counted.mean() < 0.5, counted.mean()
    assert counted[np.argsort(-exact)[:50]].sum() >= 45


def test_what_one_detector_alone_shows_is_not_ranked_high():
    random, names = np.random.default_rng(5), ["H1", "L1"]
    drawn = [random_source(random, GRID, 300.02 + 0.05 * k) for k in range(10)]
    sources = at_ratio(drawn, 30, in_phase(unequal(names=names), GRID))
    ffts = unequal(sources, ["H1"]) | unequal((), ["L1"])
    ratios, best = all_ratios(in_phase(ffts, GRID), as_candidates(sources))
    assert ratios[:, 0].mean() > 8
    assert best.max() < 7


def test_automatic_vetoes_hold_in_the_first_search_only_and_listed_ones_in_both():
    ffts = simulated(GRID)
    add_line(ffts["H1"], 300.1, 30)
    peakmaps = [
        apply_vetoes(make_peakmap(sfdb, "power"), Vetoes(), [[300.3, 300.31]])
        for sfdb in ffts.values()
    ]
    vetoed = Band.of("coherent", ffts, peakmaps, GRID).statistic
    # Towards the ecliptic's pole a track stays within a bin.
    pole = random_source(np.random.default_rng(0), GRID, spindown=0, ra=1.5 * np.pi, dec=1.1617)
    tracks = as_candidates([replace(pole, frequency=f) for f in (300.1, 300.305, 300.4)])
    first, second = (each.series(tracks)[:, 4, :3].sum(0) for each in (vetoed, vetoed.unvetoed))
    assert first / second[2] == pytest.approx([0.5, 0, 1], abs=0.12)
    assert second[1] == 0
    assert second[0] > 1.5 * first[0]


def test_a_struck_track_is_gone_for_a_while():
    source = random_source(np.random.default_rng(6), GRID, h0=2e-24)
    statistic, track = in_phase(unequal([source]), GRID).statistic, as_candidates([source])
    before = statistic.network.cells.copy()
    with statistic.without(source), statistic.without(replace(source, spindown=0)):
        assert statistic.scores(track) == 0
    assert np.array_equal(statistic.network.cells, before)
    assert statistic.scores(track) > 10


def test_datasets_of_one_detector_count_as_one():
    source = random_source(np.random.default_rng(7), GRID, h0=1e-24)
    whole = simulated(GRID, [source])
    half = len(whole["H1"].start) // 2
    parts = {"a": whole["H1"].rows(slice(half)), "b": whole["H1"].rows(slice(half, None))}
    one, two = (
        in_phase(ffts, GRID).statistic.scores(as_candidates([source]))
        for ffts in (whole, parts | {"L1": whole["L1"]})
    )
    assert two == pytest.approx(one, rel=0.03)


def test_ffts_that_do_not_start_together_are_refused():
    sfdb = simulate("H1", span(2), GRID.data_band, 1024, ASD)
    with pytest.raises(InputError, match="H1 do not start at multiples"):
        in_phase({"H1": replace(sfdb, start=sfdb.start + 7)}, GRID)


@pytest.mark.parametrize("seed", range(5))
def test_rings_are_no_wider_than_asked_nor_than_without_a_limit(seed):
    random = np.random.default_rng(seed)
    n_d = random.uniform(3, 200)
    widest = random.uniform(1.5, 12) / n_d
    steps, free = (-np.diff(rings(n_d, each)[0]) for each in (widest, np.inf))
    assert 0 < steps.min() <= steps.max() <= widest
    assert len(steps) >= len(free)
    assert steps.sum() == pytest.approx(np.pi)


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
