from dataclasses import replace

import numpy as np
import pytest

from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics import signal
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.coordinates import from_ecliptic, to_equatorial
from fhough.physics.source import Flaws
from fhough.sfdb.waveform import inject
from fhough.statistics.number_count import count_track
from fhough.statistics.response import expected_excess
from fhough.verification.verdict import verify

from support.simulation import (
    ASD,
    DAY,
    START,
    add_line,
    grid_for,
    random_source,
    simulated,
    with_ratio,
)

GRID = grid_for((100, 100.05), 2048, 80)
SOURCE = with_ratio(random_source(np.random.default_rng(3), GRID, 100.02), 15, GRID)
STATISTICS = pytest.mark.parametrize("statistic", ["peaks", "power"])


def verdict(ffts, source, statistic, lines=()):
    counts = [
        count_track(calibrate(make_peakmap(sfdb, statistic)), source) for sfdb in ffts.values()
    ]
    return verify(source, counts, [np.reshape(lines, (-1, 2))] * len(counts), 1e-3)


def only_when(source, when):
    """Noise, with a signal that is on only in some FFTs."""
    ffts = simulated(GRID)
    for sfdb in ffts.values():
        part = sfdb.rows(when(sfdb.times))
        inject(part, [source])
        sfdb.data[when(sfdb.times)] = part.data
    return ffts


@STATISTICS
@pytest.mark.parametrize("ratio", [10, 60])
def test_the_count_is_calibrated_against_amplitude(statistic, ratio):
    source = with_ratio(SOURCE, ratio, GRID)
    votes = calibrate(make_peakmap(simulated(GRID, [source], ["H1"])["H1"], statistic))
    count, strength = (
        count_track(votes, source),
        np.abs(signal.amplitude(source, votes.state) / ASD) ** 2 * 2048,
    )
    expected = (
        count.weight
        @ expected_excess(strength, statistic, 2.5, 0.5)
        / votes.deviation(count.weight)
    )
    assert count.critical_ratio == pytest.approx(expected, abs=4 + 0.05 * expected)


@pytest.mark.system
@STATISTICS
@pytest.mark.parametrize("ratio", [6, 30, 3000])
def test_signals_pass_even_off_their_track_and_in_unequal_detectors(statistic, ratio):
    random = np.random.default_rng(ratio)
    for _ in range(3):
        source = with_ratio(random_source(random, GRID, 100.02), ratio, GRID)
        ffts = simulated(GRID, detectors=["H1", "V1"])
        ffts["V1"].data[:] *= 2
        for sfdb in ffts.values():
            inject(sfdb, [source])
        rough = replace(
            source,
            frequency=source.frequency + 0.15 / 2048,
            spindown=source.spindown + 0.4 * GRID.spindown_step,
        )
        assert verdict(ffts, rough, statistic).veto == ""


@STATISTICS
def test_a_signal_in_one_of_two_equal_detectors_fails_on_amplitude(statistic):
    ffts = simulated(GRID)
    inject(ffts["H1"], [SOURCE])
    assert verdict(ffts, SOURCE, statistic).veto == "amplitudes disagree"


@pytest.mark.system
@STATISTICS
def test_a_week_long_signal_passes_with_its_times(statistic):
    ffts = only_when(
        with_ratio(SOURCE, 150, GRID), lambda t: np.abs(t - START - 30 * DAY) < 3.5 * DAY
    )
    found = verdict(ffts, SOURCE, statistic)
    assert (found.veto, found.uneven) == ("", True)
    assert (np.array(found.window) - START) / DAY == pytest.approx([26.5, 33.5], abs=1)


@pytest.mark.system
@STATISTICS
def test_a_steady_signal_has_the_whole_run_for_its_window(statistic):
    found = verdict(simulated(GRID, [SOURCE]), SOURCE, statistic)
    assert (np.array(found.window) - START) / DAY == pytest.approx([0, 80], abs=0.1)


@STATISTICS
def test_detectors_that_see_it_in_different_weeks_fail_on_time(statistic):
    ffts = simulated(GRID)
    for day, sfdb in zip((20, 55), ffts.values(), strict=True):
        flaws = Flaws(start=START + day * DAY, end=START + (day + 7) * DAY)
        inject(sfdb, [replace(with_ratio(SOURCE, 150, GRID), flaws=flaws)])
    assert "detectors see it at different times" in verdict(ffts, SOURCE, statistic).veto


@pytest.mark.system
@STATISTICS
def test_a_signal_at_some_sidereal_hours_only_fails_on_the_antenna_pattern(statistic):
    source = replace(with_ratio(SOURCE, 100, GRID), dec=1.5)  # a steady pattern
    assert (
        verdict(only_when(source, lambda t: t / SIDEREAL_DAY % 1 < 0.25), source, statistic).veto
        == "no antenna pattern fits"
    )


@pytest.mark.system
@STATISTICS
def test_a_line_fails_on_doppler_or_on_the_list_but_not_if_only_crossed(statistic):
    ffts = simulated(GRID, [SOURCE])
    crossed = float(np.median(signal.track(SOURCE, calibrate(make_peakmap(ffts["H1"])).state)))
    for sfdb in ffts.values():
        add_line(sfdb, 100.04, 3)
        add_line(sfdb, crossed, 0.5)
    ra, dec = to_equatorial(from_ecliptic(1.0, 1.45))
    near_pole = replace(SOURCE, frequency=100.0406, spindown=0, ra=ra, dec=dec)
    near_pole = replace(
        near_pole,
        frequency=2 * 100.04
        - np.median(
            signal.track(
                replace(near_pole, frequency=100.04), calibrate(make_peakmap(ffts["H1"])).state
            )
        ),
    )
    assert "stronger without Doppler correction" in verdict(ffts, near_pole, statistic).veto
    assert "on a known line" in verdict(ffts, near_pole, statistic, [(100.039, 100.041)]).veto
    assert verdict(ffts, SOURCE, statistic, [(crossed, crossed)]).veto == ""
