"""The FrequencyHough transform as the paper defines it (Sec. VI): one vote per peak and spin-down.

The search runs on block maps, which are tested against this.
"""

from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.grid import SearchGrid
from fhough.jit import kernel
from fhough.peakmap.votes import MISSING, Votes

_FRACTION = 24  # positions are fixed-point numbers with this many bits after the point


@dataclass(frozen=True)
class HoughMap:
    """The critical ratio over spin-down and frequency, for one direction."""

    frequencies: Floats  # (n_f,) Hz at the grid's reference time
    spindowns: Floats  # (n_sd,) Hz/s
    critical_ratio: Floats  # (n_sd, n_f)


@kernel
def _vote(
    edge: Ints, weight: Floats, first: Ints, shifts: Ints, stripe: int, margin: int, counts: Floats
) -> None:
    """Add each peak's weight at its stripe's left edge; a moving sum then fills the stripes."""
    row = np.empty(counts.shape[1] + 2 * margin, np.float32)
    for k in range(len(counts)):
        row[:] = 0
        for i in range(len(first) - 1):
            edges, weights = edge[first[i] : first[i + 1]], weight[first[i] : first[i + 1]]
            shift = shifts[k, i] + (margin << _FRACTION)
            for p in range(len(edges)):
                row[np.uint64((edges[p] + shift) >> _FRACTION)] += weights[p]
        count = row[margin - stripe : margin].astype(np.float64).sum()
        for j in range(counts.shape[1]):
            count += np.float64(row[margin + j]) - row[margin + j - stripe]
            counts[k, j] = count


def hough_map(
    votes: Votes, grid: SearchGrid, direction: Floats, spindowns: Floats | None = None
) -> HoughMap:
    """The adaptive Hough map of `grid`'s band towards `direction` (3,), at its or other spin-downs.

    A vetoed cell votes with the mean of its FFT, and so adds nothing to the critical ratio.
    """
    peakmap, k_f = votes.peakmap, grid.settings.k_f
    if k_f % peakmap.cells_per_bin:
        raise ValueError(f"k_f = {k_f} must be even for the direct transform of interpolated power")
    spindowns = grid.spindowns if spindowns is None else spindowns
    low, end = grid.sub_band_edges[[0, -1]]
    weights = votes.weights(direction)
    weights /= weights.mean()

    # Each peak's stripe, in fine bins of the frequency with the Doppler shift removed.
    fft, cell = np.nonzero(votes.cells)
    stripe = k_f // peakmap.cells_per_bin
    received = peakmap.first_bin * k_f + cell * stripe
    left = received / votes.state.doppler(direction)[fft] - stripe / 2 - low
    value = np.where(votes.cells[fft, cell] == MISSING, votes.mean[fft], votes.cells[fft, cell])
    shifts = -np.outer(spindowns * grid.fine_per_hertz, peakmap.times - grid.ref_time)

    beyond = max(-left.min(initial=0), left.max(initial=0) - (end - low), 0)
    counts = np.empty((len(spindowns), end - low), np.float32)
    _vote(
        np.ceil((left + 1) * 2**_FRACTION).astype(np.int64) - 1,  # the shift then rounds it up
        (weights[fft] * value).astype(np.float32),
        np.searchsorted(fft, np.arange(len(weights) + 1)),
        np.rint(shifts * 2**_FRACTION).astype(np.int64),
        stripe,
        int(beyond + np.abs(shifts).max()) + stripe + 3,
        counts,
    )
    counts -= weights @ votes.mean
    counts /= votes.deviation(weights)
    return HoughMap(np.arange(low, end) / grid.fine_per_hertz, spindowns, counts)
