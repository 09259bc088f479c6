"""From strain to interlaced FFTs (Sec. IV): gate, decimate, clean, window and transform."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fhough.arrays import Array, Complexes, Floats
from fhough.sfdb import glitches, long_fft
from fhough.sfdb.database import INTERLACED_TUKEY, MIN_LIVE, Sfdb, window, window_rms
from fhough.sfdb.segments import runs, union

PIECE = 512
"""Seconds of strain that are filtered and cleaned at once, at multiples of this in GPS time."""

PAD = 14
"""Seconds on both sides of a piece that absorb the filters' edge effects."""

_LENGTH = PIECE + 2 * PAD
_QUIETEST = 4e-6  # of the loudest: single precision then adds under 1e-4 to the noise's power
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


def _spectrum(samples: Floats, band: tuple[float, float], rate: int) -> Complexes:
    """The bins up to `rate` / 2: in single precision, unless that could show in the band."""
    end, single = rate * _LENGTH // 2 + 1, samples.astype(np.float32)
    bins = long_fft.rfft(single, 0, end)
    ours = bins[min(int(band[0] * _LENGTH), end - 1) : int(band[1] * _LENGTH) + 1]
    quiet = np.quantile(np.abs(ours[:: len(ours) // 2000 + 1]), 0.1)
    loud = max(single.max(), -single.min()) * len(samples) / math.sqrt(2 * end)
    return bins if quiet > _QUIETEST * loud else long_fft.rfft(samples, 0, end)


@functools.lru_cache(maxsize=1)
def _filters(band: tuple[float, float], rate: int, original: int) -> tuple[Floats, Floats]:
    """For a piece's bins: what decimates from the `original` rate, and the high-pass filter."""
    frequencies = np.arange(rate * _LENGTH // 2 + 1) / _LENGTH
    decimating = np.full(len(frequencies), rate / original)
    if rate < original:
        roll_off = np.clip((rate / 2 - frequencies) / (rate / 2 - band[1]), 0, 1)
        decimating *= np.sin(np.pi / 2 * roll_off) ** 2
    highpass = glitches.highpass_response(frequencies, glitches.cutoff_frequency(*band))
    return decimating.astype(np.float32), (highpass * (highpass > 1e-12)).astype(np.float32)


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
    spectrum = _spectrum(_gate(raw, live, strain.rate, taper), band, rate)
    decimating, highpass = _filters(band, rate, strain.rate)
    spectrum *= decimating
    if threshold is None:
        samples, events = long_fft.irfft(spectrum), np.empty(0, glitches.EVENT)
    else:
        highpassed = long_fft.irfft(spectrum * highpass)
        whole = highpass[min(int(band[0] * _LENGTH), len(highpass) - 1)] == 1  # all the band passes
        samples = highpassed if whole else long_fft.irfft(spectrum)
        steady = np.zeros(len(samples), bool)
        for first, end in np.rint((live + np.array([taper, -taper])) * rate).astype(int).clip(0):
            steady[first:end] = True
        events = glitches.remove_glitches(samples, highpassed, steady, start - PAD, rate, threshold)
    gate = _gate(np.ones(_LENGTH * _GATE_RATE), live, _GATE_RATE, taper)
    # A taper counts as half live.
    segments = np.clip(live + np.array([taper, -taper]) / 2 + start - PAD, start, start + PIECE)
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
    rate = min(2 * scipy.fft.next_fast_len(math.ceil(1.08 * band[1]), real=True), strain.rate)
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
        gate = _assemble({at: p.gate for at, p in present.items()}, _GATE_RATE, t_fft)
        live = min(float(np.mean((gate * gate_taper) ** 2)), 1.0)
        data = np.empty((0, bins.stop - bins.start), np.complex64)
        if live >= MIN_LIVE:
            samples = _assemble({at: p.samples for at, p in present.items()}, rate, t_fft)
            samples *= taper if samples.dtype == np.float32 else exact_taper
            data = long_fft.rfft(samples, bins.start, bins.stop)[None].astype(
                np.complex64, copy=False
            )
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


def _assemble(pieces: dict[float, Floats], rate: int, duration: int) -> Floats:
    """`duration` s of zeros with each piece laid in at its offset in seconds."""
    joined = np.zeros(rate * duration, np.result_type(*pieces.values()))
    for offset, piece in pieces.items():
        first = round(offset * rate)
        joined[max(first, 0) : first + len(piece)] = piece[max(-first, 0) : len(joined) - first]
    return joined
