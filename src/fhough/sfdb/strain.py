"""From strain to interlaced FFTs (Sec. IV): gate, decimate, clean, window and transform."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fhough.arrays import Array, Floats
from fhough.sfdb import glitches
from fhough.sfdb.database import INTERLACED_TUKEY, MIN_LIVE, Sfdb, window, window_rms
from fhough.sfdb.segments import runs, union

PIECE = 512
"""Seconds of strain that are filtered and cleaned at once, at multiples of this in GPS time."""

PAD = 14
"""Seconds on both sides of a piece that absorb the filters' edge effects."""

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


def _gate(live: Floats, n: int, rate: int, taper: float) -> Floats:
    """n samples that are 1 within `live` (s), fall to 0 over `taper` s at its ends, and stay 0."""
    gate = np.zeros(n)
    for first, end in np.rint(live * rate).astype(int):
        gate[first:end] = 1
        ramp = np.sin(np.pi / 2 * np.arange(min(round(taper * rate), end - first)) / (taper * rate))
        gate[first : first + len(ramp)] *= ramp**2
        gate[end - len(ramp) : end] *= ramp[::-1] ** 2
    return gate


def _clean_piece(
    strain: Strain,
    start: int,
    band: tuple[float, float],
    rate: int,
    taper: float,
    threshold: float | None,
) -> _Piece | None:
    """The piece at GPS `start`, decimated to `rate`; None if it has no data."""
    length = PIECE + 2 * PAD
    raw = strain.read(start - PAD, start + PIECE + PAD)
    finite = np.isfinite(raw)
    if not finite[PAD * strain.rate : -PAD * strain.rate].any():
        return None
    live = runs(finite) / strain.rate
    # The taper keeps the seismic wall from leaking up the band at a gap or the piece's own ends.
    raw[~finite] = 0
    raw *= _gate(live, len(raw), strain.rate, taper)
    spectrum = scipy.fft.rfft(raw)[: rate * length // 2 + 1] * (rate / strain.rate)
    frequencies = np.arange(len(spectrum)) / length
    if rate < strain.rate:
        roll_off = np.clip((rate / 2 - frequencies) / (rate / 2 - band[1]), 0, 1)
        spectrum *= np.sin(np.pi / 2 * roll_off) ** 2
    samples = scipy.fft.irfft(spectrum)
    events = np.empty(0, glitches.EVENT)
    if threshold is not None:
        spectrum *= glitches.highpass_response(frequencies, glitches.cutoff_frequency(*band))
        steady = _gate(live, len(samples), rate, taper) == 1
        events = glitches.remove_glitches(
            samples, scipy.fft.irfft(spectrum), steady, start - PAD, rate, threshold
        )
    # A taper counts as half live.
    segments = np.clip(live + np.array([taper, -taper]) / 2 + start - PAD, start, start + PIECE)
    return _Piece(
        samples[PAD * rate : -PAD * rate],
        _gate(live, length * _GATE_RATE, _GATE_RATE, taper)[PAD * _GATE_RATE : -PAD * _GATE_RATE],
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
    taper, gate_taper = (
        window(np.arange(n) / n, INTERLACED_TUKEY) / window_rms(INTERLACED_TUKEY)
        for n in (rate * t_fft, _GATE_RATE * t_fft)
    )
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
            samples *= taper
            data = (scipy.fft.rfft(samples)[None, bins] / rate).astype(np.complex64)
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
    joined = np.zeros(rate * duration)
    for offset, piece in pieces.items():
        first = round(offset * rate)
        joined[max(first, 0) : first + len(piece)] = piece[max(-first, 0) : len(joined) - first]
    return joined
