"""A peakmap with its vetoes applied and its noise statistics measured.

The textbook p0 and binomial variance hold only for unwindowed, independent FFTs of a known
spectrum, and are off by 2 sigma over a year. So each FFT's mean, variance and covariance with the
next are measured over the band.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.jit import kernel
from fhough.peakmap import thresholds
from fhough.peakmap.peakmap import AUTOMATIC, STEADY, Peakmap
from fhough.physics.antenna import detector_tensor, wave_tensors
from fhough.physics.motion import DetectorState, detector_state
from fhough.sfdb.database import median_of_present

MISSING = 255
"""The value of a vetoed cell. It counts as missing data, not as a cell without a peak."""


@dataclass(frozen=True)
class Votes:
    """One dataset's votes, with their mean and variance in noise."""

    peakmap: Peakmap
    cells: Ints  # (n_fft, n_cells) uint8: the values, or MISSING; may be the peakmap's own array
    mean: Floats  # (n_fft,) of a cell in noise
    variance: Floats  # (n_fft,)
    covariance: Floats  # (n_fft - 1,) with the same cell of the next FFT, where they overlap
    noise: Floats  # (n_fft,) the median of the very short FFT, 1/Hz
    sensitivity: Floats  # (n_fft,) live / noise, Hz; 0 for an unusable FFT
    lifted: Ints  # (n, 2) the columns of each steady line whose veto is not applied

    @functools.cached_property
    def state(self) -> DetectorState:
        """The detector at the middle of each FFT."""
        return detector_state(self.peakmap.detector, self.peakmap.times)

    @property
    def times(self) -> Floats:
        """The middle of each FFT, GPS s."""
        return self.state.times

    @property
    def usable(self) -> bool:
        """Whether there is anything to search."""
        return bool(self.sensitivity.any())

    def weights(self, direction: Floats) -> Floats:
        """The adaptive weights (n_fft,) for a sky direction: (F+^2 + Fx^2) / S, in Hz."""
        plus, cross = np.vstack(wave_tensors(direction[None])) @ self._tensor
        return np.asarray((plus * plus + cross * cross) * self.sensitivity)

    @functools.cached_property
    def _tensor(self) -> Floats:
        return np.ascontiguousarray(detector_tensor(self.state.arms).T)

    def relative_sensitivity(self, frequencies: Floats, rows: Ints | None = None) -> Floats:
        """The sensitivity at frequencies (n, ...) of n FFTs or all, over each FFT's own."""
        typical = self.noise if rows is None else self.noise[rows]
        return np.asarray(typical / self.peakmap.noise_at(frequencies, rows).T).T

    def deviation(self, weights: Floats) -> float:
        """The standard deviation in noise of a count with these weights."""
        alone = float(weights**2 @ self.variance)
        shared = 2 * float((weights[:-1] * weights[1:]) @ self.covariance)
        return float(np.sqrt(alone + max(shared, 0)))

    def cell_of(self, frequencies: Floats) -> Ints:
        """The column nearest to each frequency (Hz); it may lie outside the map."""
        bins = frequencies * self.peakmap.t_fft - self.peakmap.first_bin
        return np.asarray(np.rint(bins * self.peakmap.cells_per_bin), np.int64)


@kernel
def paint(cells: Ints, rows: Ints, columns: Ints, value: int) -> None:
    """Set rectangles of `cells`, given by `rows` and `columns` (n, 2), to `value`."""
    for k in range(len(rows)):
        for i in range(rows[k, 0], rows[k, 1]):
            for j in range(max(columns[k, 0], 0), min(columns[k, 1], cells.shape[1])):
                cells[i, j] = value


def vetoed_columns(peakmap: Peakmap, vetoes: Array) -> Ints:
    """The columns (n, 2) of vetoes; a half bin goes with either of its neighbours."""
    per_bin = peakmap.cells_per_bin
    bins = vetoes["bins"].astype(np.int64) - peakmap.first_bin
    return np.asarray(bins * per_bin - [per_bin - 1, 0])


@kernel
def _moments(cells: Ints) -> Floats:
    """Per FFT: the count, sum and square sum of its cells; the same for pairs with the next FFT."""
    sums = np.zeros((7, len(cells)))
    for i in range(len(cells)):
        here, there = cells[i], cells[min(i + 1, len(cells) - 1)]
        for first in range(0, len(here), 16384):  # so that 32-bit sums, which vectorise, suffice
            ours, theirs = here[first : first + 16384], there[first : first + 16384]
            n = total = square = pairs = left = right = product = np.int32(0)
            for j in range(len(ours)):
                present = np.int32(ours[j] != MISSING)
                both = present & np.int32(theirs[j] != MISSING)
                x, y = np.int32(ours[j] * present), np.int32(theirs[j] * both)
                n, total = np.int32(n + present), np.int32(total + x)
                square, product = np.int32(square + x * x), np.int32(product + x * y)
                pairs, left = np.int32(pairs + both), np.int32(left + x * both)
                right = np.int32(right + y)
            for k, value in enumerate((n, total, square, pairs, left, right, product)):
                sums[k, i] += value
    return sums


def _cells(peakmap: Peakmap, vetoes: Array) -> Ints:
    if not len(vetoes):
        return np.ascontiguousarray(peakmap.values)
    cells = peakmap.values.copy()
    paint(cells, vetoes["rows"].astype(np.int64), vetoed_columns(peakmap, vetoes), MISSING)
    return cells


def settled(peakmap: Peakmap) -> Peakmap:
    """A peakmap that gives the same votes in less memory: only automatic vetoes are left to apply.

    The others are in its values, which its votes then share if they can.
    """
    automatic = np.isin(peakmap.vetoes["cause"], AUTOMATIC)
    values = _cells(peakmap, peakmap.vetoes[~automatic])
    return replace(peakmap, values=values, vetoes=peakmap.vetoes[automatic])


def calibrate(peakmap: Peakmap, *, automatic_vetoes: bool = True) -> Votes:
    """Apply the vetoes, or only those that come from lists, and measure the noise statistics."""
    vetoes = peakmap.vetoes
    cells, lifted = _cells(peakmap, vetoes), vetoes[:0]
    sums, automatic = _moments(cells), np.isin(vetoes["cause"], AUTOMATIC)
    if not automatic_vetoes and automatic.any():
        del cells
        cells = _cells(peakmap, vetoes[~automatic])
        lifted = vetoes[np.isin(vetoes["cause"], STEADY)]
        # The lines that are let back in would raise the mean, and so lower every critical ratio.
        with_lines = _moments(cells)
        enough = np.maximum(with_lines[0] * thresholds.LEAST_UNVETOED, thresholds.LEAST_CELLS)
        sums = np.where(sums[0] >= enough, sums, with_lines)

    n, total, square, pairs, left, right, product = sums
    mean = total / np.maximum(n, 1)
    variance = square / np.maximum(n, 1) - mean**2
    covariance = (product - left * right / np.maximum(pairs, 1)) / np.maximum(pairs, 1)
    covariance = covariance[:-1] * (np.diff(peakmap.start) < peakmap.t_fft - 1e-3)

    noise = median_of_present(peakmap.noise)
    usable = (n >= thresholds.LEAST_CELLS) & (noise > 0)
    sensitivity = np.divide(peakmap.live, noise, out=np.zeros(len(noise)), where=usable)
    columns = vetoed_columns(peakmap, lifted).clip(0)
    return Votes(peakmap, cells, mean, variance, covariance, noise, sensitivity, columns)
