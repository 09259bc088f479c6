"""The coherent statistic against LALSuite, a plain slow sum, and its own noise."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Vetoes
from fhough.errors import InputError
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.physics.signal import direction_of
from fhough.sfdb.simulation import simulate
from fhough.statistics.network import Towards

from support.coherent import as_candidates, at_ratio, in_phase, noise_tracks, plain_ratios
from support.lal import atoms
from support.simulation import ASD, Band, add_line, gappy, grid_for, random_source, simulated, span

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


@pytest.mark.system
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


@pytest.mark.system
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
    for name, frequency in (("H1", 300.1), ("L1", 300.1), ("H1", 300.2)):
        add_line(ffts[name], frequency, 30)
    peakmaps = [
        apply_vetoes(make_peakmap(sfdb, "power"), Vetoes(), [[300.3, 300.31]])
        for sfdb in ffts.values()
    ]
    vetoed = Band.of("coherent", ffts, peakmaps, GRID).statistic
    # Towards the ecliptic's pole a track stays within a bin.
    pole = random_source(np.random.default_rng(0), GRID, spindown=0, ra=1.5 * np.pi, dec=1.1617)
    tracks = as_candidates([replace(pole, frequency=f) for f in (300.1, 300.305, 300.4, 300.2)])
    first, second = (each.series(tracks)[:, 4, :4].sum(0) for each in (vetoed, vetoed.unvetoed))
    assert first / second[2] == pytest.approx([0, 0, 1, 0.5], abs=0.12)
    assert second[1] == 0
    # Only a line that no star could be, since one detector lacks it, stays vetoed.
    assert second[[0, 3]] / second[2] == pytest.approx([1, 0.5], abs=0.12)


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
