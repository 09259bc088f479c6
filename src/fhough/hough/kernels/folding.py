"""The kernels of `folds` for a whole tile: segments are summed into folds, and those into a few."""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.kernels.layout import FIRST, GAP, LOWEST, PLANES, STEP, WIDE, WIDTH
from fhough.hough.kernels.sums import sum_of_bytes
from fhough.jit import bare_kernel, inline_kernel, kernel
from fhough.simd import add_saturating, add_twos, prefetch, scaled, splat, store
from fhough.statistics.kernels.cells import LANES, as_votes, products, shared_range

_CHUNK = 256  # cells of each map in one product of matrices
_BIAS = 128  # makes a vote an unsigned byte
_MOST_SUMMED = 256  # votes whose sum fits in 16 bits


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
def _deal(votes: Ints, segment: int, out: Ints) -> None:
    """Votes plus `_BIAS`, dealt into the four phases `out` (4, n) of every other cell.

    Those begin at the third cell. The votes between cells, by a cubic, halve a row's error.
    """
    n, zero, half = out.shape[1], splat(0, LANES), 16 * _BIAS + 7 + segment % 2
    for c in range(0, n, LANES):
        both = add_twos(zero, votes, 2 * c + 2)
        before, even, odd = add_twos(zero, votes, 2 * c) >> 8, both << 8 >> 8, both >> 8
        both = add_twos(zero, votes, 2 * c + 4)
        after, beyond = both << 8 >> 8, both >> 8
        store(out, c, even + _BIAS)
        store(out, n + c, ((even + odd) * 9 - before - after + half) >> 4)
        store(out, 2 * n + c, odd + _BIAS)
        store(out, 3 * n + c, ((odd + after) * 9 - even - beyond + half) >> 4)


@bare_kernel
def _sum_rows(votes: Ints, offsets: Ints, out: Ints) -> None:
    """Each row of `out` is the sum of the votes at its `offsets` (n_rows, n), less their bias."""
    (n_rows, width), n = out.shape, offsets.shape[1]
    for c in range(0, width, WIDE):
        at = min(c, width - WIDE)
        for row in range(n_rows):
            total, to = splat(0, WIDE), row * width + at
            for first in range(0, n, _MOST_SUMMED):
                some = offsets[row, first : first + _MOST_SUMMED]
                store(out, to, sum_of_bytes(votes, some, at) - _BIAS * len(some))
                total = add_saturating(total, out, to)
            store(out, to, total)
            prefetch(out, to + WIDE, 2 * WIDE)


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
    """The maps `out` (n_folds, n_parts, n_rows, width) of one stack, at every other network cell.

    `segments` are their numbers in order of fold, and each fold's first. `reading` is the mask, the
    pairs, and their first cells and factors. Rows of `ffts` are time, Doppler factor and origin.
    """
    (mask, pairs, starts, factors), (numbers, edges) = reading, segments
    n_parts, n_rows = out.shape[1:3]
    most, half = np.max(edges[1:] - edges[:-1]), layout[WIDTH] * layout[PLANES] * layout[GAP] / 2
    length = (n_cells // (2 * LANES) + 1) * LANES
    parts = np.empty((n_parts, 2 * length + 4), np.int8)
    votes = np.empty((n_parts, most, 4, length), np.uint8)
    offsets, per_cell = np.empty((n_rows, most), np.int32), 1 / layout[GAP]
    for fold in range(len(out)):
        first, end = edges[fold], edges[fold + 1]
        for i in range(first, end):
            ahead = numbers[min(i + 1, len(numbers) - 1)]
            _vote(cells, numbers[i], ahead, mask, pairs, starts[i], factors[i], parts)
            for part in range(n_parts):
                _deal(parts[part], numbers[i], votes[part, i - first])
        for part in range(n_parts):
            n = 0
            for i in range(first, end):
                if part and not factors[i, (part - 1) // 2, 2:].any():
                    continue  # one of the two has no data
                time, doppler, origin = ffts[0, i], ffts[1, i], ffts[2, i]
                for row in range(n_rows):
                    slope = layout[LOWEST] + (row + 0.5) * layout[STEP]
                    start = (layout[FIRST] + half + slope * time) * doppler - half - origin
                    halves = int(2 * start * per_cell - 0.5) - 4
                    offsets[row, n] = ((i - first) * 4 + (halves & 3)) * length + (halves >> 2)
                n += 1
            _sum_rows(votes[part], offsets[:, :n], out[fold, part])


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
