"""The signal of a source at a detector (Sec. II): h(t) = Re[amplitude(t) exp(2 pi i cycles(t))]."""

from dataclasses import replace

import numpy as np

from fhough.arrays import Complexes, Floats
from fhough.physics.antenna import antenna_pattern
from fhough.physics.coordinates import from_equatorial
from fhough.physics.drift import Drift
from fhough.physics.motion import DetectorState
from fhough.physics.parameters import cycles_at, frequency_at, named, spins_at, spins_of
from fhough.physics.source import Orbit, Source

SAME_TRACK = 1.0
"""Bins rms within which two tracks are one: the follow-up of either reaches the other."""


def direction_of(source: Source) -> Floats:
    """The unit vector (3,) towards the source."""
    return from_equatorial(source.ra, source.dec)


def _orbital_delay(orbit: Orbit, arrival: Floats) -> tuple[Floats, Floats]:
    """Light time across the orbit (s) and its rate of change, at barycentric `arrival` times."""
    e, rate = orbit.eccentricity, 2 * np.pi / orbit.period
    along = orbit.radius * np.sin(orbit.periastron_angle)
    across = orbit.radius * np.cos(orbit.periastron_angle) * np.sqrt(1 - e**2)
    mean_anomaly = rate * (arrival - orbit.periastron_time)
    anomaly = mean_anomaly + 0.85 * e * np.sign(np.sin(mean_anomaly))
    for _ in range(12):  # Newton's method on Kepler's equation, with the light time in it
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        delay = along * (cos - e) + across * sin
        change = rate * (across * cos - along * sin)
        slope = 1 - e * cos + change
        anomaly = anomaly - (anomaly - e * sin + rate * delay - mean_anomaly) / slope
    return delay, change / slope


def _source_time(source: Source, state: DetectorState) -> tuple[Floats, Floats]:
    """Time at the source since `ref_time` (s), and its rate against the detector's clock."""
    direction = direction_of(source)
    elapsed = (state.times - source.ref_time) + state.delay(direction)
    rate = state.doppler(direction)
    if source.orbit is None:
        return elapsed, rate
    delay, change = _orbital_delay(source.orbit, source.ref_time + elapsed)
    return elapsed - delay, rate * (1 - change)


def _astray(source: Source, t: Floats) -> tuple[Floats | float, Floats | float]:
    """What a star's flaws add to its phase (cycles) and frequency (Hz), at source times `t`."""
    if source.flaws is None:
        return 0.0, 0.0
    times, size = source.ref_time + t, source.flaws.wander / (2 * np.pi)
    wander = Drift.draw(np.random.default_rng(source.flaws.seed), 2, 100)
    phase, frequency = size * wander.at(times), size * wander.slope(times)
    for time, step in source.flaws.glitches:
        phase += step * np.maximum(times - time, 0)
        frequency += step * (times > time)
    return phase, frequency


def cycles(source: Source, state: DetectorState) -> Floats:
    """The phase (n,) at the detector, in cycles."""
    t, _ = _source_time(source, state)
    return cycles_at(spins_of(source), t) + source.phase / (2 * np.pi) + _astray(source, t)[0]


def track(source: Source, state: DetectorState) -> Floats:
    """The frequency (n,) at the detector, Hz."""
    t, rate = _source_time(source, state)
    return (frequency_at(spins_of(source), t) + _astray(source, t)[1]) * rate


def amplitude(source: Source, state: DetectorState) -> Complexes:
    """The complex amplitude (n,), F+ A+ - i Fx Ax. It equals the paper's H0 (H+ A+ + Hx Ax)."""
    plus, cross = antenna_pattern(state.arms, direction_of(source), source.psi)
    a_plus, a_cross = source.amplitudes
    return np.asarray(plus * a_plus - 1j * cross * a_cross)


def at_ref_time(source: Source, ref_time: float) -> Source:
    """The same source, described at another reference time."""
    spins, elapsed = spins_of(source), ref_time - source.ref_time
    phase = (source.phase + 2 * np.pi * float(cycles_at(spins, elapsed) % 1)) % (2 * np.pi)
    return replace(source, ref_time=ref_time, phase=phase, **named(spins_at(spins, elapsed)))


def track_distance(first: Source, second: Source, state: DetectorState) -> float:
    """The rms difference of two tracks, Hz: what data can tell two sources apart by."""
    return float(np.sqrt(np.mean((track(first, state) - track(second, state)) ** 2)))
