"""The peakmap at low resolution in time, and robust statistics (Sec. XIII B, Appendix D)."""

from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import kernel
from fhough.peakmap.votes import MISSING, Votes

GROSS_SECONDS = 43_200
GROSS_HERTZ = 0.01


@dataclass(frozen=True)
class Histogram:
    """Votes less their mean, summed over rectangles of FFTs and bins."""

    rows: Ints  # (n_t + 1,) edges, as FFT numbers
    bins: Ints  # (n_f + 1,) edges, as absolute bins
    excess: Floats  # (n_t, n_f)
    variance: Floats  # (n_t, n_f) if all cells were independent

    def gross(self, t_fft: float) -> "Histogram":
        """The gross histogram: the same with bins joined into `GROSS_HERTZ`."""
        number = np.floor(self.bins[:-1] / max(t_fft * GROSS_HERTZ, 1))
        first = np.flatnonzero(np.diff(number, prepend=-1))
        excess, variance = (np.add.reduceat(x, first, axis=1) for x in (self.excess, self.variance))
        return Histogram(self.rows, np.append(self.bins[first], self.bins[-1]), excess, variance)


@kernel
def _sum_rows(cells: Ints, step: int, ffts: Floats, rows: Ints) -> Floats:
    weight, mean, spread = ffts
    sums = np.zeros((2, len(rows) - 1, cells.shape[1] // step), np.float32)
    for k in range(len(rows) - 1):
        excess, variance = sums[0, k], sums[1, k]
        for i in range(rows[k], rows[k + 1]):
            for j in range(len(excess)):
                present = np.float32(cells[i, j * step] != MISSING)
                excess[j] += present * weight[i] * (np.float32(cells[i, j * step]) - mean[i])
                variance[j] += present * spread[i]
    return sums


def weighted_sums(votes: Votes, weights: Floats, rows: Ints) -> Floats:
    """Each bin's excess and variance (2, n, n_bins) between the n + 1 edges of FFTs `rows`."""
    ffts = np.array([weights, votes.mean, weights**2 * votes.variance], np.float32)
    return _sum_rows(votes.cells, votes.peakmap.cells_per_bin, ffts, rows)


def histogram(votes: Votes) -> Histogram:
    """Every frequency bin, summed over each `GROSS_SECONDS` that has data."""
    peakmap = votes.peakmap
    period = peakmap.times // GROSS_SECONDS
    rows = np.flatnonzero(np.diff(period, prepend=-1, append=-1))
    excess, variance = weighted_sums(votes, np.ones(len(period)), rows)
    return Histogram(rows, peakmap.first_bin + np.arange(peakmap.n_bins + 1), excess, variance)


def robust_dispersion(values: Floats) -> float:
    """The median absolute deviation, scaled to a Gaussian's standard deviation."""
    return float(np.median(np.abs(values - np.median(values))) / 0.6745)


def significance(excess: Floats, variance: Floats, floor: float = 1.0) -> Floats:
    """How many robust deviations each sum lies above the median; 0 where there are no data.

    A few sums can have a small dispersion by chance, so it is at least `floor` times nominal.
    """
    present = variance > 0
    result = np.zeros(excess.shape)
    if present.any():
        ratio = excess[present] / np.sqrt(variance[present])
        result[present] = (ratio - np.median(ratio)) / max(robust_dispersion(ratio), floor)
    return result
