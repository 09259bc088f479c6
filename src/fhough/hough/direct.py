"""The FrequencyHough transform as the paper defines it (Sec. VI): one vote per peak and spin-down.

The search runs on block maps, which are tested against this.
"""

from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.grid import SearchGrid
from fhough.jit import kernel
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics.constants import MAX_DOPPLER

_ROWS_AT_ONCE = 64
_FRACTION = 24  # positions are fixed-point numbers with this many bits after the point


@dataclass(frozen=True)
class HoughMap:
    """The critical ratio over spin-down and frequency, for one direction."""

    frequencies: Floats  # (n_f,) Hz at the grid's reference time
    spindowns: Floats  # (n_sd,) Hz/s
    critical_ratio: Floats  # (n_sd, n_f)


@kernel
def _vote(edge: Ints, weight: Floats, peaks: Ints, shifts: Ints, stripe: int, counts: Floats) -> None:
    """Add each peak's weight at its stripe's left edge; a moving sum then fills the stripes.

    `peaks` (n_sd, n_fft, 2) is the range of each FFT's peaks whose stripes meet the row.
    """
    row = np.empty(counts.shape[1] + stripe, np.float32)
    for k in range(len(counts)):
        row[:] = 0
        for i in range(shifts.shape[1]):
            shift = shifts[k, i]
            for p in range(np.uint64(peaks[k, i, 0]), np.uint64(peaks[k, i, 1])):
                row[np.uint64((edge[p] + shift) >> _FRACTION)] += weight[p]
        count = 0.0
        for j in range(stripe):
            count += row[j]
        for j in range(counts.shape[1]):
            count += np.float64(row[j + stripe]) - row[j]
            counts[k, j] = count


@kernel
def _within(edge: Ints, first: Ints, shifts: Ints, length: int) -> Ints:
    """For each spin-down and FFT, the peaks whose shifted edges lie within a row of `length`."""
    peaks = np.empty((*shifts.shape, 2), np.int32)
    for i in range(shifts.shape[1]):
        for side in range(2):
            p = first[i + side]
            for k in range(len(shifts)):
                limit = (side * length << _FRACTION) - shifts[k, i]
                while p < first[i + 1] and edge[p] < limit:
                    p += 1
                while p > first[i] and edge[p - 1] >= limit:
                    p -= 1
                peaks[k, i, side] = p
    return peaks


def _reached(grid: SearchGrid, spindowns: Floats) -> Floats:
    """The lowest and highest frequency (Hz) at which a peak can meet the map."""
    times = np.add(grid.interval, [-grid.t_fft, grid.t_fft]) - grid.ref_time
    drift = np.outer([spindowns.min(), spindowns.max()], times)
    edges = grid.sub_band_edges[[0, -1]] / grid.fine_per_hertz
    return np.asarray((edges + np.array([drift.min(), drift.max()])) * [1 - MAX_DOPPLER, 1 + MAX_DOPPLER])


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
    begin, stop = np.maximum(votes.cell_of(_reached(grid, spindowns)) + np.array([-2, 3]), 0)
    fft, cell = np.nonzero(votes.cells[:, begin:stop])
    cell += begin
    stripe = k_f // peakmap.cells_per_bin
    received = peakmap.first_bin * k_f + cell * stripe
    left = received / votes.state.doppler(direction)[fft] - stripe / 2 - low
    value = np.where(votes.cells[fft, cell] == MISSING, votes.mean[fft], votes.cells[fft, cell])
    # The row begins one stripe early, and the shift in `_vote` then rounds each edge up.
    edge = np.ceil((left + stripe + 1) * 2**_FRACTION).astype(np.int64) - 1
    weight, first = (weights[fft] * value).astype(np.float32), np.searchsorted(fft, np.arange(len(weights) + 1))
    drift = (grid.ref_time - peakmap.times) * grid.fine_per_hertz * 2**_FRACTION

    counts = np.empty((len(spindowns), end - low), np.float32)
    for k in range(0, len(spindowns), _ROWS_AT_ONCE):
        shifts = np.rint(np.outer(spindowns[k : k + _ROWS_AT_ONCE], drift)).astype(np.int64)
        peaks = _within(edge, first, shifts, end - low + stripe)
        _vote(edge, weight, peaks, shifts, stripe, counts[k : k + _ROWS_AT_ONCE])
    counts -= weights @ votes.mean
    counts /= votes.deviation(weights)
    return HoughMap(np.arange(low, end) / grid.fine_per_hertz, spindowns, counts)
