"""A star that is no perfect clock is taken out of its neighbours' data."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.followup.baseband import basebands
from fhough.followup.fstatistic import SummedTwoF, atoms_of
from fhough.physics.source import Flaws

from support.followup import recordings, with_two_f
from support.simulation import START, grid_for, random_source, simulated

GRID = grid_for((100, 100.05), 2048, 10)
TRACK = with_two_f(random_source(np.random.default_rng(5), GRID, 100.02), 1e5, GRID)
LOUD = replace(TRACK, flaws=Flaws(wander=20))


def excess(data, source, length, offsets=None):
    offsets = np.zeros((1, 6)) if offsets is None else offsets
    return SummedTwoF(atoms_of(basebands(data, source), source, 128), START, length).excess(offsets)


def without_track(sources):
    return [each.without([], [TRACK]) for each in recordings(simulated(GRID, sources))]


def test_under_a_hundredth_of_it_is_left():
    assert excess(recordings(simulated(GRID, [LOUD])), TRACK, 2048) > 0.8e5
    assert excess(without_track([LOUD]), TRACK, 2048) < 1e3


def test_a_far_weaker_star_four_bins_away_keeps_its_two_f():
    weak = with_two_f(replace(TRACK, frequency=TRACK.frequency + 4 / 2048), 1000, GRID)
    alone = excess(recordings(simulated(GRID, [weak])), weak, 1e9)
    assert excess(without_track([LOUD, weak]), weak, 1e9) == pytest.approx(alone, rel=0.15)


@pytest.mark.parametrize("bins", [0.7, 1.2])
def test_a_star_that_loses_some_of_its_wave_with_it_keeps_its_amplitude(bins):
    weak = with_two_f(replace(TRACK, frequency=TRACK.frequency + bins / 2048), 20_000, GRID)

    def amplitudes(data):
        return atoms_of(basebands(data, weak), weak, 128).amplitudes()[1]

    alone = amplitudes(recordings(simulated(GRID, [weak])))
    beside = amplitudes(without_track([LOUD, weak]))
    assert np.linalg.norm(beside - alone) < 0.1 * np.linalg.norm(alone)


def test_the_bins_that_it_leaves_empty_do_not_pass_for_quiet_noise():
    """Twelve bins off, they are among those in which the noise level is checked."""
    other, offsets = replace(TRACK, frequency=TRACK.frequency + 12 / 2048), np.zeros((1500, 6))
    offsets[:, 0] = np.linspace(-1, 1, 1500) / 1024
    mean = excess(without_track([LOUD]), other, 1e9, offsets).mean()
    assert mean == pytest.approx(0, abs=4 * np.sqrt(8 / 1500))
