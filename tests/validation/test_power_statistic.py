"""`power` against `peaks`, on the same data and injections."""

import time
from dataclasses import replace

import numpy as np
import pytest

from fhough.config.validation import validate
from fhough.limits.campaign import round_frequencies
from fhough.limits.efficiency import population_curve
from fhough.limits.neighbourhood import Contest
from fhough.limits.population import draw_sources, strengths
from fhough.limits.prediction import predict_band
from fhough.limits.trial import Injectable, try_sources
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import calibrate

from support.simulation import (
    ASD,
    START,
    add_line,
    follow,
    gappy,
    grid_for,
    ranked,
    search,
    searched,
    simulated,
)
from support.workflow import SMALL, changed

pytestmark = pytest.mark.validate
INJECTIONS = 500


def limits_of(ffts, grid, confidence=0.95):
    """For each statistic: the limit, the prediction, and the CPU time of the whole search."""
    small = grid_for((20, 20.1), 1024, 4)
    search(simulated(small), small)  # so that neither statistic is charged for compiling
    random = np.random.default_rng(0)
    votes = [calibrate(make_peakmap(sfdb)) for sfdb in ffts.values()]
    population = strengths(draw_sources(grid, random.uniform(*grid.band, 4000), random), votes)
    rounds, ratios = [], []
    while len(ratios) < INJECTIONS:
        sources = draw_sources(grid, round_frequencies(grid, INJECTIONS, random), random)
        ours = 1.7 * 7 ** random.random(len(sources))
        h0 = np.sqrt(ours / strengths(sources, votes))
        rounds.append([replace(source, h0=each) for source, each in zip(sources, h0, strict=True)])
        ratios += ours.tolist()

    def limit(statistic):
        config = validate(changed(SMALL, search__statistic=statistic))
        began = time.process_time()
        datasets = searched(ffts, grid, statistic)
        table = ranked(datasets)
        assert not follow(ffts, datasets, table).survivors
        seconds = time.process_time() - began
        injectable = [
            Injectable(
                each,
                lambda _, sfdb=sfdb: [replace(sfdb, data=sfdb.data.copy())],
                lambda parts: apply_vetoes(make_peakmap(parts, statistic), config.vetoes),
                sfdb,
            )
            for each, sfdb in zip(datasets, ffts.values(), strict=True)
        ]
        contest = Contest(datasets, table, config)
        found = np.concatenate(
            [try_sources(injectable, contest, each, config, False) for each in rounds]
        )
        h0, error = population_curve(np.array(ratios), found, population).limit(confidence)
        predicted = predict_band(datasets, config.search)
        print(
            f"{statistic}: h0 {h0:.3e} +- {error:.1e}, depth {ASD / h0:.1f}, "
            f"predicted {predicted:.3e}, "
            f"{sum(len(each.candidates) for each in datasets)} candidates, {seconds:.0f} s",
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
