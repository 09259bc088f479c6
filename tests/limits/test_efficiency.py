from dataclasses import replace

import numpy as np
import pytest
import scipy.stats

from fhough.limits.campaign import round_frequencies
from fhough.limits.efficiency import population_curve
from fhough.limits.population import draw_sources
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics.coordinates import from_equatorial
from fhough.statistics.number_count import NumberCount, count_track

from support.simulation import gappy, grid_for, simulated

POPULATION = np.random.default_rng(0).lognormal(0, 0.7, 4000)


def chance(ratios, ceiling):
    """A logistic step, which is not of the fitted form."""
    return ceiling / (1 + (4 / ratios) ** 7)


def limit(seed, ceiling=1.0):
    random = np.random.default_rng(seed)
    ratios = 2 * 5.2 ** random.random(200)
    return population_curve(ratios, random.random(200) < chance(ratios, ceiling), POPULATION).limit(
        0.95
    )


def test_limits_hold_their_confidence_and_state_their_scatter():
    h0, errors = np.transpose([limit(seed) for seed in range(20)])
    assert 0.945 < np.mean([chance(each**2 * POPULATION, 1).mean() for each in h0]) < 0.965
    assert 0.5 < np.std(h0) / np.mean(errors) < 1 + 3 / np.sqrt(2 * 20)


@pytest.mark.parametrize("ceiling", [0.0, 0.8])
def test_a_band_that_loses_loud_signals_has_no_limit(ceiling):
    assert limit(0, ceiling) == (np.inf, np.inf)


@pytest.mark.parametrize("radius", [None, 0.5])
def test_the_population_is_uniform_over_the_sky_searched(radius):
    grid = grid_for((100, 101), 1024, 10, sky=radius and {"ra": 1, "dec": 1.2, "radius": radius})
    sources = draw_sources(grid, np.full(3000, 100.0), np.random.default_rng(0))
    height = [from_equatorial(each.ra, each.dec) @ from_equatorial(1, 1.2) for each in sources]
    lowest = np.cos(radius or np.pi)
    assert scipy.stats.kstest(height, "uniform", (lowest, 1 - lowest)).pvalue > 1e-3
    assert scipy.stats.kstest([each.cos_iota for each in sources], "uniform", (-1, 2)).pvalue > 1e-3


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_a_sources_expected_critical_ratio_is_what_it_gets(statistic):
    grid, live = grid_for((100, 101), 1024, 40), {"H1": gappy(40, 0)}

    def votes_with(sources):
        return calibrate(
            make_peakmap(simulated(grid, sources, ["H1"], segments=live)["H1"], statistic)
        )

    sources = draw_sources(grid, np.linspace(100, 101, 25), np.random.default_rng(1))
    h0 = np.sqrt(8 / NumberCount.strengths(sources, [votes_with([])], grid))
    votes = votes_with([replace(source, h0=each) for source, each in zip(sources, h0, strict=True)])
    ratios = [count_track(votes, source).critical_ratio for source in sources]
    assert np.mean(ratios) == pytest.approx(8, abs=4 * 1.3 / np.sqrt(25))
    assert np.std(ratios) < 1.3 * (1 + 3 / np.sqrt(50))  # a signal adds to the variance


@pytest.mark.parametrize("parts", [1, 3])
def test_injections_of_a_round_keep_apart_and_rounds_cover_the_band(parts):
    grid, random = grid_for((100, 101), 8192, 365), np.random.default_rng(0)
    rounds = [np.sort(round_frequencies(grid, 1000, random, parts)) for _ in range(200)]
    assert min(np.diff(each).min() for each in rounds) > 1 / (len(grid.sub_band_edges) - 1)
    assert scipy.stats.kstest(np.concatenate(rounds), "uniform", (100, 1)).pvalue > 1e-3
