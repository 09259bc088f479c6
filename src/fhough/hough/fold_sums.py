"""The kernels of `folds` for a whole tile: segments are summed into folds, and those into a few."""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.layout import FIRST, LOWEST, PLANES, STEP, WIDE, WIDTH
from fhough.jit import bare_kernel, inline_kernel, kernel
from fhough.lanes import add_saturating, prefetch, scaled, splat, store
from fhough.peakmap.cells import LANES, as_votes, products, shared_range

_CHUNK = 256  # cells of each map in one product of matrices


@inline_kernel
def _rounded(value: np.float32, most: np.float32) -> np.int32:
    return np.int32(np.rint(min(max(value, -most), most)))


@bare_kernel
def _vote(
    cells: Ints,
    i: int,
    ahead: int,
    mask: np.int16,
    pairs: Ints,
    first: Ints,
    factors: Ints,
    out: Ints,
) -> None:
    """The parts (n_parts, n) of segment i's vote, each detector's from its cell `first`.

    They are the detectors' excess power, then each pair's product and that a quarter turn on. The
    cells of the segment `ahead` are fetched.
    """
    width, (_, n_segments, n_cells) = out.shape[1], cells.shape
    low, high = shared_range(cells, first, width)
    out[:, :low], out[:, high:] = 0, 0
    for c in range(low, high, LANES):
        at, own = min(c, high - LANES), splat(0, LANES)
        for p in range(len(pairs)):
            d, e, cos, sin = pairs[p, 0], pairs[p, 1], factors[p, 2], factors[p, 3]
            here = (d * n_segments + i) * n_cells + first[d] + at
            there = (e * n_segments + i) * n_cells + first[e] + at
            prefetch(cells, here + (ahead - i) * n_cells, 1)
            prefetch(cells, there + (ahead - i) * n_cells, 1)
            ours, theirs, real, imaginary = products(cells, here, there, mask)
            own = own + scaled(ours, factors[p, 0]) + scaled(theirs, factors[p, 1])
            part = (2 * p + 1) * width + at
            store(out, part, as_votes(scaled(real, cos) + scaled(imaginary, sin), i))
            store(out, part + width, as_votes(scaled(imaginary, cos) - scaled(real, sin), i))
        store(out, at, as_votes(own, i))


@bare_kernel
def _halfway(votes: Ints, out: Ints) -> None:
    """The votes between each cell and the next, by a cubic. They halve a row's error."""
    before, here, after, beyond, ours = votes, votes[1:], votes[2:], votes[3:], out[1:]
    out[:] = 0
    for k in range(len(beyond)):
        near, far = np.int16(here[k] + after[k]), np.int16(before[k] + beyond[k])
        value = int(np.int16(9 * near - far + 7 + (k & 1))) >> 4
        ours[k] = min(max(value, -127), 127)


@bare_kernel
def _sum_rows(votes: Ints, offsets: Ints, out: Ints) -> None:
    """Each row of `out` is the sum of the votes at its `offsets` (n_rows, n)."""
    n_rows, width = out.shape
    for c in range(0, width, WIDE):
        at = min(c, width - WIDE)
        for row in range(n_rows):
            total = splat(0, WIDE)
            for k in range(offsets.shape[1]):
                total = add_saturating(total, votes, offsets[row, k] + at)
            store(out, row * width + at, total)


@kernel
def sum_folds(
    cells: Ints,
    reading: tuple[np.int16, Ints, Ints, Ints],
    segments: tuple[Ints, Ints],
    ffts: Floats,
    layout: Floats,
    n_cells: int,
    out: Ints,
) -> None:
    """The maps `out` (n_folds, n_parts, n_rows, width) of one block, at one column in each cell.

    `segments` are their numbers in order of fold, and each fold's first. `reading` is the mask, the
    pairs, and their first cells and factors. Rows of `ffts` are time, Doppler factor and origin.
    """
    (mask, pairs, starts, factors), (numbers, edges) = reading, segments
    n_parts, n_rows = out.shape[1:3]
    most, half = np.max(edges[1:] - edges[:-1]), layout[WIDTH] * layout[PLANES] / 2
    votes = np.empty((most, 2, n_parts, n_cells), np.int8)
    offsets, per_cell = np.empty((n_rows, most), np.int32), 1 / layout[PLANES]
    for fold in range(len(out)):
        first, end = edges[fold], edges[fold + 1]
        for i in range(first, end):
            ahead, parts = numbers[min(i + 1, len(numbers) - 1)], votes[i - first, 0]
            _vote(cells, numbers[i], ahead, mask, pairs, starts[i], factors[i], parts)
        for part in range(n_parts):
            n = 0
            for i in range(first, end):
                if part and not factors[i, (part - 1) // 2, 2:].any():
                    continue  # one of the two has no data
                _halfway(votes[i - first, 0, part], votes[i - first, 1, part])
                time, doppler, origin = ffts[0, i], ffts[1, i], ffts[2, i]
                for row in range(n_rows):
                    slope = layout[LOWEST] + (row + 0.5) * layout[STEP]
                    start = (layout[FIRST] + half + slope * time) * doppler - half - origin
                    halves = int(2 * start * per_cell - 0.5)
                    line = ((i - first) * 2 + halves % 2) * n_parts + part
                    offsets[row, n] = line * n_cells + halves // 2
                n += 1
            _sum_rows(votes, offsets[:, :n], out[fold, part])


@bare_kernel
def _convert(source: Ints, first: int, out: Floats) -> None:
    """out = source[:, first:], where that has any. The next chunk is fetched."""
    for k in range(len(out)):
        ours, theirs = out[k], source[k, first:]
        for c in range(min(len(ours), len(theirs))):
            ours[c] = theirs[c]
        prefetch(source, k * source.shape[1] + first + _CHUNK, len(ours) * source.itemsize)


@bare_kernel
def _gather(folds: Ints, first: int, own: Floats, out: Floats) -> None:
    n_parts, total = folds.shape[1], out[0]
    total[:] = 0
    for fold in range(len(folds)):
        theirs, weight, row = folds[fold, 0, first:], own[fold], 1 + fold * (n_parts - 1)
        for c in range(min(len(total), len(theirs))):
            total[c] += weight * np.float32(theirs[c])
        _convert(folds[fold, 1:], first, out[row : row + n_parts - 1])


@kernel
def project(matrix: Floats, own: Floats, folds: Ints, out: Ints, at: int) -> None:
    """out[:, at:] = matrix @ maps, for `folds` (n_folds, n_parts, n).

    The first of those maps is the sum of all folds' first part with the weights `own`, since that
    is the same for every direction. The other parts follow.
    """
    chunk, n = np.zeros((matrix.shape[1], _CHUNK), np.float32), folds.shape[2]
    product, most = np.empty((len(matrix), _CHUNK), np.float32), np.float32(2**15 - 1)
    for first in range(0, n, _CHUNK):
        _gather(folds, first, own, chunk)
        np.dot(matrix, chunk, product)
        for k in range(len(matrix)):
            for c in range(min(_CHUNK, n - first)):
                out[k, np.uint64(at + first + c)] = _rounded(product[k, c], most)
