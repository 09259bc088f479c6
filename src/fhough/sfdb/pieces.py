"""Some minutes of strain: gated and transformed once, then decimated and cleaned for each block."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fhough.arrays import Array, Complexes, Floats
from fhough.sfdb import glitches, long_fft
from fhough.sfdb.segments import coverage, difference, runs
from fhough.sfdb.thresholds import PAD, PIECE

GATE_RATE = 64
"""Hz; enough samples to add up a tapered gate."""

_LENGTH = PIECE + 2 * PAD
_QUIETEST = 4e-6  # of the loudest: single precision then adds under 1e-4 to the noise's power
_RATE_STEP = 128  # Hz; its multiples all fit one matrix of `long_fft`, with enough rows


@dataclass(frozen=True)
class Piece:
    """`PIECE` seconds of one block."""

    samples: Floats  # at the decimated rate
    gate: Floats  # at `GATE_RATE`
    segments: Floats
    events: Array


def decimated_rate(band: tuple[float, float], rate: int) -> int:
    """A rate (Hz), up to the strain's own, with room for a filter above the band."""
    steps = scipy.fft.next_fast_len(math.ceil(2.16 * band[1] / _RATE_STEP), real=True)
    return int(min(_RATE_STEP * steps, rate))


def _gate(samples: Floats, live: Floats, rate: int, taper: float) -> Floats:
    """Make samples 0 outside `live` (s), and let them fall to that over `taper` s at its ends."""
    done = 0
    for first, end in np.rint(live * rate).astype(int):
        samples[done:first], done = 0, end
        ramp = np.sin(np.pi / 2 * np.arange(min(round(taper * rate), end - first)) / (taper * rate))
        samples[first : first + len(ramp)] *= ramp**2
        samples[end - len(ramp) : end] *= ramp[::-1] ** 2
    samples[done:] = 0
    return samples


@functools.lru_cache(maxsize=8)
def _filters(band: tuple[float, float], rate: int, original: int, rows: int) -> Complexes:
    """Two for a piece's matrix of bins. Both decimate from `original` Hz; one also high-passes."""
    frequencies = long_fft.cycles(rate * _LENGTH, rows) / _LENGTH
    decimating = np.full(frequencies.shape, rate / original)
    if rate < original:
        roll_off = np.clip((rate / 2 - frequencies) / (rate / 2 - band[1]), 0, 1)
        decimating *= np.sin(np.pi / 2 * roll_off) ** 2
    highpass = glitches.highpass_response(frequencies, band)
    both = decimating * highpass * (highpass > 1e-12)
    return np.array([decimating, both], np.complex64)  # numpy multiplies like types fastest


class RawPiece:
    """The strain from `PAD` s before GPS `start` to as long after its piece, with NaN in gaps."""

    def __init__(self, samples: Floats, start: int, taper: float) -> None:
        """It overwrites `samples`, with a `taper` (s) that keeps the seismic wall from leaking."""
        self._start, self._rate, self._taper = start, len(samples) // _LENGTH, taper
        finite = np.isfinite(samples)
        self._empty = not finite[PAD * self._rate : -PAD * self._rate].any()
        self._live = np.array([[0.0, _LENGTH]]) if finite.all() else runs(finite) / self._rate
        self._samples = _gate(samples, self._live, self._rate, taper)
        self._rows = long_fft.rows_for(len(samples), _RATE_STEP * _LENGTH)

    @functools.cached_property
    def _single(self) -> tuple[Complexes, float]:
        """The matrix of bins in single precision, and the largest sample."""
        single = self._samples.astype(np.float32)
        largest = float(max(single.max(), -single.min()))
        return long_fft.to_matrix(single, self._rows), largest

    @functools.cached_property
    def _double(self) -> Complexes:
        return long_fft.to_matrix(self._samples, self._rows)

    def _spectrum(self, band: tuple[float, float], rate: int) -> Complexes:
        """The bins up to `rate` / 2: in single precision, unless that could show in the band."""
        (matrix, largest), columns = self._single, rate * _LENGTH // self._rows
        loud = largest * len(self._samples) / math.sqrt(rate * _LENGTH)
        first, last = (min(int(edge * _LENGTH / self._rows), columns // 2 - 1) for edge in band)
        ours = matrix[:, first : last + 1]
        quiet = np.quantile(np.abs(ours.flat[:: ours.size // 2000 + 1]), 0.1)
        return long_fft.lowest(matrix if quiet > _QUIETEST * loud else self._double, columns)

    def cleaned(self, band: tuple[float, float], threshold: float | None) -> Piece | None:
        """For a block's `band` (Hz), with or without its glitches; None if it has no data."""
        if self._empty:
            return None
        start, live, rows, ends = self._start, self._live, self._rows, np.array([1, -1])
        rate = decimated_rate(band, self._rate)
        spectrum = self._spectrum(band, rate)
        decimating, highpassing = _filters(band, rate, self._rate, rows)
        if threshold is None:
            samples = long_fft.from_matrix(spectrum * decimating, rows)
            events = np.empty(0, glitches.EVENT)
        else:
            samples = high = long_fft.from_matrix(spectrum * highpassing, rows)
            if np.float32(glitches.highpass_response(np.array(band[0]), band)) != 1:
                samples = long_fft.from_matrix(spectrum * decimating, rows)
            steady = np.zeros(len(samples), bool)
            for first, end in np.rint((live + ends * self._taper) * rate).astype(int).clip(0):
                steady[first:end] = True
            events = glitches.remove_glitches(samples, high, steady, start - PAD, rate, threshold)
        gate = _gate(np.ones(_LENGTH * GATE_RATE), live, GATE_RATE, self._taper)
        # A taper counts as half live.
        segments = np.clip(live + ends * self._taper / 2 + start - PAD, start, start + PIECE)
        if len(events):
            emptied = glitches.emptied(events)
            times = start - PAD + np.arange(len(gate)) / GATE_RATE
            gate *= 1 - coverage(emptied, times, 1 / GATE_RATE)
            segments = difference(segments, emptied)
        return Piece(
            samples[PAD * rate : -PAD * rate],
            gate[PAD * GATE_RATE : -PAD * GATE_RATE],
            segments,
            events[(events["start"] >= start) & (events["start"] < start + PIECE)],
        )
