"""The cells under automatic vetoes that no star can have filled, since other detectors lack them.

A loud star vetoes itself, so those vetoes are lifted for a second search. A line in one detector
would then hide the star in all of them. So the cells of such a line stay vetoed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.ndimage

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.peakmap import thresholds
from fhough.peakmap.histogram import GROSS_SECONDS, weighted_sums
from fhough.peakmap.peakmap import AUTOMATIC, Cause, Peakmap, rectangles
from fhough.peakmap.votes import Votes, calibrate, paint, settled
from fhough.sfdb.segments import union

_AROUND = np.ones((3, 3))


class _Means(NamedTuple):
    """Of a dataset's votes, in each period and at each frequency (n_periods, n)."""

    excess: Floats
    weight: Floats  # 1 / its variance in noise; 0 without data
    response: Floats  # a weak star's power over the noise, but for a factor that all datasets share


def _means(votes: Votes, edges: Floats, frequencies: Floats) -> _Means:
    """Between `edges` (n_periods + 1,) in GPS s, in the bins nearest to `frequencies` (Hz)."""
    peakmap, rows = votes.peakmap, np.searchsorted(votes.peakmap.times, edges)
    bins = (np.rint(frequencies * peakmap.t_fft) - peakmap.first_bin).clip(0, peakmap.n_bins - 1)
    columns = np.repeat(bins.astype(np.int64) * peakmap.cells_per_bin, peakmap.cells_per_bin)
    part = replace(votes, cells=np.ascontiguousarray(votes.cells[:, columns]))
    excess, variance = weighted_sums(part, 1.0 * (votes.sensitivity > 0), rows)
    count = variance / max(np.median(votes.variance), 1e-9)
    weight = count**2 / (variance.clip(1e-9) * peakmap.rule.dispersion**2)
    middle = ((rows[:-1] + rows[1:]) // 2).clip(max=len(peakmap.start) - 1)
    noise = peakmap.noise_at(np.broadcast_to(frequencies, excess.shape), middle)
    return _Means(excess / count.clip(1e-9), weight, peakmap.t_fft / noise)


def _unshared(ours: _Means, others: Sequence[_Means], vetoed: Bools) -> Bools:
    """The `vetoed` cells of each line that the other datasets surely have too little of."""
    hot = vetoed & (ours.excess * np.sqrt(ours.weight) > thresholds.HOT)
    # A least-squares fit of the share that the others have, of what they would have of a star.
    seen, expected = np.zeros((2, *hot.shape))
    for other in others:
        like = ours.excess * np.minimum(other.response / ours.response.clip(1e-300), 1) * hot
        seen += other.weight * like * other.excess
        expected += other.weight * like**2
    lines, count = scipy.ndimage.label(hot, _AROUND)
    total, whole = (np.bincount(lines.ravel(), x.ravel(), count + 1) for x in (seen, expected))
    lacking = thresholds.LEAST_SHARED * whole - total > thresholds.HOT * np.sqrt(whole)
    # A star that crosses the line touches it, and so would go with it.
    shared = seen > np.maximum(
        thresholds.LEAST_SHARED * expected, thresholds.HOT * np.sqrt(expected)
    )
    return np.asarray(hot & lacking[lines] & ~shared)


def _lines(ours: Votes, others: Sequence[Votes]) -> Iterator[Array]:
    """Those cells as vetoes, for one range of frequency with automatic vetoes at a time."""
    peakmap = ours.peakmap
    first, last = peakmap.times[[0, -1]] // GROSS_SECONDS
    edges = np.arange(first, last + 2) * GROSS_SECONDS
    rows = np.searchsorted(peakmap.times, edges)
    automatic = peakmap.vetoes[np.isin(peakmap.vetoes["cause"], AUTOMATIC)]
    periods: Ints = np.searchsorted(rows, automatic["rows"])
    for low, high in union(automatic["bins"]).astype(np.int64).tolist():
        vetoed = np.zeros((len(rows) - 1, high - low), np.uint8)
        paint(vetoed, periods, automatic["bins"].astype(np.int64) - low, 1)
        frequencies = np.arange(low, high) / peakmap.t_fft
        own, *theirs = (_means(each, edges, frequencies) for each in (ours, *others))
        period, column = np.nonzero(_unshared(own, theirs, vetoed > 0))
        pair = np.array([0, 1])
        cells = rows[period[:, None] + pair], low + column[:, None] + pair
        yield rectangles(*cells, Cause.KNOWN_LINE)


def without_unshared_lines(peakmaps: Sequence[Peakmap]) -> list[Peakmap]:
    """The `settled` peakmaps of all datasets, with those cells missing as a listed line's are."""
    if len(peakmaps) < 2 or not any(len(each.vetoes) for each in peakmaps):
        return list(peakmaps)
    votes = [calibrate(each, automatic_vetoes=False) for each in peakmaps]

    def without(ours: Votes) -> Peakmap:
        others = [each for each in votes if each is not ours and each.usable]
        found = list(_lines(ours, others)) if ours.usable else []
        return settled(replace(ours.peakmap, vetoes=np.concatenate([ours.peakmap.vetoes, *found])))

    return list(map(without, votes))
