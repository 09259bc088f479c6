"""The short FFT database: where every input format ends."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Array, Complexes, Floats, Ints
from fhough.sfdb.segments import union

INTERLACED_TUKEY = 0.5
"""Tapered share of an interlaced FFT's window; its middle half is then flat."""

MIN_LIVE = 0.25
"""Partly filled FFTs are kept down to this `Sfdb.live`; below it a line spreads too widely."""


@dataclass(frozen=True)
class Sfdb:
    """FFTs of one detector, in time order, over a range of frequency bins.

    A bin holds dt sum(w g h exp(-2 pi i f (t - start))) / rms(w), as in an SFT: h is the strain,
    w the window, and g is 1 in `segments` and 0 in gaps.
    """

    detector: str
    t_fft: float  # s
    first_bin: int  # column k is at (first_bin + k) / t_fft Hz
    start: Floats  # (n_fft,) GPS s
    data: Complexes  # (n_fft, n_bins) complex64, strain s
    live: Floats  # (n_fft,) mean((w g)^2) / mean(w^2); 1 without gaps
    tukey: float  # tapered share of the window: 0 is none, 1 is Hann
    segments: Floats  # (n, 2) sorted, disjoint [start, end) of live time, GPS s

    @property
    def times(self) -> Floats:
        """The middle of each FFT, GPS s."""
        return self.start + self.t_fft / 2

    @property
    def frequencies(self) -> Floats:
        """The centre of each bin, Hz."""
        return (self.first_bin + np.arange(self.data.shape[1])) / self.t_fft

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
        return np.asarray(
            np.take_along_axis(self.data, np.where(inside, columns, 0), axis=1) * inside
        )

    def rows(self, which: slice | Array) -> "Sfdb":
        """Some of the FFTs."""
        return replace(self, start=self.start[which], data=self.data[which], live=self.live[which])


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
    return replace(
        held[0],
        start=np.concatenate([part.start for part in held]),
        data=np.concatenate([part.data for part in held]),
        live=np.concatenate([part.live for part in held]),
        segments=union(np.concatenate([part.segments for part in held])),
    )


def ar_memory(t_fft: float) -> int:
    """The memory of the autoregressive spectrum in bins: 0.02 Hz, and at least 20 bins."""
    return max(round(0.02 * t_fft), 20)
