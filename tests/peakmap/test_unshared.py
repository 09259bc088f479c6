"""Lines that one detector has alone stay vetoed, and so hide no star in the others."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Vetoes
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.unshared import without_unshared_lines
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import calibrate
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.statistics.number_count import count_track

from support.simulation import (
    DAY,
    START,
    add_line,
    grid_for,
    random_source,
    search,
    simulated,
    with_ratio,
)

GRID = grid_for((60, 60.2), 2048, 7)
STAR = with_ratio(random_source(np.random.default_rng(1), GRID, 60.1, spindown=0.0), 12, GRID)
UNDER = float(np.median(signal.track(STAR, detector_state("H1", np.linspace(*GRID.interval, 99)))))


def kept(ffts, source, statistic="power"):
    """For each dataset, the share of a track that the search without vetoes has."""
    peakmaps = [apply_vetoes(make_peakmap(each, statistic), Vetoes()) for each in ffts.values()]
    votes = (calibrate(p, automatic_vetoes=False) for p in without_unshared_lines(peakmaps))
    return [float(np.mean(count_track(each, source).weight > 0)) for each in votes]


@pytest.mark.parametrize("statistic", ["peaks", "power"])
def test_a_line_over_a_star_stays_vetoed_in_its_own_detector(statistic):
    ffts = simulated(GRID, [STAR])
    add_line(ffts["H1"], UNDER, 50)
    under, beside = kept(ffts, STAR, statistic)
    assert under < 0.3
    assert beside == 1


@pytest.mark.parametrize(("other", "noise"), [("L1", 1), ("V1", 1), ("V1", 4)])
def test_a_loud_star_of_any_orientation_keeps_its_cells(other, noise):
    random = np.random.default_rng(noise)
    for ratio in (10, 30, 100, 1000):
        star = with_ratio(random_source(random, GRID, 60.1), ratio, GRID)
        ffts = simulated(GRID, [star], ["H1"])
        ffts |= simulated(GRID, [replace(star, h0=star.h0 / noise)], [other])
        ffts[other].data[:] *= noise
        assert min(kept(ffts, star)) > 0.9


def test_a_detector_that_was_off_says_nothing():
    halves = START + DAY * np.array([[[0, 3]], [[4, 7]]])
    ffts = simulated(GRID, segments=dict(zip(("H1", "L1"), halves, strict=True)))
    add_line(ffts["H1"], UNDER, 50)
    assert kept(ffts, STAR) == [1, 1]


@pytest.mark.system
@pytest.mark.parametrize("statistic", ["power", "coherent"])
@pytest.mark.parametrize(("strength", "bins"), [(4, 0), (200, 0), (50, 1.5)])
def test_a_star_under_a_louder_line_in_one_detector_survives(statistic, strength, bins):
    ffts = simulated(GRID, [STAR])
    add_line(ffts["H1"], UNDER + bins / 2048, strength)
    found = search(ffts, GRID, statistic)
    assert len(found.survivors_at(STAR)) == len(found.survivors) == 1
