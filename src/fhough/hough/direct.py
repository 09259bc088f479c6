"""The FrequencyHough transform as the paper defines it (Sec. VI): one vote per peak and spin-down.

The search runs on stack maps, which are tested against this.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import inline_kernel, kernel
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics.parameters import higher_drift, spins_of
from fhough.physics.source import Source
from fhough.templates.grid import SearchGrid


@dataclass(frozen=True)
class HoughMap:
    """The critical ratio over spin-down and frequency, for one direction."""

    frequencies: Floats  # (n_f,) Hz at the grid's reference time
    spindowns: Floats  # (n_sd,) Hz/s
    critical_ratio: Floats  # (n_sd, n_f)


class _Peaks(NamedTuple):
    """The cells that vote, in groups that share an FFT and a vote: for `peaks`, one an FFT."""

    edge: Ints  # (n,) int32: the left edge of the stripe in fine bins, rising within a group
    bits: int  # of `edge` that are after the point
    first: Ints  # (n_groups + 1,) where each group begins
    drift: Floats  # (n_groups,) of `edge`, per unit spin-down
    vote: Floats  # (n_groups,) weighted


@inline_kernel
def _seek(edge: Ints, p: int, least: int, most: int, limit: int) -> int:
    """The first of edge[least:most] that reaches `limit`; it is near p."""
    while p < most and edge[np.uint64(p)] < limit:
        p += 1
    while p > least and edge[np.uint64(p - 1)] >= limit:
        p -= 1
    return p


@kernel
def _transform(peaks: _Peaks, spindowns: Floats, stripe: int, counts: Floats) -> None:
    """Add each peak's vote at its stripe's left edge; a moving sum then fills the stripes."""
    edge, bits, first, drift, votes = peaks
    row = np.empty(counts.shape[1] + stripe, np.float32)
    begin, end = first[:-1].copy(), first[1:].copy()  # the peaks whose stripes meet the row
    for k in range(len(counts)):
        row[:] = 0
        shifts = np.rint(spindowns[k] * drift).astype(np.int64)
        for g in range(len(votes)):
            shift, vote, least, most = shifts[g], votes[g], first[g], first[g + 1]
            begin[g] = _seek(edge, begin[g], least, most, -shift)
            end[g] = _seek(edge, end[g], least, most, (len(row) << bits) - shift)
            j, stop = np.uint64(begin[g]), np.uint64(end[g])
            while j + np.uint64(4) <= stop:
                for ahead in range(4):
                    row[np.uint64((edge[j + np.uint64(ahead)] + shift) >> bits)] += vote
                j += np.uint64(4)
            for last in range(j, stop):
                row[np.uint64((edge[last] + shift) >> bits)] += vote
        count = 0.0
        for x in range(stripe):
            count += row[x]
        for x in range(counts.shape[1]):
            count += np.float64(row[x + stripe]) - row[x]
            counts[k, x] = count


def _voting(
    votes: Votes, grid: SearchGrid, spindowns: Floats, curve: Floats, doppler: Floats
) -> tuple[Ints, Ints]:
    """The FFT and column of each cell that has a vote, and is near enough to meet the map."""
    drift = np.outer(votes.times - grid.ref_time, [spindowns.min(), spindowns.max()])
    reached = grid.sub_band_edges[[0, -1]] / grid.fine_per_hertz + np.sort(drift) + curve[:, None]
    begin, stop = (votes.cell_of(reached * doppler[:, None]) + np.array([-2, 3])).T
    n_cells = votes.cells.shape[1]
    width = min(np.max(stop - begin), n_cells)
    begin = begin.clip(0, n_cells - width)
    windows = np.lib.stride_tricks.sliding_window_view(votes.cells, width, axis=1)
    fft, cell = np.nonzero(windows[np.arange(len(begin)), begin])
    return fft, cell + begin[fft]


def hough_map(
    votes: Votes,
    grid: SearchGrid,
    direction: Floats,
    spindowns: Floats | None = None,
    spindown2: float = 0.0,
    **higher: Any,
) -> HoughMap:
    """The adaptive Hough map of `grid`'s band towards `direction` (3,), at its or other spin-downs.

    All its tracks have the second spin-down `spindown2` (Hz/s^2), and any `higher` by name.
    A vetoed cell votes with the mean of its FFT, and so adds nothing to the critical ratio.
    """
    peakmap, k_f = votes.peakmap, grid.settings.k_f
    spindowns = grid.spindowns if spindowns is None else spindowns
    low, end = grid.sub_band_edges[[0, -1]]
    weights = votes.weights(direction)
    weights /= weights.mean()

    # Each peak's stripe, in fine bins of the frequency with the Doppler shift removed.
    star = Source(0, 0, 0, 0, grid.ref_time, spindown2=spindown2)
    curve = higher_drift(spins_of(replace(star, **higher)), peakmap.times - grid.ref_time)
    doppler = votes.state.doppler(direction)
    fft, cell = _voting(votes, grid, spindowns, curve, doppler)
    stripe = peakmap.stripe(k_f)
    received = peakmap.first_bin * k_f + cell * stripe
    left = received / doppler[fft] - stripe / 2 - low
    left -= curve[fft] * grid.fine_per_hertz
    # The row begins one stripe early, and the shift in `_transform` then rounds each edge up.
    left += stripe + 1
    bits = 30 - int(np.log2(np.abs(left).max(initial=1)))
    group = fft * (MISSING + 1) + votes.cells[fft, cell]
    order = np.argsort(group, kind="stable")
    first = np.flatnonzero(np.diff(group[order], prepend=-1, append=-1))
    fft, value = np.divmod(group[order[first[:-1]]], MISSING + 1)
    vote = (weights[fft] * np.where(value == MISSING, votes.mean[fft], value)).astype(np.float32)
    drift = (grid.ref_time - peakmap.times[fft]) * grid.fine_per_hertz * 2**bits
    peaks = _Peaks((left[order] * 2**bits).astype(np.int32), bits, first, drift, vote)

    counts = np.empty((len(spindowns), end - low), np.float32)
    _transform(peaks, np.ascontiguousarray(spindowns, float), stripe, counts)
    counts -= weights @ votes.mean
    counts /= votes.deviation(weights)
    return HoughMap(np.arange(low, end) / grid.fine_per_hertz, spindowns, counts)
