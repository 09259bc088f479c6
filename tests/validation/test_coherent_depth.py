"""The depth of the coherent search in H1 and L1 with O3's gaps, and what its shortcuts cost."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Followup
from fhough.limits.population import draw_sources
from fhough.ranking.rivals import chosen_rows
from fhough.ranking.second_stage import SecondStage

from support.coherent import as_candidates, at_ratio, in_phase, kept_coherent_ratios, noise_tracks
from support.depth import O3_DAYS, O3_SPINDOWN, WHOLE_SKY_DEEP, Trials
from support.simulation import (
    ASD,
    bins_apart,
    follow,
    grid_for,
    o3_segments,
    ranked,
    searched,
    simulated,
)

pytestmark = pytest.mark.validate
INJECTIONS = 500
DEPTH = 55


def o3(days=O3_DAYS):
    return {name: o3_segments(name, days) for name in ("H1", "L1")}


def test_the_depth_at_100_hertz():
    trials = Trials("coherent", (100, 101), 8192, seed=101, share=0.004).run(INJECTIONS)
    print(trials.summary())
    assert trials.depth()[0] >= DEPTH
    assert trials.predicted_depth() == pytest.approx(trials.depth()[0], rel=0.1)


@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_the_other_statistics_are_as_deep_as_predicted_there(statistic):
    trials = Trials(statistic, (100, 101), 8192, seed=101, share=0.004)
    print(trials.run(INJECTIONS, follow=False).summary())
    assert trials.predicted_depth() == pytest.approx(trials.depth()[0], rel=0.15)


def test_the_whole_skys_noise_stays_under_the_deep_ratio_that_injections_need():
    grid = grid_for((100, 100.1), 8192, O3_DAYS, O3_SPINDOWN)
    noise = in_phase(simulated(grid, seed=102, segments=o3()), grid)
    tracks = noise_tracks(grid, grid.kept_in(0.1), 102)
    ratios = np.sort(SecondStage(noise.statistic).run(tracks)[0]["cr"])
    print(f"the best of {len(tracks)}:", ratios[-3:])
    assert ratios[-1] < WHOLE_SKY_DEEP


def test_fresh_signals_at_that_depth_are_found_blind():
    """In discs of the sky, which keep as many candidates for their size as the whole sky does."""
    found, random = [], np.random.default_rng(103)
    for k in range(10):
        disc = {"ra": random.uniform(0, 6.28), "dec": np.arcsin((k + random.random()) / 5 - 1)}
        grid = grid_for((99.8, 100.3), 8192, O3_DAYS, O3_SPINDOWN, sky=disc | {"radius": 0.115})
        drawn = draw_sources(grid, 99.8 + 0.05 * (np.arange(10) + random.random(10)), random)
        sources = [replace(source, h0=ASD / DEPTH) for source in drawn]
        ffts = simulated(grid, sources, seed=1030 + k, segments=o3())
        band = searched(ffts, grid, "coherent")
        table = ranked(band)
        near = [
            table[k]
            for k in chosen_rows(table, Followup().rows_in(grid.band))
            if any(bins_apart(table[k], source, grid) < 3 for source in sources)
            and (table[k].deep_cr or np.inf) > WHOLE_SKY_DEEP
        ]
        outcome = follow(ffts, band, near)
        found += [bool(outcome.survivors_at(source)) for source in sources]
        print(f"{sum(found)} of {len(found)}", flush=True)
    assert np.mean(found) > 0.95 - 2 * np.sqrt(0.95 * 0.05 / len(found))


@pytest.mark.parametrize(
    ("band", "t_fft", "days", "share"),
    [((300, 302), 4096, 90, 0.004), ((1500, 1508), 1024, 30, 0.004)],
)
def test_it_is_deeper_than_power_at_high_frequency(band, t_fft, days, share):
    """`power` is spared the follow-up."""
    depths = {}
    for statistic in ("coherent", "power"):
        trials = Trials(statistic, band, t_fft, seed=band[0], share=share, days=days)
        print(trials.run(INJECTIONS, follow=statistic == "coherent").summary(), flush=True)
        depths[statistic] = trials.depth()[0]
    assert depths["coherent"] >= 1.3 * depths["power"]


@pytest.mark.parametrize(
    ("frequency", "t_fft", "days"),
    [(100, 8192, 361), (300, 4096, 120), (700, 2048, 120), (1500, 1024, 30)],
)
def test_stack_maps_keep_the_plain_sums_ratio(frequency, t_fft, days):
    fast, plain = kept_coherent_ratios(frequency, t_fft, days, o3(days), 80, 106).T
    print(f"kept: {np.mean(fast / plain):.2%} +- {np.std(fast / plain) / np.sqrt(len(fast)):.2%}")
    assert np.mean(fast / plain) >= 0.97


def test_a_calibration_error_costs_little_depth():
    """Depth goes as the root of the critical ratio. The error is in all of L1's data, noise too."""
    grid, random, live = grid_for((100, 101), 8192, 120), np.random.default_rng(105), o3(120)
    drawn = draw_sources(grid, 100 + (np.arange(150) + random.random(150) / 2) / 150, random)
    sources = at_ratio(drawn, 6.5, in_phase(simulated(grid, seed=105, segments=live), grid))
    ffts = simulated(grid, sources, seed=105, segments=live)

    def ratios(factor):
        misread = replace(ffts["L1"], data=(ffts["L1"].data * factor).astype(np.complex64))
        statistic, first = in_phase(ffts | {"L1": misread}, grid).statistic, as_candidates(sources)
        first["cr"] = statistic.scores(first)
        return np.array([first["cr"].mean(), SecondStage(statistic).run(first)[0]["cr"].mean()])

    right = ratios(1)
    for size, degrees in ((1.06, 10), (0.94, -10)):
        lost = 1 - np.sqrt(ratios(size * np.exp(1j * np.radians(degrees))) / right)
        print(f"{size} and {degrees} degrees: {lost[0]:.2%} of depth; {lost[1]:.2%} in stage two")
        assert lost.max() < 0.03
