"""Selection of first-level candidates by sub-band (Sec. VIII)."""

import numpy as np

from fhough.arrays import Ints
from fhough.jit import kernel

_EXCLUDED_BINS = 4  # about a sub-band's best candidate
_SEPARATION_BINS = 8  # that a second-order candidate must keep from it


@kernel
def _peak(counts: Ints, first: int, end: int) -> int:
    """Where counts[first:end] is largest, or -1 if that is empty."""
    return first + int(np.argmax(counts[first:end])) if end > first else -1


@kernel
def select(counts: Ints, edges: Ints, k_f: int) -> Ints:
    """Rows of (sky point, fine bin, order): each sub-band's best, and a second if it stands apart.

    `counts` (n_points, n_fine) is the maximum over spin-down, and `edges` index its columns. The
    slopes of a loud signal or line are its own second best, so it gives one candidate only.
    """
    chosen = np.empty((2 * len(counts) * (len(edges) - 1), 3), np.int64)
    n = 0
    for point in range(len(counts)):
        row = counts[point]
        for k in range(len(edges) - 1):
            best = _peak(row, edges[k], edges[k + 1])
            below = _peak(row, edges[k], best - _EXCLUDED_BINS * k_f)
            above = _peak(row, best + _EXCLUDED_BINS * k_f + 1, edges[k + 1])
            second = below if above < 0 or (below >= 0 and row[below] >= row[above]) else above
            chosen[n] = point, best, 1
            n += 1
            if second >= 0 and abs(second - best) >= _SEPARATION_BINS * k_f:
                chosen[n] = point, second, 2
                n += 1
    return chosen[:n]
