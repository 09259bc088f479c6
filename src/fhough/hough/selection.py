"""Selection of first-level candidates by sub-band (Sec. VIII).

The paper takes two from each. Where lines are let in, they take both places, and would hide a loud
signal. So every maximum that stands far out is selected too.
"""

import numpy as np

from fhough.arrays import Ints
from fhough.hough.thresholds import EXCLUDED_BINS, SEPARATION_BINS
from fhough.jit import bare_kernel, inline_kernel, kernel

_NONE = -(2**15)  # the largest of no counts


@inline_kernel
def _largest(counts: Ints) -> int:
    top = np.int16(_NONE)
    for x in range(len(counts)):
        top = max(top, counts[x])
    return int(top)


@kernel
def select(found: Ints, edges: Ints, k_f: int) -> Ints:
    """Rows of (row of `found`, order): each sub-band's best, and a second if it stands apart.

    `found` has sorted rows of (sky point, fine bin, slope, count), and `edges` are fine bins. The
    slopes of a loud signal or line are its own second best, so it gives one candidate only.
    """
    chosen, n, end = np.empty((len(found), 2), np.int64), 0, 0
    sub_bands = np.searchsorted(edges, found[:, 1], side="right")
    while end < len(found):
        first = best = end
        while end < len(found) and (found[end, 0], sub_bands[end]) == (
            found[first, 0],
            sub_bands[first],
        ):
            best, end = end if found[end, 3] > found[best, 3] else best, end + 1
        if not 0 < sub_bands[first] < len(edges):
            continue
        chosen[n, 0], chosen[n, 1], n, second = best, 1, n + 1, -1
        for row in range(first, end):
            apart = abs(found[row, 1] - found[best, 1]) > EXCLUDED_BINS * k_f
            if apart and (second < 0 or found[row, 3] > found[second, 3]):
                second = row
        if second >= 0 and abs(found[second, 1] - found[best, 1]) >= SEPARATION_BINS * k_f:
            chosen[n, 0], chosen[n, 1], n = second, 2, n + 1
    return chosen[:n]


@bare_kernel
def _hopeful(counts: Ints, edges: Ints, excluded: int, margin: int, chosen: Ints) -> int:
    n = 0
    for point in range(len(counts)):
        for k in range(len(edges) - 1):
            row, best = counts[point, edges[k] : edges[k + 1]], 0
            top = _largest(row)
            while row[best] < top:
                best += 1
            second = max(
                _largest(row[: max(best - excluded, 0)]), _largest(row[best + excluded + 1 :])
            )
            least = (top if second == _NONE else second) - margin
            for x in range(len(row)):
                if row[x] >= least and (abs(x - best) >= excluded or row[x] >= top - margin):
                    chosen[n, 0], chosen[n, 1], n = point, edges[k] + x, n + 1
    return n


def hopeful(counts: Ints, edges: Ints, columns_per_bin: float, margin: float) -> Ints:
    """Rows of (sky point, column) that are within `margin` of being selected in their sub-band."""
    chosen, excluded = np.empty((counts.size, 2), np.int32), int(EXCLUDED_BINS * columns_per_bin)
    return chosen[: _hopeful(counts, edges, excluded, int(margin), chosen)]


@kernel
def summits(counts: Ints, height: float) -> Ints:
    """Rows of (sky point, column) of the maxima that are `height` above the valleys beside them.

    `counts` are (n_points, n_columns), and 0 beyond their ends.
    """
    found, n = np.empty((counts.size, 2), np.int32), 0
    for point in range(len(counts)):
        row, valley, top = counts[point], 0, -1
        for x in range(len(row) + 1):
            count = row[x] if x < len(row) else 0
            if top < 0:
                valley, top = min(valley, count), x if count >= valley + height else -1
            elif count > row[top]:
                top = x
            elif count <= row[top] - height:
                found[n, 0], found[n, 1], n = point, top, n + 1
                valley, top = count, -1
    return found[:n]
