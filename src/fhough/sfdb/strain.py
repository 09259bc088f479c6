"""From strain to interlaced FFTs (Sec. IV): gate, decimate, clean, window and transform."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fhough.arrays import Array, Complexes, Floats
from fhough.sfdb import glitches, long_fft
from fhough.sfdb.database import INTERLACED_TUKEY, Sfdb, window, window_rms
from fhough.sfdb.segments import coverage, difference, runs, union
from fhough.sfdb.thresholds import MIN_LIVE

PIECE = 512
"""Seconds of strain that are filtered and cleaned at once, at multiples of this in GPS time."""

PAD = 14
"""Seconds on both sides of a piece that absorb the filters' edge effects."""

_LENGTH = PIECE + 2 * PAD
_QUIETEST = 4e-6  # of the loudest: single precision then adds under 1e-4 to the noise's power
_RATE_STEP = 32  # Hz; multiples of it give `long_fft` enough rows
_GATE_RATE = 64  # Hz; enough samples to add up a tapered gate


@dataclass(frozen=True)
class Strain:
    """One detector's strain, read on demand."""

    detector: str
    rate: int  # Hz
    read: Callable[[int, int], Floats]  # samples from one GPS second to another; NaN in gaps


@dataclass(frozen=True)
class _Piece:
    samples: Floats  # at the decimated rate
    gate: Floats  # at `_GATE_RATE`
    segments: Floats
    events: Array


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


def _spectrum(samples: Floats, band: tuple[float, float], rate: int, rows: int) -> Complexes:
    """The bins up to `rate` / 2: in single precision, unless that could show in the band."""
    single, columns = samples.astype(np.float32), rate * _LENGTH // rows
    loud = max(single.max(), -single.min()) * len(samples) / math.sqrt(rate * _LENGTH)
    matrix = long_fft.to_matrix(single, rows)
    first, last = (min(int(edge * _LENGTH / rows), columns // 2 - 1) for edge in band)
    ours = matrix[:, first : last + 1]
    quiet = np.quantile(np.abs(ours.flat[:: ours.size // 2000 + 1]), 0.1)
    if not quiet > _QUIETEST * loud:
        matrix = long_fft.to_matrix(samples, rows)
    return long_fft.lowest(matrix, columns)


@functools.lru_cache(maxsize=1)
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


def _clean_piece(
    strain: Strain,
    start: int,
    band: tuple[float, float],
    rate: int,
    taper: float,
    threshold: float | None,
) -> _Piece | None:
    """The piece at GPS `start`, decimated to `rate`; None if it has no data."""
    raw = strain.read(start - PAD, start + PIECE + PAD)
    finite = np.isfinite(raw)
    if not finite[PAD * strain.rate : -PAD * strain.rate].any():
        return None
    live = np.array([[0.0, _LENGTH]]) if finite.all() else runs(finite) / strain.rate
    # The taper keeps the seismic wall from leaking up the band at a gap or the piece's own ends.
    rows = long_fft.rows_for(len(raw), rate * _LENGTH)
    spectrum = _spectrum(_gate(raw, live, strain.rate, taper), band, rate, rows)
    decimating, highpassing = _filters(band, rate, strain.rate, rows)
    if threshold is None:
        samples = long_fft.from_matrix(spectrum * decimating, rows)
        events = np.empty(0, glitches.EVENT)
    else:
        highpassed = long_fft.from_matrix(spectrum * highpassing, rows)
        all_passes = np.float32(glitches.highpass_response(np.array(band[0]), band)) == 1
        samples = highpassed if all_passes else long_fft.from_matrix(spectrum * decimating, rows)
        steady = np.zeros(len(samples), bool)
        for first, end in np.rint((live + np.array([taper, -taper])) * rate).astype(int).clip(0):
            steady[first:end] = True
        events = glitches.remove_glitches(samples, highpassed, steady, start - PAD, rate, threshold)
    gate = _gate(np.ones(_LENGTH * _GATE_RATE), live, _GATE_RATE, taper)
    # A taper counts as half live.
    segments = np.clip(live + np.array([taper, -taper]) / 2 + start - PAD, start, start + PIECE)
    if len(events):
        emptied = glitches.emptied(events)
        times = start - PAD + np.arange(len(gate)) / _GATE_RATE
        gate *= 1 - coverage(emptied, times, 1 / _GATE_RATE)
        segments = difference(segments, emptied)
    return _Piece(
        samples[PAD * rate : -PAD * rate],
        gate[PAD * _GATE_RATE : -PAD * _GATE_RATE],
        segments,
        events[(events["start"] >= start) & (events["start"] < start + PIECE)],
    )


def strain_to_ffts(
    strain: Strain,
    interval: tuple[int, int],
    band: tuple[float, float],
    t_fft: int,
    glitch_threshold: float | None,
) -> Iterator[tuple[Sfdb, Array]]:
    """Yield, in time order, the FFTs that start in `interval` (GPS s) and the glitches removed.

    FFTs start at multiples of t_fft / 2 and cover `band` (Hz), up to the Nyquist frequency. They
    do not depend on how time is cut into intervals or files. An item holds one FFT or none.
    """
    steps = scipy.fft.next_fast_len(math.ceil(2.16 * band[1] / _RATE_STEP), real=True)
    rate = min(_RATE_STEP * steps, strain.rate)
    bins = slice(int(band[0] * t_fft), min(math.ceil(band[1] * t_fft) + 1, rate * t_fft // 2))
    exact_taper, gate_taper = (
        window(np.arange(n) / n, INTERLACED_TUKEY) / window_rms(INTERLACED_TUKEY)
        for n in (rate * t_fft, _GATE_RATE * t_fft)
    )
    exact_taper /= rate
    taper = exact_taper.astype(np.float32)
    gap_taper = min(2.0, t_fft / 8)
    pieces: dict[int, _Piece | None] = {}
    for k in range(math.ceil(2 * interval[0] / t_fft), math.ceil(2 * interval[1] / t_fft)):
        start = k * t_fft / 2
        needed = range(int(start // PIECE) * PIECE, math.ceil(start + t_fft), PIECE)
        pieces = {
            at: pieces[at]
            if at in pieces
            else _clean_piece(strain, at, band, rate, gap_taper, glitch_threshold)
            for at in needed
        }
        present = {at - start: piece for at, piece in pieces.items() if piece is not None}
        if not present:
            continue
        gate = _windowed({at: p.gate for at, p in present.items()}, _GATE_RATE, gate_taper)
        live = min(float(np.mean(gate**2)), 1.0)
        data = np.empty((0, bins.stop - bins.start), np.complex64)
        if live >= MIN_LIVE:
            series = {at: p.samples for at, p in present.items()}
            single = all(each.dtype == np.float32 for each in series.values())
            samples = _windowed(series, rate, taper if single else exact_taper)
            data = np.asarray(long_fft.rfft(samples, bins.start, bins.stop)[None], np.complex64)
        events = np.concatenate([piece.events for piece in present.values()])
        sfdb = Sfdb(
            detector=strain.detector,
            t_fft=float(t_fft),
            first_bin=bins.start,
            start=np.full(len(data), start),
            data=data,
            live=np.full(len(data), live),
            tukey=INTERLACED_TUKEY,
            segments=union(np.concatenate([piece.segments for piece in present.values()])),
        )
        yield sfdb, events[(events["start"] >= start) & (events["start"] < start + t_fft / 2)]


def _windowed(pieces: dict[float, Floats], rate: int, taper: Floats) -> Floats:
    """`taper` times the pieces, each at its offset in seconds; 0 where there is none."""
    joined = np.zeros(len(taper), taper.dtype)
    for offset, piece in pieces.items():
        first = round(offset * rate)
        where = slice(max(first, 0), first + len(piece))
        np.multiply(piece[max(-first, 0) : len(taper) - first], taper[where], out=joined[where])
    return joined
