import numpy as np
import pytest

from fhough.physics import signal
from fhough.physics.antenna import antenna_pattern
from fhough.physics.motion import detector_state
from fhough.physics.source import Orbit, Source

from support.simulation import START

STATE = detector_state("H1", START + np.linspace(0, 3e6, 50))


@pytest.mark.parametrize("cos_iota", [-1, -0.3, 0, 0.6, 1])
def test_both_parametrisations_give_one_waveform(cos_iota):
    source = Source(100, 0, 1, 0.4, START, h0=2.0, cos_iota=cos_iota, psi=0.6)
    a, b = antenna_pattern(STATE.arms, signal.direction_of(source))
    cos, sin = np.cos(2 * source.psi), np.sin(2 * source.psi)
    big_h0, eta = np.sqrt(1 + 6 * cos_iota**2 + cos_iota**4), -2 * cos_iota / (1 + cos_iota**2)
    ellipse = (cos - 1j * eta * sin) * a + (sin + 1j * eta * cos) * b  # the paper's first form
    assert big_h0 * ellipse / np.hypot(1, eta) == pytest.approx(signal.amplitude(source, STATE))


@pytest.mark.parametrize("orbit", [None, Orbit(8e4, 2.3, 0.4, 1.0, START)])
def test_track_is_the_rate_of_the_phase(orbit):
    source = Source(500, -3e-9, 1, 0.4, START, spindown2=1e-17, orbit=orbit)
    early, late = (signal.cycles(source, detector_state("H1", STATE.times + s)) for s in (-4, 4))
    assert signal.track(source, STATE) == pytest.approx((late - early) / 8, abs=1e-6)


def test_reference_time_does_not_change_the_signal():
    source = Source(500, -3e-9, 1, 0.4, START, phase=1.0, spindown2=1e-17)
    apart = signal.cycles(signal.at_ref_time(source, START + 5e6), STATE) - signal.cycles(
        source, STATE
    )
    assert np.abs(apart - np.rint(apart)).max() < 1e-4
