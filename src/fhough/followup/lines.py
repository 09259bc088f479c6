"""Instrumental lines, as they look in data that were heterodyned to a track."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.fft

from fhough.arrays import Complexes, Floats
from fhough.followup.baseband import Baseband, Samples, span_of
from fhough.physics import signal
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.motion import detector_state
from fhough.physics.source import Source

Line = Callable[[Source, str, Floats], Floats]

_STEPS = 16  # to an FFT, in the series whose spectra are taken


def steady(source: Source, detector: str, times: Floats) -> Floats:
    """The cycles by which a track runs ahead of its own median frequency at the detector."""
    state = detector_state(detector, times)
    cycles, median = signal.cycles(source, state), np.median(signal.track(source, state))
    return np.asarray(cycles - cycles[0] - median * (times - times[0]))


def drifting(source: Source, detector: str, times: Floats) -> Floats:
    """The same for a line that follows the track but for its daily Doppler shift."""
    before, now, after = (
        detector_state(detector, times + k * SIDEREAL_DAY / 2).position for k in (-1, 0, 1)
    )
    return np.asarray(
        source.frequency * (now / 2 - (before + after) / 4) @ signal.direction_of(source)
    )


def spectra(
    samples: Samples, turns: Complexes, t_fft: float, origin: float, length: float
) -> Floats:
    """Power (n_segments, n_frequencies), as in 2F, of samples times `turns`, within eight bins."""
    dt, (segment, since) = t_fft / _STEPS, np.divmod(samples.times - origin, length)
    series = np.zeros((int(segment[-1]) + 1, int(length / dt) + 2), complex)
    np.add.at(
        series, (segment.astype(int), np.rint(since / dt).astype(int)), samples.values * turns
    )
    weights = np.bincount(segment.astype(int), samples.weights)[:, None]
    spectrum = scipy.fft.fft(series, scipy.fft.next_fast_len(4 * series.shape[1]))
    return np.asarray(np.abs(spectrum) ** 2 / weights.clip(1e-300))


def turns_of(baseband: Baseband, source: Source, line: Line) -> Complexes:
    """What makes a line constant in data that were heterodyned to a track."""
    times = np.append(baseband.times[::8], baseband.times[-1])
    ahead = np.interp(baseband.times, times, line(source, baseband.detector, times))
    return np.asarray(np.exp(2j * np.pi * ahead))


def stays(baseband: Baseband, source: Source) -> bool:
    """Whether the track spends much of its time at one frequency, so that a line could hold it."""
    sample = baseband.times[:: len(baseband.times) // 1000 + 1]
    track = signal.track(source, detector_state(baseband.detector, sample))
    return bool(np.mean(np.abs(track - np.median(track)) < 2 / baseband.t_fft) >= 0.3)


def without_line(samples: Samples, baseband: Baseband, source: Source) -> Samples:
    """A track's samples less the strongest constant frequency within a bin of its median."""
    turns, t_fft = turns_of(baseband, source, steady), baseband.t_fft
    (power,) = spectra(samples, turns, t_fft, samples.times[0], span_of([baseband]))
    offsets = scipy.fft.fftfreq(len(power), t_fft / _STEPS)
    offset = offsets[np.argmax(power * (np.abs(offsets) < 1 / t_fft))]
    line = np.exp(2j * np.pi * offset * (samples.times - samples.times[0])) * turns.conj()
    amplitude = np.vdot(line, samples.values) / samples.weights.sum()
    return replace(samples, values=samples.values - amplitude * samples.weights * line)
