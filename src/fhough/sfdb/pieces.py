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
_CREST = 10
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
    """Two for a piece's matrix of bins. Both keep the band, and decimate from `original` Hz.

    The second also high-passes, for the search for glitches.
    """
    frequencies = long_fft.cycles(rate * _LENGTH, rows) / _LENGTH
    decimating = np.full(frequencies.shape, rate / original)
    if rate < original:
        roll_off = np.clip((rate / 2 - frequencies) / (rate / 2 - band[1]), 0, 1)
        decimating *= np.sin(np.pi / 2 * roll_off) ** 2
    if band[0]:  # the seismic wall would call for double precision in every later step
        decimating *= np.sin(np.pi / 2 * np.clip(frequencies / (0.4 * band[0]) - 1, 0, 1)) ** 2
    highpass = glitches.highpass_response(frequencies, band)
    both = decimating * highpass * (highpass > 1e-12)
    return np.array([decimating, both], np.complex64)  # numpy multiplies like types fastest


def _rms(bins: Complexes) -> float:
    return math.sqrt(np.vdot(bins, bins).real / bins.size)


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

    def _filtered(self, band: tuple[float, float], rate: int, response: Complexes) -> Floats:
        """The samples at a `rate`. A transform is in single precision, unless that could show."""
        (matrix, largest), columns = self._single, rate * _LENGTH // self._rows
        first, last = (min(int(edge * _LENGTH / self._rows), columns // 2 - 1) for edge in band)
        ours = matrix[:, first : last + 1]
        quiet = float(np.quantile(np.abs(ours.flat[:: ours.size // 2000 + 1]), 0.1))
        single = quiet > _QUIETEST * largest * len(self._samples) / math.sqrt(rate * _LENGTH)
        bins = long_fft.lowest(matrix if single else self._double, columns) * response
        # The largest sample may be some times the rms, which is all that the bins tell.
        if not single and quiet * rate / self._rate > _QUIETEST * _CREST * _rms(bins):
            bins = bins.astype(np.complex64)
        return long_fft.from_matrix(bins, self._rows)

    def cleaned(self, band: tuple[float, float], threshold: float | None) -> Piece | None:
        """For a block's `band` (Hz), with or without its glitches; None if it has no data."""
        if self._empty:
            return None
        start, live, rows, ends = self._start, self._live, self._rows, np.array([1, -1])
        rate = decimated_rate(band, self._rate)
        decimating, highpassing = _filters(band, rate, self._rate, rows)
        if threshold is None:
            samples = self._filtered(band, rate, decimating)
            events = np.empty(0, glitches.EVENT)
        else:
            samples = high = self._filtered(band, rate, highpassing)
            if np.float32(glitches.highpass_response(np.array(band[0]), band)) != 1:
                samples = self._filtered(band, rate, decimating)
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
            gate *= np.sqrt(1 - coverage(emptied, times, 1 / GATE_RATE))  # its squares are summed
            segments = difference(segments, emptied)
        return Piece(
            samples[PAD * rate : -PAD * rate],
            gate[PAD * GATE_RATE : -PAD * GATE_RATE],
            segments,
            events[(events["start"] >= start) & (events["start"] < start + PIECE)],
        )
