"""Refinement of candidates in sky and spin-down (Sec. IX), from the stack maps in memory.

The few rows and columns that a candidate needs are first copied from their planes, in the order of
frequency, and any gaps are filled by straight lines. One vector then holds a line's counts over the
whole range of frequency. Every refined template is summed, so the only errors are the maps'.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.kernels.layout import GAP, Frame, Maps, place
from fhough.hough.kernels.scan import LOWEST_COUNT, OFFSET, STRETCH, TILT, seen_from
from fhough.jit import bare_kernel, inline_kernel, kernel
from fhough.simd import add_from, largest, prefetch, splat, store

REFINED_SPINDOWNS = 6
"""The refined spin-down step is the coarse one over this; refinement reaches two coarse steps."""

_LANES = 32
_SLOPES = 4 * REFINED_SPINDOWNS


@bare_kernel
def _place(frame: Frame, offsets: Floats, rows: Ints, columns: Ints) -> tuple[int, int, int, int]:
    """The `rows` and `columns` of lines that are `offsets` (2, n) from a frame's; their bounds."""
    frequencies, slopes = offsets[0], offsets[1]
    top = right = np.int32(-(2**30))
    bottom = left = np.int32(2**30)
    for j in range(len(rows)):
        at = place(frame, frequencies[j], slopes[j])
        rows[j], columns[j] = row, column = np.int32(at[0]), np.int32(at[1])
        bottom, top = min(bottom, row), max(top, row)
        left, right = min(left, column), max(right, column)
    return int(bottom), int(top + 1), int(left), int(right + 1)


@inline_kernel
def _copy(
    counts: Ints, frame: Frame, rows: tuple[int, int], cells: tuple[int, int], out: Ints, at: int
) -> None:
    """Those rows and cells of a frame, with their columns in order, times its `gap`."""
    planes, gap, n = int(frame.planes), int(frame.gap), cells[1] - cells[0]
    for plane in range(rows[0] * planes, rows[1] * planes):
        prefetch(counts, frame.start + plane * frame.width + cells[0], 1)
    size, first = planes * gap, at
    for row in range(rows[0], rows[1]):
        for plane in range(planes):
            source = frame.start + (row * planes + plane) * frame.width + cells[0]
            to = at + plane * gap
            for c in range(n):
                out[np.uint64(to + c * size)] = counts[np.uint64(source + c)]
        at += n * size
    for x in range(first, at if gap > 1 else first, gap):
        left, right = out[np.uint64(x)], out[np.uint64(x + gap)]
        for k in range(gap):
            out[np.uint64(x + k)] = gap * left + k * (right - left)


@bare_kernel
def _best(copy: Ints, indices: Ints, columns: int, found: Ints) -> tuple[int, int, int]:
    """The best count of the lines at `indices` (M, n) and so many columns; its line and column."""
    best, line, column = LOWEST_COUNT - 1, 0, 0
    for x in range(0, columns, _LANES):
        for j in range(indices.shape[1]):
            total = splat(0, _LANES)
            for b in range(len(indices)):
                total = add_from(total, copy, indices[b, j] + x)
            if largest(total) > best:  # rare; the spare lanes are left out below
                store(found, 0, total)
                for lane in range(min(_LANES, columns - x)):
                    if found[lane] > best:
                        best, line, column = found[lane], j, x + lane
    return best, line, column


@inline_kernel
def _offsets(shifts: Floats, slope: float, step: float, lever: float, out: Floats) -> None:
    """The frequency and slope (M, 2, n_near x _SLOPES) of refined templates above the coarse."""
    for b in range(len(out)):
        for near in range(len(shifts)):
            moved = shifts[near, OFFSET, b] - shifts[0, OFFSET, b]
            moved += (shifts[near, STRETCH, b] - shifts[0, STRETCH, b]) * slope
            tilt = shifts[near, TILT, b] - shifts[0, TILT, b]
            for k in range(_SLOPES):
                above = (k - _SLOPES // 2) * step
                out[b, 0, near * _SLOPES + k] = moved - above * lever
                out[b, 1, near * _SLOPES + k] = tilt + above


@kernel
def refine(
    maps: Maps, shifts: Floats, chosen: Ints, slopes: Floats, step: float, k_f: int, lever: float
) -> Floats:
    """Rows of (refined sky point, fine bin, slope, count), one for each coarse candidate.

    `chosen` has rows of (sky point, fine bin, number of its slope). `shifts` (n, m, 3, M) are of
    each sky point's refined points, the point itself first. The range of one bin on each side is
    about the frequency at `lever` s, the middle of the data.
    """
    (counts, layout), n, step = maps, shifts.shape[1] * _SLOPES, step / REFINED_SPINDOWNS
    refined, offsets = np.empty((len(chosen), 4)), np.empty((len(layout), 2, n), np.float32)
    rows, columns = np.empty(n, np.int32), np.empty(n, np.int32)
    indices, found = np.empty((len(layout), n), np.int32), np.empty(_LANES, np.int16)
    copy = np.empty(0, np.int16)
    for c in range(len(chosen)):
        point, lowest, slope, at = chosen[c, 0], chosen[c, 1] - k_f, slopes[chosen[c, 2]], 0
        if c == 0 or point != chosen[c - 1, 0]:
            _offsets(shifts[point], slopes[len(slopes) // 2], step, lever, offsets)
        for b in range(len(layout)):
            frame = seen_from(layout, b, shifts[point, 0], lowest, slope)
            bottom, top, left, right = _place(frame, offsets[b], rows, columns)
            size = int(frame.planes * frame.gap)
            cells = left // size, (right + 2 * k_f + int(frame.gap) - 1) // size + 1
            width = np.int32((cells[1] - cells[0]) * size)
            end = at + (top - bottom) * int(width)
            if len(copy) < end + _LANES:
                copy = np.concatenate((copy, np.zeros(end + _LANES, copy.dtype)))
            _copy(counts, frame, (bottom, top), cells, copy, at)
            origin, at = np.int32(at - bottom * width - cells[0] * size), end
            for j in range(n):
                indices[b, j] = origin + np.int32(rows[j] * width) + columns[j]
        count, line, column = _best(copy, indices, 2 * k_f + 1, found)
        above = (line % _SLOPES - _SLOPES // 2) * step
        refined[c, 0], refined[c, 1] = line // _SLOPES, lowest + column - above * lever
        refined[c, 2], refined[c, 3] = slope + above, count / layout[0, GAP]
    return refined
