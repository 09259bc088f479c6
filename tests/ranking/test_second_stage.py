"""The coherent search's second stage, and its ranking."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.physics import signal
from fhough.physics.source import Flaws
from fhough.ranking.second_stage import Round, SecondStage
from fhough.templates.candidate import as_source

from support.coherent import as_candidates, at_ratio, in_phase, noise_tracks
from support.simulation import gappy, grid_for, random_source, search, simulated

pytestmark = pytest.mark.system
GRID = grid_for((60, 60.5), 4096, 150)
LIVE = {"H1": gappy(150, 1), "L1": gappy(150, 2)}


@pytest.fixture(scope="module")
def noise():
    return in_phase(simulated(GRID, segments=LIVE), GRID)


@pytest.mark.parametrize("ffts", [4, 16])
def test_noise_has_the_largest_of_unit_normal_values(noise, ffts):
    """One template has 16 frequencies in 8 polarisations: between 4 and 128 independent values."""
    tracks = noise_tracks(GRID, 512, 0)
    one, many = (Round(noise.statistic, ffts * 4096, reach).best(tracks)["cr"] for reach in (0, 1))
    assert 1.03 < one.mean() < 2.6
    assert one.std() < 0.75
    assert one.mean() + 1 < many.mean() < 4.3


def test_weak_signals_grow_and_are_placed_better(noise):
    random = np.random.default_rng(1)
    drawn = [random_source(random, GRID, 60.01 + 0.012 * k) for k in range(40)]
    sources = at_ratio(drawn, 5.5, noise)
    found = in_phase(simulated(GRID, sources, segments=LIVE), GRID)
    rough = as_candidates(sources)
    rough["frequency"] += random.uniform(-0.2, 0.2, 40) / 4096
    rough["spindown"] += random.uniform(-0.5, 0.5, 40) * GRID.spindown_step
    rough["longitude"] += random.uniform(-0.3, 0.3, 40) / GRID.n_d
    best, lengths = SecondStage(found.statistic).run(rough)
    state = found.statistic.network.states[0]
    before, after = (
        [signal.track_distance(as_source(c, GRID), s, state) * 4096 for c, s in pairs]
        for pairs in (zip(each, sources, strict=True) for each in (rough, best))
    )
    # Sixteen times the coherence gives four times the critical ratio. The grids of templates and
    # of polarisations, and the guards against lines, leave a little over half of that.
    assert np.median(best["cr"]) > 2 * 5.5
    assert np.mean(lengths == 16 * 4096) > 0.9
    assert np.median(after) < 0.03 < 0.1 < np.median(before)
    # The search shifts each stack's spectrum. Summed anew, its best track has about that ratio.
    own = Round(found.statistic, 16 * 4096, 0).ratios(best)
    assert np.median(own / best["cr"]) == pytest.approx(1, abs=0.1)


def test_a_loud_signal_a_weak_one_beside_it_and_a_poor_clock_survive_once():
    grid, random = grid_for((30, 30.3), 2048, 40), np.random.default_rng(2)
    live = {"H1": gappy(40, 3), "L1": gappy(40, 4)}
    drawn = [random_source(random, grid, f) for f in (30.03, 30.07, 30.25)]
    drawn[2] = replace(drawn[2], flaws=Flaws(wander=20, seed=1))
    sources = at_ratio(drawn, [150, 7.5, 30], in_phase(simulated(grid, segments=live), grid))
    outcome = search(simulated(grid, sources, segments=live), grid, "coherent")
    (loud,), (weak,), (wandering,) = map(outcome.survivors_at, sources)
    assert len(outcome.survivors) == 3
    assert (loud.steady, weak.steady, wandering.steady) == (True, True, False)
    assert loud.deep_cr is None
    assert weak.least_kept_cr < weak.coherent_cr < 10 < weak.deep_cr
    assert set(weak.dataset_cr) == {"H1", "L1"}


def test_clear_tracks_of_a_short_run_are_placed_where_they_hold_their_ratio():
    """Forty days leave a long ridge, on which only the detectors' phases tell the direction."""
    grid, random = grid_for((80, 82), 2048, 40), np.random.default_rng(3)
    drawn = [random_source(random, grid, 80.01 + 0.0125 * k) for k in range(150)]
    sources = at_ratio(drawn, 7, in_phase(simulated(grid), grid))
    found = in_phase(simulated(grid, sources), grid)
    rough = as_candidates(sources)
    rough["frequency"] += random.uniform(-0.2, 0.2, 150) / 2048
    best, _ = SecondStage(found.statistic).run(rough)
    own = Round(found.statistic, 16 * 2048, 0).ratios(best)
    assert np.count_nonzero(own < 0.6 * best["cr"]) <= 1
