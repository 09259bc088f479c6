"""The verdict on tracks that stop growing, and on typed ones that are too weak for a search."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Vetoes
from fhough.followup.baseband import Recording
from fhough.followup.given_track import follow_given
from fhough.followup.side_lobes import one_row_each
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import calibrate
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.physics.source import Flaws
from fhough.report.text import growth_text
from fhough.sfdb.waveform import inject

from support.followup import followed, recordings, scope, with_two_f
from support.simulation import DAY, START, add_line, grid_for, random_source, simulated, with_ratio

GRID = grid_for((100, 100.05), 2048, 40)
SOURCE = with_ratio(random_source(np.random.default_rng(5), GRID, 100.02, dec=0.4), 30, GRID)
WANDERING = replace(SOURCE, flaws=Flaws(wander=60))


@pytest.mark.system
@pytest.mark.parametrize("detectors", [("H1", "L1"), ("H1", "V1"), ("L1",)])
def test_a_wandering_phase_survives_and_says_how_far_it_grew(detectors):
    row = followed(simulated(GRID, [WANDERING], detectors), SOURCE, GRID)
    assert (row.status, row.h0) == ("survived", None)
    assert row.t_fft < row.coherence_time < 10 * DAY
    assert row.coherent_share < 0.3
    assert "of its power is coherent over the run" in growth_text(row)


def test_a_glitch_survives():
    source = replace(SOURCE, flaws=Flaws(glitches=((START + 22 * DAY, 1e-4),)))
    assert followed(simulated(GRID, [source]), SOURCE, GRID).survived


def test_detectors_whose_phases_wander_apart_do_not():
    ffts = simulated(GRID)
    for seed, sfdb in enumerate(ffts.values()):
        inject(sfdb, [replace(SOURCE, flaws=Flaws(wander=60, seed=seed))])
    assert followed(ffts, SOURCE, GRID).veto.endswith("detectors do not agree in phase")


@pytest.mark.system
def test_nor_does_a_line_in_one_detector_that_follows_the_track_but_for_its_daily_shift():
    ffts = simulated(GRID, detectors=["H1"])
    days = START + 86164 * np.arange(-1, 42)
    track = signal.track(SOURCE, detector_state("H1", days))
    add_line(ffts["H1"], lambda t: np.interp(t, days, track), 4)
    assert followed(ffts, SOURCE, GRID).veto.endswith("no daily Doppler pattern")


@pytest.mark.system
def test_side_lobes_of_an_imperfect_clock_are_folded_and_a_neighbour_is_not():
    other = replace(WANDERING, frequency=100.032, h0=SOURCE.h0 / 1.5)
    loud = replace(WANDERING, h0=3 * SOURCE.h0)
    lobe = replace(SOURCE, spindown=SOURCE.spindown + 6 * GRID.spindown_step)
    ffts = simulated(GRID, [loud, other])
    rows = [replace(followed(ffts, each, GRID), cr=30.0) for each in (loud, other)]
    weak = replace(rows[1].at(lobe), cr=25.0)
    folded = one_row_each([*rows, weak], "H1", [GRID.interval])
    vetoes = {row.frequency: row.veto[:9] for row in folded}
    assert [vetoes[row.frequency] for row in (*rows, weak)] == ["", "", "side lobe"]


@pytest.mark.system
def test_h0_of_a_very_loud_signal_has_no_bias():
    """Noise moves h0 by 1% here, and the same noise with the other sign moves it back."""
    source, found = with_two_f(replace(SOURCE, cos_iota=-0.5), 48_000, GRID), []
    for sign in (1, -1):
        ffts = simulated(GRID)
        for sfdb in ffts.values():
            sfdb.data[:] *= sign
            inject(sfdb, [source])
        found.append(followed(ffts, source, GRID, np.random.default_rng(0)).h0)
    assert np.mean(found) == pytest.approx(source.h0, rel=0.005, abs=0)


def test_typed_parameters_survive_at_2f_80_and_an_empty_track_does_not():
    source = with_two_f(SOURCE, 80, GRID)
    data = recordings(simulated(GRID, [source]))
    row = follow_given(source, data, [np.empty((0, 2))] * 2, scope(), 1e-4)
    assert row.steady
    assert row.typed_two_f == pytest.approx(84, abs=4 * np.sqrt(8 + 4 * 80))
    assert row.typed_two_f <= row.nearby_two_f < row.typed_two_f + 20
    empty = follow_given(
        replace(source, frequency=100.04), data, [np.empty((0, 2))] * 2, scope(), 1e-4
    )
    assert empty.veto.startswith("did not grow")
    assert empty.two_f == empty.typed_two_f < empty.nearby_two_f < 35


@pytest.mark.system
@pytest.mark.parametrize(("bins", "strength"), [(3, 0.5), (0, 100)])
def test_a_line_beside_or_across_a_weak_typed_signal_does_not_veto_it(bins, strength):
    source = with_two_f(replace(SOURCE, spindown=0.0, ra=4.9, dec=1.0), 200, GRID)
    ffts = simulated(GRID, [source])
    track = signal.track(source, detector_state("H1", ffts["H1"].times))
    add_line(ffts["H1"], track.max() + bins / 2048, strength)
    data = [
        Recording(
            name, x, calibrate(apply_vetoes(make_peakmap(x), Vetoes()), automatic_vetoes=False)
        )
        for name, x in ffts.items()
    ]
    assert follow_given(source, data, [np.empty((0, 2))] * 2, scope(), 1e-4).veto == ""


@pytest.mark.system
def test_a_typed_signal_that_ends_gets_its_times_and_its_own_h0():
    source = replace(SOURCE, flaws=Flaws(end=START + 22 * DAY))
    data = recordings(simulated(GRID, [source]))
    row = follow_given(SOURCE, data, [np.empty((0, 2))] * 2, scope(), 1e-4)
    assert (row.survived, row.steady) == (True, False)
    assert row.power_end == pytest.approx(source.flaws.end, abs=DAY)
    assert row.h0 == pytest.approx(source.h0, abs=4 * row.h0_error)
    assert row.coherent_share == pytest.approx(22 / 40, abs=0.08)
