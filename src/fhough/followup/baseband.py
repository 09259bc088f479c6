"""The band's time series about a candidate, heterodyned so that its signal would be constant."""

import copy
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
import scipy.fft

from fhough.arrays import Array, Bools, Complexes, Floats, Ints
from fhough.followup import thresholds
from fhough.followup.removal import remove_tracks, share_left
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics.source import Source
from fhough.sfdb.database import SLICES, Sfdb, Weights, in_slices, sample_phases, window
from fhough.sfdb.timeseries import owned_intervals, unwindowing
from fhough.sfdb.waveform import (
    Sampler,
    half_sample_shift,
    inject,
    phasors,
    signal_gate,
    strip_start,
)
from fhough.statistics.number_count import crossed_lines

_BINS = 32  # about the track; they hold over 99% of a signal's power
REACH = (_BINS + SLICES) // 2
"""Bins from a track, within which a signal that is added changes its data."""

_TRACK = slice(_BINS // 2 - 1, _BINS // 2 + 2)
_NEAR = slice(_BINS // 2 - 2, _BINS // 2 + 3)
_QUIET = 8  # bins at each end of those, where the noise level is checked
_CLIP = 6.0  # of equalised power, in that check
_SPENT = 0.01  # of a bin; one that lost more with a louder track would bias that check

Window = tuple[float, float]  # GPS s


class Strips(Protocol):
    """An SFDB in memory or on disk."""

    @property
    def segments(self) -> Floats:
        """Live time (n, 2), GPS s."""

    @property
    def start(self) -> Floats:
        """Of each FFT, GPS s."""

    def strip(self, first_bins: Ints, n: int) -> Complexes:
        """n bins from a first bin of each FFT's own."""

    def gain(self, bins: Ints) -> Floats:
        """What the weights made of a star in each slice of each FFT, at a bin of its own."""


@dataclass(frozen=True)
class Samples:
    """Data weighted for a matched filter: a signal has mean `values` = `weights` x amplitude."""

    times: Floats  # (n,) GPS s, in order
    values: Complexes  # (n,) 2 z dt / S; noise has variance 2 x weights
    weights: Floats  # (n,) dt / S

    def binned(self, origin: float, length: float) -> "Samples":
        """Sums over intervals of `length` s from `origin`."""
        starts = np.flatnonzero(np.diff((self.times - origin) // length, prepend=-np.inf))
        weights = np.add.reduceat(self.weights, starts)
        times = origin + np.add.reduceat(self.weights * (self.times - origin), starts) / weights
        return Samples(times, np.add.reduceat(self.values, starts), weights)


class Recording:
    """One dataset's FFTs, with what their peakmap knows of noise and vetoes.

    Signals are `added` to each strip that is read, since a year's FFTs would not fit in memory.
    """

    def __init__(self, name: str, sfdb: Strips, votes: Votes, added: Sequence[Source] = ()) -> None:
        self.name, self.sfdb, self.votes, self.added = name, sfdb, votes, added
        self._removed: Sequence[Source] = ()

    def without(self, stars: Sequence[Source], tracks: Sequence[Source] = ()) -> "Recording":
        """The same with the signals of `stars` subtracted, and whatever lies on `tracks`."""
        other = copy.copy(self)  # it shares what is cached
        other.added = [*self.added, *(replace(star, h0=-star.h0) for star in stars)]
        other._removed = tracks
        return other

    def _of_kept(self, read: Callable[[Ints], Array], bins: Ints) -> Array:
        """What the SFDB has at `bins` (n_fft,) of the FFTs that the peakmap kept."""
        start, kept = self.sfdb.start, self.votes.peakmap.start
        nearest = np.searchsorted(kept, start).clip(max=len(kept) - 1)
        return np.asarray(read(bins[nearest])[np.searchsorted(start, kept)])

    def strip(self, first_bins: Ints) -> tuple[Complexes, Complexes]:
        """The bins about a track (n_fft, `_BINS`), and the waves that `remove_tracks` took."""
        data = self._of_kept(functools.partial(self.sfdb.strip, n=_BINS), first_bins)
        taken: Complexes = np.empty((0, *data.shape), complex)
        if self.added or self._removed:
            kept, gain = self.votes.peakmap, self.gain(first_bins)[:, None]
            weights = Weights(np.empty(0, np.int64), gain, kept.weight[:, None])
            ffts = kept.detector, kept.t_fft, 0, kept.start, data, kept.live, kept.tukey
            inject(strip := Sfdb(*ffts, self.sfdb.segments, weights), list(self.added), first_bins)
            taken = remove_tracks(strip, first_bins, map(self.sampler.cycles, self._removed))
        return data, taken

    def gain(self, first_bins: Ints) -> Floats:
        """`Weights.gain` (n_fft, n_slices) in those."""
        return self._of_kept(self.sfdb.gain, first_bins + _BINS // 2)

    @functools.cached_property
    def sampler(self) -> Sampler:
        """Evaluates waveforms within the FFTs."""
        peakmap = self.votes.peakmap
        return Sampler(peakmap.detector, peakmap.start, peakmap.t_fft)

    @functools.cached_property
    def layout(self) -> tuple[Floats, Floats, Floats]:
        """For each FFT's samples (n_fft, n): the time, the unwindowing factor, the live share."""
        peakmap = self.votes.peakmap
        offsets = sample_phases(_BINS) * peakmap.t_fft
        owned = owned_intervals(peakmap.start, peakmap.t_fft)
        factor = unwindowing(offsets, owned, peakmap.t_fft, peakmap.tukey)
        times = peakmap.start[:, None] + offsets
        gate = signal_gate(
            self.sfdb.segments, peakmap.start, peakmap.live, peakmap.t_fft, peakmap.tukey, _BINS
        )
        return times, factor, gate


def _noise_correction(ratio: Floats) -> Floats:
    """The true noise over the peakmap's (n_fft,), from equalised strips that are 0 without data.

    That estimate is biased near a loud signal, and misses bursts that are narrow in frequency.
    """
    quiet = np.hstack([ratio[:, :_QUIET], ratio[:, -_QUIET:]])
    if np.count_nonzero(quiet) < 100:
        return np.ones(len(ratio))
    level = np.median(quiet[quiet > 0]) / np.log(2)
    own = quiet.sum(axis=1) / np.count_nonzero(quiet, axis=1).clip(1)
    burst = (own > thresholds.BURST * level) & (
        np.median(quiet, axis=1) > level
    )  # not just one line
    steady = quiet[~burst[:, None] & (quiet > 0)]
    usual = np.minimum(steady, _CLIP * level).mean() / (1 - np.exp(-_CLIP))
    return np.asarray(np.where(burst, own, usual))


class _Strip(NamedTuple):
    """One recording's bins about a track."""

    first: Ints  # (n_fft,) the first bin of each
    data: Complexes  # (n_fft, `_BINS`)
    noise: Floats  # (n_fft,) 1/Hz, by the peakmap
    ratio: Floats  # (n_fft, `_BINS`) equalised power; 0 where a bin is vetoed
    taken: Complexes  # as `Recording.strip` gives it

    @classmethod
    def of(cls, recording: Recording, source: Source) -> "_Strip":
        votes, peakmap = recording.votes, recording.votes.peakmap
        first = strip_start(recording.sampler.cycles(source), _BINS)
        columns = (first[:, None] + np.arange(_BINS) - peakmap.first_bin) * peakmap.cells_per_bin
        present = (columns >= 0) & (columns < votes.cells.shape[1])
        present &= np.take_along_axis(votes.cells, columns * present, axis=1) != MISSING
        present &= ~crossed_lines(votes, columns[:, _BINS // 2])[columns * present]
        data, taken = recording.strip(first)
        data = data.astype(complex)
        noise = peakmap.noise_at((first + _BINS // 2) / peakmap.t_fft)
        ratio = 2 * np.abs(data) ** 2 / (peakmap.t_fft * peakmap.live * noise)[:, None]
        return cls(first, data, noise, ratio * present * (votes.sensitivity > 0)[:, None], taken)

    def on_track(self, share: float) -> float:
        """The power on the track that this share of the FFTs stay below."""
        power = self.ratio[:, _TRACK].max(axis=1)
        return float(np.quantile(power[power > 0], share)) if power.any() else 0.0


class Baseband:
    """The data within a few bins of a track."""

    def __init__(self, recording: Recording, strip: _Strip, loudest: float, part: Window) -> None:
        peakmap = recording.votes.peakmap
        self.name, self.detector = recording.name, peakmap.detector
        self.t_fft = peakmap.t_fft  # s, of the stored FFTs
        self._sampler, self._first = recording.sampler, strip.first
        present = (strip.ratio > 0) & (strip.ratio < loudest)
        usable = np.asarray(present[:, _TRACK].all(axis=1))
        judged = present & (np.sum(np.abs(strip.taken) ** 2, axis=0) < _SPENT) & usable[:, None]
        noise = strip.noise * (correction := _noise_correction(strip.ratio * judged))

        times, factor, gate = recording.layout
        seconds = self.t_fft / _BINS * gate * (factor > 0)
        inverse_noise = (usable / noise)[:, None]
        inside = (times >= part[0]) & (times < part[1])
        near = strip.ratio[:, _NEAR] / correction[:, None]
        counts = (near > 0) * (2 * np.sum(seconds * inside, axis=1) / self.t_fft)[:, None]
        # As in 2F: all the power about the track that is surely no noise, the loud bins' too.
        self.nearby_power = float(np.sum(counts * (near - 1)) - 3 * np.linalg.norm(counts))
        gain = in_slices(recording.gain(strip.first), _BINS)
        weights = seconds * gain * inverse_noise * inside
        self._kept: Bools = weights > 0
        values = scipy.fft.ifft(strip.data * present * half_sample_shift(_BINS)) * (
            2 * factor * inverse_noise
        )
        self._values = values[self._kept]
        self.times, self._weights = times[self._kept], weights[self._kept]
        self._taken = scipy.fft.ifft(strip.taken * half_sample_shift(_BINS), norm="ortho")
        self._envelope = gate * gain * window(sample_phases(_BINS), peakmap.tukey)

    def heterodyned(self, source: Source) -> Samples:
        """The samples with the phase of `source`, which is near the track, taken out."""
        turns = phasors(self._sampler.cycles(source), self._first, _BINS)
        values, weights = self._values * turns[self._kept].conj(), self._weights
        if len(self._taken):  # they took some of this star too, and what is left counts for less
            left = share_left(self._envelope * turns, self._taken, self._kept)
            left = left.repeat(self._kept.sum(axis=1))
            values, weights = values * left, weights * left**2
        return Samples(self.times, values, weights)


def basebands(
    recordings: Sequence[Recording], source: Source, part: Window = (0, np.inf)
) -> list[Baseband]:
    """The data about a track within `part` of the run, from the recordings that have some.

    Bins are left out that are far louder than the track can be, as where a wandering line crosses
    it. A signal is that loud only if it is so for much of the run, or in a second detector too.
    """
    strips = [_Strip.of(recording, source) for recording in recordings]
    shared = min(sorted(strip.on_track(0.98) for strip in strips)[-2:])
    data = [
        Baseband(
            recording, strip, max(thresholds.LOUD_BIN, 2.5 * shared, 4 * strip.on_track(0.75)), part
        )
        for recording, strip in zip(recordings, strips, strict=True)
    ]
    return [baseband for baseband in data if len(baseband.times) > 64]


def span_of(data: Sequence[Baseband]) -> float:
    """From the first sample to just after the last, s."""
    ends = [time for each in data for time in each.times[[0, -1]]]
    return float(np.ptp(ends)) + 1 if ends else 0.0
