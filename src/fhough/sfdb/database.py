"""The short FFT database: where every input format ends."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Array, Complexes, Floats, Ints
from fhough.sfdb.segments import coverage, union

INTERLACED_TUKEY = 0.5
"""Tapered share of an interlaced FFT's window; its middle half is then flat."""

SLICES = 64
"""The parts of an FFT's time for which its weights are kept."""


@dataclass(frozen=True)
class Weights:
    """How the moments of each FFT were weighed, in each sub-band: see `sfdb.weighting`."""

    edges: Ints  # (n_sub_bands - 1,) the bins at which all but the first begin
    gain: Floats  # (n_fft, n_sub_bands, SLICES) of a star and of the noise's power; the mean is 1
    share: Floats  # (n_fft, n_sub_bands) the mean weight, where the FFT's better moments have 1


@dataclass(frozen=True)
class Sfdb:
    """FFTs of one detector, in time order, over a range of frequency bins.

    A bin holds dt sum(w g h exp(-2 pi i f (t - start))) / rms(w), as in an SFT: h is the strain,
    w the window, and g is 1 in `segments` and 0 in gaps. Once there are `weights`, h is the
    strain times those.
    """

    detector: str
    t_fft: float  # s
    first_bin: int  # column k is at (first_bin + k) / t_fft Hz
    start: Floats  # (n_fft,) GPS s
    data: Complexes  # (n_fft, n_bins) complex64, strain s
    live: Floats  # (n_fft,) mean((w g)^2) / mean(w^2); 1 without gaps
    tukey: float  # tapered share of the window: 0 is none, 1 is Hann
    segments: Floats  # (n, 2) sorted, disjoint [start, end) of live time, GPS s
    weights: Weights | None = None

    @property
    def times(self) -> Floats:
        """The middle of each FFT, GPS s."""
        return self.start + self.t_fft / 2

    @property
    def frequencies(self) -> Floats:
        """The centre of each bin, Hz."""
        return (self.first_bin + np.arange(self.data.shape[1])) / self.t_fft

    @property
    def mean_weight(self) -> Floats:
        """`Weights.share` (n_fft,) of the whole band."""
        return self.weights.share.mean(axis=1) if self.weights else np.ones(len(self.start))

    def envelope(self, n: int) -> Floats:
        """What window and `segments` leave of the noise's power, in n slices (n_fft, n)."""
        phases = sample_phases(n)
        envelope = np.tile(window(phases, self.tukey).astype(np.float32) ** 2, (len(self.start), 1))
        gapped = coverage(self.segments, self.times, self.t_fft) < 1
        times = self.start[gapped, None] + phases * self.t_fft
        envelope[gapped] *= coverage(self.segments, times, self.t_fft / n)
        return envelope

    def periodogram(self) -> Floats:
        """One-sided power spectral density (n_fft, n_bins) in 1/Hz, corrected for gaps."""
        # Squared strain underflows single precision.
        power: Floats = np.square(self.data.real, dtype=np.float64)
        power += np.square(self.data.imag, dtype=np.float64)
        power *= (2 / (self.t_fft * self.live))[:, None]
        return power

    def strip(self, first_bins: Ints, n: int) -> Complexes:
        """n bins (n_fft, n) from a first bin of each FFT's own; 0 beyond the band."""
        columns = (first_bins - self.first_bin)[:, None] + np.arange(n)
        inside = (columns >= 0) & (columns < self.data.shape[1])
        return np.asarray(np.take_along_axis(self.data, columns * inside, axis=1) * inside)

    def gain(self, bins: Ints) -> Floats:
        """`Weights.gain` (n_fft, SLICES) at a bin of each FFT's own."""
        if self.weights is None:
            return np.ones((len(bins), SLICES), np.float16)
        sub_band = np.searchsorted(self.weights.edges, bins, side="right")
        return np.asarray(self.weights.gain[np.arange(len(bins)), sub_band])

    def rows(self, which: slice | Array) -> "Sfdb":
        """Some of the FFTs."""
        start, data, live = self.start[which], self.data[which], self.live[which]
        if weights := self.weights:
            weights = Weights(weights.edges, weights.gain[which], weights.share[which])
        return replace(self, start=start, data=data, live=live, weights=weights)


def sample_phases(n: int) -> Floats:
    """Where n samples lie in an FFT, as shares of its length."""
    return (np.arange(n) + 0.5) / n


def window(phase: Floats, tukey: float) -> Floats:
    """The Tukey window at `phase` = (t - start) / t_fft; 0 outside [0, 1)."""
    inside = (phase >= 0) & (phase < 1)
    if tukey == 0:
        return inside.astype(np.float64)
    ramp = np.minimum(np.minimum(phase, 1 - phase) * 2 / tukey, 1)
    return np.where(inside, np.sin(np.pi / 2 * ramp) ** 2, 0.0)


def window_rms(tukey: float) -> float:
    """Root mean square of the Tukey window."""
    return float(np.sqrt(1 - 5 * tukey / 8))


def concatenate(parts: Iterable[Sfdb]) -> Sfdb:
    """Join consecutive stretches of one database; there must be at least one."""
    held = list(parts)
    if weights := held[0].weights:
        ours = [(part.weights.gain, part.weights.share) for part in held if part.weights]
        weights = Weights(weights.edges, *map(np.concatenate, zip(*ours, strict=True)))
    return replace(
        held[0],
        start=np.concatenate([part.start for part in held]),
        data=np.concatenate([part.data for part in held]),
        live=np.concatenate([part.live for part in held]),
        segments=union(np.concatenate([part.segments for part in held])),
        weights=weights,
    )


def in_slices(gain: Floats, n: int) -> Floats:
    """`Weights.gain` (..., SLICES) in n slices, which divides `SLICES`."""
    return np.asarray(gain.astype(np.float32).reshape(*gain.shape[:-1], n, -1).mean(axis=-1))


def median_of_present(values: Floats) -> Floats:
    """The median along the last axis of the values that are not 0; 0 if all are."""
    ordered, n = np.sort(values), values.shape[-1]
    middle = (n + np.count_nonzero(ordered == 0, axis=-1, keepdims=True)) // 2
    return np.take_along_axis(ordered, np.minimum(middle, n - 1), -1)[..., 0]


def ar_memory(t_fft: float) -> int:
    """The memory of the autoregressive spectrum in bins: 0.02 Hz, and at least 20 bins."""
    return max(round(0.02 * t_fft), 20)
