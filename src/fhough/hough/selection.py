"""Selection of first-level candidates by sub-band (Sec. VIII)."""

import numpy as np

from fhough.arrays import Ints
from fhough.jit import inline_kernel, kernel

_EXCLUDED_BINS = 4  # about a sub-band's best candidate
_SEPARATION_BINS = 8  # that a second-order candidate must keep from it


@inline_kernel
def _peak(counts: Ints, first: int, end: int, skip_first: int, skip_end: int) -> int:
    """Where counts[first:end] is largest outside [skip_first:skip_end], or -1 if nowhere."""
    where, largest = -1, -(2**16)
    for x in range(first, end):
        if counts[x] > largest and not skip_first <= x < skip_end:
            where, largest = x, counts[x]
    return where


@inline_kernel
def _best_two(counts: Ints, first: int, end: int, excluded: int) -> tuple[int, int]:
    best = _peak(counts, first, end, 0, 0)
    return best, _peak(counts, first, end, best - excluded, best + excluded + 1)


@kernel
def select(counts: Ints, edges: Ints, k_f: int) -> Ints:
    """Rows of (sky point, column, order): each sub-band's best, and a second if it stands apart.

    `counts` (n_points, n_fine) is the maximum over spin-down, and `edges` index its columns. The
    slopes of a loud signal or line are its own second best, so it gives one candidate only.
    """
    chosen = np.empty((2 * len(counts) * (len(edges) - 1), 3), np.int64)
    n = 0
    for point in range(len(counts)):
        for k in range(len(edges) - 1):
            best, second = _best_two(counts[point], edges[k], edges[k + 1], _EXCLUDED_BINS * k_f)
            chosen[n, 0], chosen[n, 1], chosen[n, 2] = point, best, 1
            n += 1
            if second >= 0 and abs(second - best) >= _SEPARATION_BINS * k_f:
                chosen[n, 0], chosen[n, 1], chosen[n, 2] = point, second, 2
                n += 1
    return chosen[:n]


@kernel
def hopeful(counts: Ints, edges: Ints, columns_per_bin: float, margin: float) -> Ints:
    """Rows of (sky point, column) that are within `margin` of being selected in their sub-band."""
    chosen = np.empty((counts.size, 2), np.int32)
    n, excluded = 0, int(_EXCLUDED_BINS * columns_per_bin)
    for point in range(len(counts)):
        row = counts[point]
        for k in range(len(edges) - 1):
            best, second = _best_two(row, edges[k], edges[k + 1], excluded)
            for x in range(edges[k], edges[k + 1]):
                rival = best if second < 0 or abs(x - best) < excluded else second
                if row[x] >= row[rival] - margin:
                    chosen[n, 0], chosen[n, 1] = point, x
                    n += 1
    return chosen[:n]
