"""The kernels that make block maps: FFTs are summed into leaves, and leaves into a block.

Both are the same sum of shifted rows. Each rounds its shifts to a fine bin, which is a track error
of 0.029 bins rms at K_f = 10, as is the rounding of an FFT's cells to fine bins.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.lanes import add_from, shifted, splat, store
from fhough.hough.layout import FIRST, PHASES, START, WIDE, WIDTH, Maps, locate, row_slopes
from fhough.jit import inline_kernel, kernel
from fhough.peakmap.votes import MISSING

_CELL = 16  # lanes written for one cell of the peakmap
_STRIP = 4 * WIDE
_GROUP = 16  # rows of a block that are made together, because they read the same rows of leaves


@kernel
def _expand(
    cells: Ints, edge: float, pitch: float, gain: float, mean: float, out: Ints, at: int, n: int
) -> None:
    """Write one FFT's votes as n fine bins from `at`. Cell c begins at edge + c pitch."""
    first = min(max(int(np.floor(-edge / pitch)), 0), len(cells))
    end = min(max(int(np.ceil((n - edge) / pitch)), first), len(cells))
    for x in range(0, min(int(edge + first * pitch) + 1, n), _CELL):
        store(out, at + x, splat(0, _CELL))
    # Fixed point. Each cell writes past its end, and the next one overwrites that.
    position = int((at + edge + first * pitch + 1) * 2**32) - 1
    stride, multiplier = int(pitch * 2**32), int(gain * 2**16)
    offset = int((0.5 - gain * mean) * 2**16)
    for c in range(first, end):
        value = cells[np.uint64(c)]
        vote = splat((value * multiplier + offset) >> 16 if value != MISSING else 0, _CELL)
        store(out, position >> 32, vote)
        if pitch > _CELL - 1:
            store(out, (position >> 32) + _CELL, vote)
            store(out, (position >> 32) + 2 * _CELL, vote)
        position += stride
    for x in range(max(int(np.ceil(edge + end * pitch)), 0), n, _CELL):
        store(out, at + x, splat(0, _CELL))


@inline_kernel
def _sum_rows(
    out: Ints, at: int, source: Ints, offsets: Ints, row: int, first: int, end: int, bits: int
) -> None:
    """out[at + x] = sum over k of source[offsets[k, row] + x] / 2^bits, for x in [first, end)."""
    for x in range(first, end, WIDE):
        total = splat((1 << bits) >> 1, WIDE)
        for k in range(len(offsets)):
            total = add_from(total, source, offsets[k, row] + x)
        store(out, at + x, shifted(total, bits))


@kernel
def fill_leaves(
    leaves: Maps,
    first_fft: Ints,
    bits: Ints,
    cells: Ints,
    ffts: Floats,
    pitch: float,
    origin: float,
) -> None:
    """Sum FFTs into leaves. Rows of `ffts` are time, Doppler factor, gain and mean."""
    scratch = np.empty(0, np.int16)
    for m in range(len(bits)):
        first, end, layout = first_fft[m], first_fft[m + 1], leaves.layout[m]
        slopes, width = row_slopes(layout), int(layout[WIDTH])
        offsets = np.empty((end - first, len(slopes)), np.int32)
        reach = (slopes[-1] - slopes[0]) * max(abs(ffts[0, first]), abs(ffts[0, end - 1]))
        room = width + int(reach) + 8 * _CELL
        if len(scratch) < room * (end - first) + 4 * _CELL:
            scratch = np.empty(2 * room * (end - first) + 4 * _CELL, np.int16)
        for i in range(first, end):
            time, doppler, at = ffts[0, i], ffts[1, i], (i - first) * room + 4 * _CELL
            least = round(min(slopes[0] * time, slopes[-1] * time))
            for row in range(len(slopes)):
                offsets[i - first, row] = at + round(slopes[row] * time) - least
            edge = origin / doppler - (layout[FIRST] + least)
            n = width + max(offsets[i - first, 0], offsets[i - first, -1]) - at
            _expand(cells[i], edge, pitch / doppler, ffts[2, i], ffts[3, i], scratch, at, n)
        # All rows read the same numbers, but further along. A strip that slants with them keeps
        # those in the processor's cache.
        middle = offsets[len(offsets) // 2]
        slant = (middle - min(middle[0], middle[-1])) // WIDE * WIDE
        for strip in range(0, width + max(slant[0], slant[-1]), _STRIP):
            for row in range(len(slopes)):
                x, at = strip - slant[row], int(layout[START]) + row * width
                _sum_rows(
                    leaves.counts,
                    at,
                    scratch,
                    offsets,
                    row,
                    max(x, 0),
                    min(x + _STRIP, width),
                    bits[m],
                )


@kernel
def fill_block(counts: Ints, layout: Floats, bits: int, leaves: Maps) -> None:
    """Sum leaves into the map of one block."""
    slopes = row_slopes(layout)
    located = np.empty((2, len(leaves.layout), len(slopes)), np.int32)
    for m in range(len(leaves.layout)):
        locate(leaves.layout, m, 1, slopes, layout[FIRST], 0.0, 0.0, located)
    offsets = located[0]
    start, width = int(layout[START]), int(layout[WIDTH])
    strip, dealt = np.empty(PHASES * WIDE, np.int16), np.empty(PHASES * WIDE, np.int16)
    part = width // PHASES
    for group in range(0, len(slopes), _GROUP):
        for x in range(0, width, len(strip)):
            for row in range(group, min(group + _GROUP, len(slopes))):
                _sum_rows(strip, -x, leaves.counts, offsets, row, x, x + len(strip), bits)
                for k in range(WIDE):
                    for phase in range(PHASES):
                        dealt[phase * WIDE + k] = strip[PHASES * k + phase]
                for phase in range(PHASES):
                    at = start + row * width + phase * part + x // PHASES
                    store(counts, at, add_from(splat(0, WIDE), dealt, phase * WIDE))
