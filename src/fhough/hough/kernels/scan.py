"""The full Hough maps of a tile's sky points, as sums of shifted rows of stack maps.

Seen from the tile's centre, a template of another sky point has, within each stack, a frequency
offset and a slope of its own. Its row of the full map is the sum of the M stack rows that hold
those lines. Only the maximum over spin-down is kept, and which spin-down has it.

A stripe is K_f fine bins wide, so neighbouring templates are nearly equal and most are hopeless. A
first pass sums two columns in each bin, or one in each cell of finer votes, and may skip every
other slope. A second sums the templates beside any that could win a selection. Their errors are
those of the maps; a sum of 8-bit maps also stops at 127. In maps with gaps, the first reads the
nearest column; the second interpolates.
"""

from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.kernels.layout import (
    GAP,
    PLANES,
    WIDTH,
    Extent,
    Frame,
    Maps,
    frame_of,
    index_of,
    place,
    stored_at,
)
from fhough.jit import bare_kernel, inline_kernel, kernel
from fhough.simd import (
    LINE,
    add_from,
    add_saturating,
    maximum,
    prefetch,
    splat_as,
    store,
    where_greater,
)

LOWEST_COUNT = -(2**15)

_STRIP = 8 * LINE  # bytes of a row that the first pass sums at once
_HALF, _QUARTER = _STRIP // 2, _STRIP // 4  # for a row's end
_SLAB = 32  # spin-downs that are summed for one sky point before the next
_BATCH = 128  # those that a byte can number
_ROWS_AHEAD = 8  # about a slab's
_COUNTS_AHEAD = 96  # that the second pass fetches while it adds one
_COLUMNS_IN_BIN = 2

OFFSET, TILT, STRETCH = range(3)
"""How a sky point's track differs from the centre's in a stack: in frequency at the reference time,
in slope, and in frequency per unit slope (the Doppler shift of the spin-down's own drift)."""


class Coarse(NamedTuple):
    """The first pass. Its column q is the middle one of the fine bins x with q = x // spacing."""

    counts: Ints  # (n_points, n_columns) int16, the largest over the slopes
    slopes: Ints  # (n_points, columns in a cell, n_cells) the number of that slope
    spacing: float


def columns_in_cell(planes: int, k_f: int) -> int:
    """How many of a cell's fine bins the first pass sums."""
    return min(max(round(_COLUMNS_IN_BIN * planes / k_f), 1), planes)


def extent_of(shifts: Floats, first: int, last: int, slopes: tuple[float, float]) -> Extent:
    """What stack maps must hold for these frequencies and slopes of every sky point."""
    every = shifts.reshape(-1, *shifts.shape[-2:])
    least, most = every.min(axis=0), every.max(axis=0)
    drift = np.maximum(most[STRETCH], -least[STRETCH]) * np.abs(slopes).max()
    return Extent(
        first + least[OFFSET] - drift,
        last + most[OFFSET] + drift,
        slopes[0] + least[TILT],
        slopes[1] + most[TILT],
    )


@inline_kernel
def seen_from(layout: Floats, b: int, shifts: Floats, frequency: float, slope: float) -> Frame:
    """Stack b as seen from a sky point's template."""
    moved = frequency + shifts[OFFSET, b] + shifts[STRETCH, b] * slope
    return frame_of(layout, b, moved, slope + shifts[TILT, b], shifts[STRETCH, b])


@bare_kernel
def _find_slab(
    layout: Floats, shifts: Floats, first: int, slope: float, step: float, columns: Ints, out: Ints
) -> None:
    """Where (n_columns, M, _SLAB) a sky point's templates are, from a fine bin and a slope on."""
    for b in range(len(layout)):
        frame = seen_from(layout, b, shifts, first, slope)
        half = np.float32(layout[b, GAP] / 2)
        for j in range(len(columns)):
            above = np.float32(columns[j])
            for k in range(_SLAB):
                row, column = place(frame, above, np.float32(k) * np.float32(step))
                out[j, b, k] = index_of(frame, row, stored_at(frame, column + half))


@inline_kernel
def _sum_slab(
    maps: Maps, rows: Ints, x: int, numbers: tuple[int, int], size: int, held: Ints, lane: int
) -> None:
    """Sum `size` bytes from cell x + lane. `held` (2, lanes) has the best counts and slopes."""
    counts, layout = maps
    zero, turn = splat_as(counts, 0, size), numbers[0] % len(rows)
    top, which = add_from(zero, held, lane), add_from(zero, held, held.shape[1] + lane)
    for k in range(numbers[1] - numbers[0]):
        total = zero
        for b in range(len(rows)):
            total = add_saturating(total, counts, rows[b, k] + x + lane)
        which, top = where_greater(total, top, numbers[0] + k, which), maximum(top, total)
        if k % 4 == 0:  # Rows are too many for the processor to foresee.
            turn = turn + 1 if turn + 1 < len(rows) else 0
            row = int(layout[turn, PLANES] * layout[turn, WIDTH])
            prefetch(counts, rows[turn, k] + x + lane + _ROWS_AHEAD * row, size + LINE)
    store(held, lane, top)
    store(held, held.shape[1] + lane, which)


@bare_kernel
def _sum_batch(
    maps: Maps,
    shifts: Floats,
    slopes: Floats,
    first: int,
    columns: Ints,
    x: int,
    rows: Ints,
    held: Ints,
) -> None:
    """The best of a batch of slopes, in `held` (n_points, n_columns, 2, lanes)."""
    line, step = LINE // held.itemsize, slopes[min(1, len(slopes) - 1)] - slopes[0]
    lines = held.shape[3] // line
    for slab in range(0, len(slopes), _SLAB):
        numbers = slab, min(slab + _SLAB, len(slopes))
        # Neighbouring sky points read nearly the same numbers, so they are the inner loop.
        for point in range(len(shifts)):
            _find_slab(maps.layout, shifts[point], first, slopes[slab], step, columns, rows)
            for j in range(len(columns)):
                ours, best = rows[j], held[point, j]
                if lines & 8:  # A vector's length must be a power of two, and known here.
                    _sum_slab(maps, ours, x, numbers, _STRIP, best, 0)
                if lines & 4:
                    _sum_slab(maps, ours, x, numbers, _HALF, best, (lines & 8) * line)
                if lines & 2:
                    _sum_slab(maps, ours, x, numbers, _QUARTER, best, (lines & 12) * line)
                if lines & 1:
                    _sum_slab(maps, ours, x, numbers, LINE, best, (lines & 14) * line)


@bare_kernel
def _keep(held: Ints, lowest: int, stride: int, x: int, best: Ints, which: Ints) -> None:
    """Take over what a batch has found from cell x on, where that is the best so far."""
    for point in range(len(held)):
        for j in range(held.shape[1]):
            top, number = held[point, j, 0], held[point, j, 1]
            ours, numbers = best[point, j, x:], which[point, j, x:]
            for c in range(min(len(top), len(ours))):
                better = -np.int32(top[c] > ours[c])  # a mask, since a branch is hard to foresee
                numbers[c] += (lowest + stride * number[c] - numbers[c]) & better
                ours[c] = max(top[c], ours[c])


def first_pass(
    maps: Maps, shifts: Floats, slopes: Floats, first: int, end: int, k_f: int, stride: int = 1
) -> Coarse:
    """The largest count over evenly spaced `slopes`, at some fine bins from `first` to `end`.

    With a `stride` of 2, every slope is one of those summed or beside one.
    """
    numbers = range(min(stride, len(slopes)) - 1, len(slopes), stride)
    slopes = slopes[numbers]
    planes, dtype = int(maps.layout[0, PLANES] * maps.layout[0, GAP]), maps.counts.dtype
    lowest = np.iinfo(dtype).min
    count, cells, x = columns_in_cell(planes, k_f), -((first - end) // planes), 0
    columns = (2 * np.arange(count) + 1) * planes // (2 * count)
    best = np.full((len(shifts), count, cells), LOWEST_COUNT, np.int16)
    which = np.zeros(best.shape, np.int32)
    rows = np.empty((count, len(maps.layout), _SLAB), np.int32)
    while x < cells:
        left = -((x - cells) * dtype.itemsize // LINE) * LINE
        size = _STRIP if left > _STRIP + _HALF else left  # a short end would be mostly overhead
        held = np.empty((len(shifts), count, 2, size // dtype.itemsize), dtype)
        for batch in range(0, len(slopes), _BATCH):
            held[:, :, 0], held[:, :, 1] = lowest, 0
            _sum_batch(maps, shifts, slopes[batch : batch + _BATCH], first, columns, x, rows, held)
            _keep(held, numbers[batch], stride, x, best, which)
        x += held.shape[3]
    in_order = np.stack(list(best.transpose(1, 0, 2)), axis=2).reshape(len(shifts), -1)
    return Coarse(in_order, which, planes / count)


@bare_kernel
def _add_stack(
    counts: Ints, frame: Frame, frequencies: Floats, slopes: Floats, indices: Ints, out: Ints
) -> None:
    """Add `gap` times a stack's counts for lines so far above a frame's, in frequency and slope."""
    index, share = indices[0], indices[1]
    for side in range(1 if frame.gap == 1 else 2):
        for k in range(len(out)):
            row, column = place(frame, frequencies[k], slopes[k])
            stored = stored_at(frame, column) + np.float32(side)
            index[k] = index_of(frame, row, stored)
            share[k] = np.int32(frame.gap - abs(column - stored * frame.gap))
        for k in range(len(out)):
            prefetch(counts, index[k + _COUNTS_AHEAD], 1)
            out[k] += share[k] * counts[np.uint32(index[k])]


@kernel
def _fine_bins(coarse: Coarse, hopeful: Ints) -> Ints:
    """Rows of (sky point, fine bin, number of its column's slope, 0) for the `hopeful` columns."""
    count, n = coarse.slopes.shape[1], 0
    planes = round(coarse.spacing * count)
    found = np.zeros((int(np.ceil(coarse.spacing)) * len(hopeful), 4), np.int32)
    for h in range(len(hopeful)):
        point, q = hopeful[h, 0], hopeful[h, 1]
        own = coarse.slopes[point, q % count, q // count]
        for x in range(-(-q * planes // count), -(-(q + 1) * planes // count)):
            found[n, 0], found[n, 1], found[n, 2], n = point, x, own, n + 1
    return found[:n]


@kernel
def second_pass(
    maps: Maps, shifts: Floats, slopes: Floats, first: int, coarse: Coarse, hopeful: Ints
) -> Ints:
    """Rows of (sky point, fine bin from `first`, number of its slope, count).

    They are the fine bins of the `hopeful` (sky point, column), each with the best of three slopes
    about its column's own.
    """
    found, middle = _fine_bins(coarse, hopeful), slopes[len(slopes) // 2]
    lines, counts = np.empty((2, 3 * len(found)), np.float32), np.zeros(3 * len(found), np.int16)
    for m in range(len(counts)):
        k = min(max(found[m // 3, 2] + m % 3 - 1, 0), len(slopes) - 1)
        lines[0, m], lines[1, m] = found[m // 3, 1], slopes[k] - middle
    edges = 3 * np.searchsorted(found[:, 0], np.arange(len(shifts) + 1))
    indices = np.zeros((2, np.max(edges[1:] - edges[:-1]) + _COUNTS_AHEAD), np.int32)
    for b in range(len(maps.layout)):  # one stack's map fits in the cache
        for point in range(len(shifts)):
            frame = seen_from(maps.layout, b, shifts[point], first, middle)
            ours = slice(edges[point], edges[point + 1])
            _add_stack(maps.counts, frame, lines[0, ours], lines[1, ours], indices, counts[ours])
    gap = maps.layout[0, GAP]
    for row in range(len(found)):
        best = at = 3 * row + 1
        for other in (at - 1, at + 1):
            best = other if counts[other] > counts[best] else best
        found[row, 2], found[row, 3] = found[row, 2] + best - at, round(counts[best] / gap)
    return found
