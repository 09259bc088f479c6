"""A source's waveform within each FFT, and its injection into an SFDB."""

import functools

import numpy as np
import scipy.fft

from fhough.arrays import Complexes, Floats, Ints
from fhough.physics import signal
from fhough.physics.motion import detector_state
from fhough.physics.source import Source
from fhough.sfdb.database import SLICES, Sfdb, sample_phases, window, window_rms
from fhough.sfdb.segments import coverage
from fhough.sfdb.thresholds import HIDDEN_GAPS

# Phase and amplitude are smooth over an FFT: a polynomial through six points follows them.
_NODES = np.array([0, 3, 8, 16, 21, 24]) / 24
_INJECTED_BINS = SLICES


@functools.cache
def _interpolation(n: int) -> Floats:
    """The matrix (nodes, n) that takes values at the nodes to values at the samples."""
    powers = np.vander(sample_phases(n) - 0.5, len(_NODES))
    return np.asarray(np.linalg.solve(np.vander(_NODES - 0.5).T, powers.T))


def _unit_phasors(cycles: Floats) -> Complexes:
    """exp(2 pi i cycles) in single precision."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def phasors(cycles: Floats, first_bin: Ints, n: int) -> Complexes:
    """exp(i phase) at n samples of each FFT, from its nodes, moved down by its `first_bin`."""
    return _unit_phasors((cycles - first_bin[:, None] * _NODES) @ _interpolation(n))


class Sampler:
    """Evaluates waveforms within each of the FFTs that begin at `start` (n_fft,), GPS s."""

    def __init__(self, detector: str, start: Floats, t_fft: float) -> None:
        self.start, self.t_fft = start, t_fft
        self.nodes = detector_state(detector, (start[:, None] + _NODES * t_fft).ravel())

    def cycles(self, source: Source) -> Floats:
        """The phase (n_fft, nodes), less its whole cycles at each FFT's start."""
        cycles = signal.cycles(source, self.nodes).reshape(len(self.start), -1)
        # GPS times round to 0.2 microseconds: put back what each node lost.
        lost = _NODES * self.t_fft - (self.nodes.times.reshape(cycles.shape) - self.start[:, None])
        return np.asarray(cycles - np.floor(cycles[:, :1]) + lost * source.frequency)

    def amplitude(self, source: Source, n: int) -> Complexes:
        """The complex amplitude at n samples of each FFT."""
        at_nodes = signal.amplitude(source, self.nodes).reshape(len(self.start), -1)
        return np.asarray(at_nodes.astype(np.complex64) @ _interpolation(n).astype(np.complex64))


def strip_start(cycles: Floats, n: int) -> Ints:
    """The first of the n bins about a track in each FFT, from `Sampler.cycles`."""
    return np.asarray(np.rint(cycles[:, -1] - cycles[:, 0]), dtype=np.int64) - n // 2


def half_sample_shift(n: int) -> Complexes:
    """The factor by which bins differ because samples lie half a step into the FFT."""
    return _unit_phasors(np.arange(n) / (2 * n))


def signal_gate(
    segments: Floats, start: Floats, live: Floats, t_fft: float, tukey: float, n: int
) -> Floats:
    """The share of a signal (n_fft, n) that each sample of these FFTs holds.

    Where an FFT is less `live` than the segments show, its other gaps dim all of it alike.
    """
    gate = coverage(segments, start[:, None] + sample_phases(n) * t_fft, t_fft / n)
    power = window(sample_phases(n), tukey) ** 2
    listed = gate @ power / power.sum()
    hidden = (live < listed - HIDDEN_GAPS) | (gate.min(axis=1) > 0.999)
    return np.asarray(gate * np.where(hidden, live / listed.clip(1e-9), 1)[:, None])


class Adder:
    """Adds waves to an SFDB, in place, through its window, gaps and weights.

    If its data are a strip, `first_bins` (n_fft,) says where each FFT's begin.
    """

    def __init__(self, sfdb: Sfdb, first_bins: Ints | None = None) -> None:
        n, self._sfdb = _INJECTED_BINS, sfdb
        self._first_bins = sfdb.first_bin if first_bins is None else first_bins
        self.times = sfdb.start[:, None] + sample_phases(n) * sfdb.t_fft
        self.node_times = sfdb.start[:, None] + _NODES * sfdb.t_fft
        taper = window(sample_phases(n), sfdb.tukey) / window_rms(sfdb.tukey)
        gate = signal_gate(sfdb.segments, sfdb.start, sfdb.live, sfdb.t_fft, sfdb.tukey, n)
        self._weight = (gate * taper * sfdb.t_fft / (2 * n)).astype(np.float32)

    def add(self, cycles: Floats, amplitude: Complexes | Floats) -> None:
        """A wave whose phase is `cycles` at `node_times`, and its `amplitude` at `times`."""
        n, sfdb = _INJECTED_BINS, self._sfdb
        first = strip_start(cycles, n)
        columns = (first - self._first_bins)[:, None] + np.arange(n)
        inside = (columns >= 0) & (columns < sfdb.data.shape[1])
        if inside.any():
            samples = self._weight * amplitude * phasors(cycles, first, n)
            if sfdb.weights:
                samples *= sfdb.gain(first + n // 2)
            spectrum = scipy.fft.fft(samples) / half_sample_shift(n)
            sfdb.data[np.nonzero(inside)[0], columns[inside]] += spectrum[inside]


def inject(sfdb: Sfdb, sources: list[Source], first_bins: Ints | None = None) -> None:
    """Add the signals of `sources` to `sfdb`, as `Adder` does."""
    if not sources or not len(sfdb.start):
        return
    adder, sampler = Adder(sfdb, first_bins), Sampler(sfdb.detector, sfdb.start, sfdb.t_fft)
    for source in sources:
        amplitude = sampler.amplitude(source, _INJECTED_BINS)
        if flaws := source.flaws:
            amplitude *= (adder.times >= (flaws.start or 0)) & (adder.times < (flaws.end or np.inf))
        adder.add(sampler.cycles(source), amplitude)
