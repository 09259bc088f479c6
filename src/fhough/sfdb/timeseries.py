"""A band's complex time series from any SFDB, and FFTs of another length from that."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fhough.arrays import Complexes, Floats
from fhough.sfdb.database import INTERLACED_TUKEY, Sfdb, concatenate, window, window_rms
from fhough.sfdb.segments import coverage
from fhough.sfdb.thresholds import MIN_LIVE, MIN_WINDOW

EDGE_BINS = 4
"""Bins at each end of a band that `interlace` drops, because the band's edge dims them."""

_BATCH_SAMPLES = 2**21


@dataclass(frozen=True)
class TimeSeries:
    """The positive-frequency part of the strain in a band, sampled at the band's own rate.

    A wave A cos(phase) is (A / 2) exp(i phase). Frequencies alias modulo 1 / dt.
    """

    start: float  # GPS s
    dt: float  # s
    samples: Complexes  # (n,) 0 in gaps
    live: Floats  # (n,) the share of the noise power that each sample holds


def owned_intervals(start: Floats, t_fft: float) -> Floats:
    """For each FFT, the times (n, 2) since its start at which it is nearer than its neighbours."""
    half_step = np.minimum(np.diff(start), t_fft) / 2
    return np.column_stack([np.r_[0, t_fft / 2 - half_step], np.r_[t_fft / 2 + half_step, t_fft]])


def unwindowing(offsets: Floats, owned: Floats, t_fft: float, tukey: float) -> Floats:
    """The factor that turns samples of an inverse FFT into strain; 0 where another FFT is better.

    `offsets` (n_fft, n) or (n,) are seconds since each FFT's start, and `owned` is (n_fft, 2).
    """
    taper = window(offsets / t_fft, tukey)
    usable = (offsets >= owned[:, :1]) & (offsets < owned[:, 1:]) & (taper > MIN_WINDOW)
    return np.where(usable, window_rms(tukey) / np.maximum(taper, MIN_WINDOW), 0.0)


def recoverable(start: Floats, t_fft: float, tukey: Floats) -> Floats:
    """The times (n, 2) in GPS s that can be unwindowed, of FFTs with a window each."""
    lost = t_fft * tukey * math.asin(math.sqrt(MIN_WINDOW)) / math.pi
    return np.column_stack([start + lost, start + t_fft - lost])


def time_series(sfdb: Sfdb, start: float, end: float, dt: float) -> TimeSeries:
    """The band of `sfdb` from `start` to `end`, in GPS s.

    `dt` (s) must divide `sfdb.t_fft` into at least as many samples as there are bins.
    """
    return _time_series(sfdb, np.full(len(sfdb.start), sfdb.tukey), start, end, dt)


def _time_series(sfdb: Sfdb, tukey: Floats, start: float, end: float, dt: float) -> TimeSeries:
    """For FFTs with a window (n_fft,) each."""
    length, n_bins = round(sfdb.t_fft / dt), sfdb.data.shape[1]
    if length < n_bins or not math.isclose(length * dt, sfdb.t_fft):
        raise ValueError(f"dt = {dt} s must divide {sfdb.t_fft} s into {n_bins} samples or more")
    n = round((end - start) / dt)
    samples, live = np.zeros(n, np.complex64), np.zeros(n)
    gate = coverage(sfdb.segments, start + dt * np.arange(n), dt)
    bins = sfdb.first_bin + np.arange(n_bins)
    owned = owned_intervals(sfdb.start, sfdb.t_fft)
    spectrum = np.zeros(length, np.complex64)
    for i in np.flatnonzero((sfdb.start < end) & (sfdb.start + sfdb.t_fft > start)):
        first = math.ceil((sfdb.start[i] - start) / dt)
        lag = (start - sfdb.start[i]) + first * dt  # FFTs need not start on a sample
        shift = np.exp(2j * np.pi * (bins * lag / sfdb.t_fft % 1)) if lag else 1
        spectrum[bins % length] = sfdb.data[i] * shift
        factor = unwindowing(lag + dt * np.arange(length), owned[[i]], sfdb.t_fft, tukey[i])[0]
        used = np.flatnonzero(factor)
        used = used[(first + used >= 0) & (first + used < n)]
        samples[first + used] = scipy.fft.ifft(spectrum)[used] * factor[used] / dt
        # A partly filled FFT whose gaps the segments do not show (SFDB09) has them somewhere.
        hidden_gaps = sfdb.live[i] < 1 and coverage(sfdb.segments, sfdb.times[i], sfdb.t_fft) == 1
        live[first + used] = sfdb.live[i] if hidden_gaps else 1
    return TimeSeries(start, dt, samples * gate.astype(np.float32), live * gate)


def interlace(parts: Iterable[Sfdb], t_fft: int) -> Iterator[Sfdb]:
    """Windowed, half-overlapping FFTs of `t_fft` s from consecutive parts of a database.

    They start at multiples of t_fft / 2 in GPS time. Each part may have a window of its own.
    Memory does not grow with the run.
    """
    held: Sfdb | None = None
    tukey = np.empty(0)  # of each FFT held
    done = -math.inf  # every FFT that starts before this has been made
    for part in parts:
        held = part if held is None else concatenate([held, part])
        tukey = np.append(tukey, np.full(len(part.start), part.tukey))
        if len(held.start):
            # Who owns the times after the last FFT's middle depends on the FFT to come.
            settled = held.times[-1] - t_fft
            yield from _transform(held, tukey, t_fft, done, settled)
            done = max(done, settled)
            needed = held.start + 2 * held.t_fft > done
            held, tukey = held.rows(needed), tukey[needed]
    if held is not None and len(held.start):
        yield from _transform(held, tukey, t_fft, done, held.start[-1] + held.t_fft)


def _transform(old: Sfdb, tukey: Floats, t_fft: int, begin: float, end: float) -> Iterator[Sfdb]:
    """The interlaced FFTs that start in [begin, end)."""
    common = math.gcd(round(old.t_fft), t_fft)
    n_old = old.data.shape[1]
    dt = common / 2 ** max(1, math.ceil(math.log2(n_old / old.t_fft * common)))
    length, hop = round(t_fft / dt), t_fft / 2
    first_bin = math.ceil((old.first_bin + EDGE_BINS) * t_fft / old.t_fft)
    last_bin = int((old.first_bin + n_old - 1 - EDGE_BINS) * t_fft / old.t_fft)
    bins = np.arange(first_bin, last_bin + 1)
    taper = window(np.arange(length) / length, INTERLACED_TUKEY) / window_rms(INTERLACED_TUKEY)
    first, last = math.ceil(max(begin, old.start[0] - t_fft) / hop), math.ceil(end / hop)
    batch = max(2 * _BATCH_SAMPLES // length, 1)
    for k in range(first, last, batch):
        start = hop * np.arange(k, min(k + batch, last))
        series = _time_series(old, tukey, start[0], start[-1] + t_fft, dt)
        samples, live = (
            np.lib.stride_tricks.sliding_window_view(values, length)[:: length // 2]
            for values in (series.samples, series.live)
        )
        share = np.einsum("ij,j->i", live, taper**2) / length
        kept = share >= MIN_LIVE
        data = scipy.fft.fft(samples[kept] * (dt * taper).astype(np.float32))[:, bins % length]
        yield Sfdb(
            detector=old.detector,
            t_fft=float(t_fft),
            first_bin=first_bin,
            start=start[kept],
            data=data,
            live=np.minimum(share[kept], 1),
            tukey=INTERLACED_TUKEY,
            segments=old.segments,
        )
