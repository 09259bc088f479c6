"""Sets of time or frequency intervals, as (n, 2) arrays of [start, end)."""

import numpy as np
from igwn_segments import segment, segmentlist

from fhough.arrays import Array, Bools, Floats


def union(intervals: Floats) -> Floats:
    """The same set, sorted and disjoint."""
    pairs = np.asarray(intervals, dtype=float).reshape(-1, 2)
    # Sorted apart, the starts and ends still cover the same set.
    start, end = np.sort(pairs[pairs[:, 1] > pairs[:, 0]], axis=0).T
    gap = start[1:] > end[:-1]
    return np.column_stack([np.r_[start[:1], start[1:][gap]], np.r_[end[:-1][gap], end[-1:]]])


def _listed(intervals: Floats) -> segmentlist:
    return segmentlist(map(segment, union(intervals).tolist()))


def intersection(first: Floats, second: Floats) -> Floats:
    """What lies in both sets."""
    return union(np.array(_listed(first) & _listed(second)))


def difference(first: Floats, second: Floats) -> Floats:
    """What lies in `first` and not in `second`."""
    return union(np.array(_listed(first) - _listed(second)))


def duration(intervals: Floats) -> float:
    """The total length of disjoint intervals."""
    return float(np.sum(intervals[:, 1] - intervals[:, 0]))


def coverage(intervals: Floats, centres: Floats, width: float) -> Floats:
    """The share of each cell of `width` about `centres` in the sorted, disjoint `intervals`."""
    if len(intervals) == 0:
        return np.zeros(np.shape(centres))
    origin = intervals[0, 0]  # keeps the precision that GPS times would lose
    edges = intervals.ravel() - origin
    covered = np.concatenate([[0], np.cumsum(np.diff(edges) * (np.arange(1, len(edges)) % 2))])
    offsets = centres - origin
    inside = np.interp(offsets + width / 2, edges, covered)
    inside -= np.interp(offsets - width / 2, edges, covered)
    return np.asarray(np.clip(inside / width, 0, 1))


def runs(flags: Bools) -> Array:
    """The [first, end) indices (n, 2) of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
