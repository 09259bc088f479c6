"""`power` against `peaks`, on the same data and injections."""

import time
from dataclasses import replace

import numpy as np
import pytest

from fhough.limits.campaign import round_frequencies
from fhough.limits.efficiency import population_curve
from fhough.limits.population import draw_sources
from fhough.limits.prediction import predict_band
from fhough.limits.trial import try_sources
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.ranking.rivals import Rivals
from fhough.statistics.number_count import NumberCount

from support.simulation import (
    ASD,
    START,
    add_line,
    config_for,
    follow,
    gappy,
    grid_for,
    injectable,
    ranked,
    search,
    searched,
    simulated,
)

pytestmark = pytest.mark.validate
INJECTIONS = 500


def limits_of(ffts, grid, confidence=0.95):
    """For each statistic: the limit, the prediction, and the CPU time of the whole search."""
    small = grid_for((20, 20.1), 1024, 4)
    search(simulated(small), small)  # so that neither statistic is charged for compiling
    random = np.random.default_rng(0)
    votes = [calibrate(make_peakmap(sfdb)) for sfdb in ffts.values()]
    drawn = draw_sources(grid, random.uniform(*grid.band, 4000), random)
    population = NumberCount.strengths(drawn, votes, grid)
    rounds, ratios = [], []
    while len(ratios) < INJECTIONS:
        sources = draw_sources(grid, round_frequencies(grid, INJECTIONS, random), random)
        ours = 1.7 * 7 ** random.random(len(sources))
        h0 = np.sqrt(ours / NumberCount.strengths(sources, votes, grid))
        rounds.append([replace(source, h0=each) for source, each in zip(sources, h0, strict=True)])
        ratios += ours.tolist()

    def limit(statistic):
        config = config_for(statistic)
        began = time.process_time()
        band = searched(ffts, grid, statistic)
        table = ranked(band)
        assert not follow(ffts, band, table).survivors
        seconds = time.process_time() - began
        datasets = injectable(band.datasets, ffts, config)
        rivals = Rivals(band.candidates, grid.band, config, table)
        found = np.concatenate(
            [try_sources(datasets, rivals, each, config, False) for each in rounds]
        )
        h0, error = population_curve(np.array(ratios), found, population).limit(confidence)
        predicted = predict_band(band.datasets, config.search)
        print(
            f"{statistic}: h0 {h0:.3e} +- {error:.1e}, depth {ASD / h0:.1f}, "
            f"predicted {predicted:.3e}, "
            f"{sum(map(len, band.candidates))} candidates, {seconds:.0f} s",
            flush=True,
        )
        return h0, predicted, seconds

    return limit("peaks"), limit("power")


def test_power_is_deeper_in_a_year_of_gaussian_noise():
    grid = grid_for((100, 100.2), 8192, 365.25)
    peaks, power = limits_of(simulated(grid), grid)
    assert power[0] <= 0.88 * peaks[0]
    assert power[2] <= 2 * peaks[2]
    for h0, predicted, _ in (peaks, power):
        assert predicted == pytest.approx(h0, rel=0.15, abs=0)


def test_power_is_no_worse_with_glitches_and_lines():
    grid, random = grid_for((60, 61), 2048, 30), np.random.default_rng(1)
    ffts = simulated(grid, segments={"H1": gappy(30, 1), "L1": gappy(30, 2)})
    for seed, sfdb in enumerate(ffts.values()):
        for row in random.choice(len(sfdb.start), 200):  # impulses, up to 100 times the noise
            size = ASD * np.sqrt(grid.t_fft / 2 * 100 ** random.random())
            sfdb.data[row] += size * np.exp(
                -2j * np.pi * sfdb.frequencies * grid.t_fft * random.random()
            )
        for frequency in [60.5, *random.uniform(60, 61, 2)]:
            add_line(sfdb, frequency, 0.3 * 1000 ** random.random(), seed=seed)
    add_line(ffts["H1"], lambda t: 60.2 + 0.01 * np.sin((t - START) / 3e5), 20)
    # The lines cover about a twentieth of the band, so 95% cannot be reached.
    peaks, power = limits_of(ffts, grid, 0.9)
    assert power[0] <= peaks[0] < np.inf
