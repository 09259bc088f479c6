"""The peakmap (Sec. V): what each cell of time and frequency casts as its vote."""

import enum
from dataclasses import dataclass, field, replace

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.errors import InputError
from fhough.peakmap.vote_rules import VOTE_RULES, VoteRule

SHORT_BINS = 128
"""Bins that one bin of the very short FFT averages."""


class Cause(enum.IntEnum):
    """Why cells are vetoed. The numbers are stored in peakmaps."""

    NO_DATA = 0
    KNOWN_LINE = 1
    HARDWARE_INJECTION = 2
    PERSISTENCE = 3
    NO_DOPPLER_HOUGH = 4
    WANDERING_LINE = 5
    NOTCH = 6
    DEAD_STRETCH = 7
    GATE = 8


STEADY = (Cause.PERSISTENCE, Cause.NO_DOPPLER_HOUGH)
AUTOMATIC = (*STEADY, Cause.WANDERING_LINE)
"""Vetoes that are found in the data, and so could be a signal vetoing itself."""

VETO = np.dtype([("rows", "i4", 2), ("bins", "i4", 2), ("cause", "u1")])
"""A rectangle of cells: FFTs [rows) and absolute frequency bins [bins)."""

DROPPED = np.dtype([("start", "f8"), ("left", "f8")])
"""An FFT that only looked quiet: its start (GPS s), and the live share that it kept, if any."""


def short_bins(first_bin: int, n_bins: int) -> Ints:
    """For each of so many bins, its column in the very short FFT."""
    return (first_bin % SHORT_BINS + np.arange(n_bins)) // SHORT_BINS


def rectangles(rows: Ints | tuple[int, int], bins: Ints, cause: Cause) -> Array:
    """Vetoes for `bins` (n, 2) and `rows`, which are (n, 2) or one pair for all."""
    vetoes = np.empty(len(bins), VETO)
    vetoes["rows"], vetoes["bins"], vetoes["cause"] = rows, bins, cause
    return vetoes


@dataclass(frozen=True)
class Peakmap:
    """One dataset's votes over a range of frequency. Vetoes are listed, not applied."""

    detector: str
    t_fft: float  # s
    first_bin: int  # cell c is at (first_bin + c / cells_per_bin) / t_fft Hz
    statistic: str  # which of `VOTE_RULES` made the values
    threshold: float  # for peaks
    tukey: float  # the FFTs' window
    start: Floats  # (n_fft,) GPS s
    live: Floats  # (n_fft,) as in the SFDB, less any gates
    values: Ints  # (n_fft, n_cells) uint8
    noise: Floats  # (n_fft, n_short) the very short FFT, 1/Hz
    vetoes: Array = field(default_factory=lambda: np.empty(0, VETO))
    # (n_periods + 1,) the first FFT of each period, and the end
    periods: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    # (n_periods, n_bins) each bin's noise over the very short FFT's; no rows for the AR estimate
    detail: Floats = field(default_factory=lambda: np.empty((0, 0), np.float16))
    dropped: Array = field(default_factory=lambda: np.empty(0, DROPPED))
    weight: Floats = field(default_factory=lambda: np.ones(1))  # (n_fft,) `Sfdb.mean_weight`

    @property
    def rule(self) -> VoteRule:
        """How its values were made."""
        return VOTE_RULES[self.statistic]

    @property
    def cells_per_bin(self) -> int:
        """2 where the FFTs were interpolated, otherwise 1."""
        return self.rule.cells_per_bin

    @property
    def n_bins(self) -> int:
        """The number of frequency bins."""
        return int(self.values.shape[1]) // self.cells_per_bin

    @property
    def times(self) -> Floats:
        """The middle of each FFT, GPS s: where Doppler shift and antenna pattern are taken."""
        return self.start + self.t_fft / 2

    @property
    def live_time(self) -> float:
        """About how many seconds of data the FFTs hold. A moment counts by its weight."""
        seconds = np.minimum(np.diff(self.start, append=np.inf), self.t_fft)
        return float(seconds @ (self.live * self.weight))

    @property
    def dead_share(self) -> float:
        """The share of the FFTs that were dropped as dead. One with a gate counts in part."""
        left = self.dropped["left"]
        return float(np.sum(1 - left) / (len(self.start) + np.count_nonzero(left == 0)))

    def stripe(self, k_f: int) -> int:
        """The width of a cell in fine bins, of which there are `k_f` to a bin."""
        if k_f % self.cells_per_bin:
            raise InputError(f"k_f: {k_f} must be even for the statistic {self.statistic}")
        return k_f // self.cells_per_bin

    def noise_at(self, frequencies: Floats, rows: Ints | None = None) -> Floats:
        """The noise (1/Hz) at frequencies (n, ...) of n FFTs or all; infinite without data."""
        bins = (frequencies.T * self.t_fft + 0.5).astype(np.int64)
        bins = bins.clip(self.first_bin, self.first_bin + self.n_bins - 1)
        rows = np.arange(len(frequencies)) if rows is None else rows
        noise = self.noise[rows, bins // SHORT_BINS - self.first_bin // SHORT_BINS].T
        if len(self.detail):
            period = np.searchsorted(self.periods, rows, side="right") - 1
            noise = noise * self.detail[period, bins - self.first_bin].T
        return np.where(noise > 0, noise, np.inf)

    def between(self, low: float, high: float) -> "Peakmap":
        """A view of the part from `low` to `high` Hz, which must overlap the map."""
        first = max(int(low * self.t_fft), self.first_bin)
        end = min(int(high * self.t_fft) + 2, self.first_bin + self.n_bins)
        cells = (np.array([first, end]) - self.first_bin) * self.cells_per_bin
        short = np.array([first, end - 1]) // SHORT_BINS - self.first_bin // SHORT_BINS
        vetoes = self.vetoes.copy()
        vetoes["bins"] = np.clip(vetoes["bins"], first, end)
        return replace(
            self,
            first_bin=first,
            values=self.values[:, cells[0] : cells[1]],
            noise=self.noise[:, short[0] : short[1] + 1],
            detail=self.detail[:, first - self.first_bin : end - self.first_bin],
            vetoes=vetoes[vetoes["bins"][:, 1] > vetoes["bins"][:, 0]],
        )
