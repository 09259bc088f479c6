"""The kernels that make stack maps: FFTs are summed into leaves, and leaves into a stack.

Both are sums of shifted rows. FFTs are summed at their own resolution, in a group for each place
that a cell's edge can have among the fine bins. Their Doppler shift is that of the map's middle
frequency, which errs by 0.02 bins rms over 1,200 bins. The shift of a leaf is rounded to a fine
bin, which errs by 0.029 bins rms at K_f = 10. Weighed votes are rounded to bytes.
"""

import math
from typing import Any

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.kernels.layout import (
    FIRST,
    LOWEST,
    PLANES,
    ROWS,
    START,
    STEP,
    WIDE,
    WIDTH,
    Maps,
    frame_of,
    index_of,
)
from fhough.jit import bare_kernel, inline_kernel, kernel
from fhough.peakmap.votes import MISSING
from fhough.simd import (
    LINE,
    add_from,
    add_twos,
    interleaved,
    prefetch,
    splat,
    store,
    subtract_from,
    where_greater,
)

_AHEAD = 2  # FFTs, whose votes are fetched while one is weighed
_WEIGHED = 64  # votes at once
_GAIN_BITS = 7
_TWOS = WIDE // 2

GAIN_STEPS = 1 << _GAIN_BITS
"""An FFT's gain is a multiple of one over this. That costs under 0.01% of the critical ratio."""


@inline_kernel
def _half(bits: int, number: int) -> int:
    """What rounds a sum that drops `bits`. Ties go up and down in turn, so that none is biased."""
    return ((1 << bits) - number % 2) >> 1


@inline_kernel
def sum_of_bytes(votes: Ints, offsets: Ints, at: int) -> Any:
    """The sum of the `WIDE` unsigned bytes from each of `offsets` + `at` on, modulo 2^16.

    Widening each byte would be slow. So they are added two to a lane, where the odd ones are the
    high bytes; what those add to the lanes is taken out at the end, which is exact.
    """
    both = odd = zero = splat(0, _TWOS)
    for k in range(len(offsets)):
        twos = add_twos(zero, votes, offsets[np.uint64(k)] + at)
        both, odd = both + twos, odd + ((twos >> 8) & 255)
    return interleaved(both - (odd << 8), odd)


@bare_kernel
def _weigh(cells: Ints, first: int, gain: float, zero: float, out: Ints) -> int:
    """One FFT's votes from cell `first` on, as zero + gain x vote; 0 where there are none.

    They are stored as unsigned bytes, by adding the bias that is returned.
    """
    low, high = min(max(-first, 0), len(out)), min(max(len(cells) - first, 0), len(out))
    times = round(gain * GAIN_STEPS)
    (plus, rest) = divmod(math.floor(zero * GAIN_STEPS), GAIN_STEPS)
    out[:low], out[max(low, high) :] = -plus, -plus
    if high - low < _WEIGHED:
        for c in range(low, high):
            vote = int(cells[first + c])
            out[c] = -plus if vote == MISSING else (vote * times + rest) >> _GAIN_BITS
        return -plus
    most = splat(MISSING - 1, _WEIGHED)
    for c in range(low, high, _WEIGHED):
        at = min(c, high - _WEIGHED)
        votes = add_from(splat(0, _WEIGHED), cells, first + at)
        store(out, at, where_greater(votes, most, -plus, (votes * times + rest) >> _GAIN_BITS))
    return -plus


@bare_kernel
def _group(layout: Floats, cells: Ints, ffts: Floats, votes: Ints, members: Ints, n: Ints) -> int:
    """Weigh a leaf's FFTs into `votes`, and list where each row reads them; give their total bias.

    `members` (n_rows, n_planes, n_ffts) has n entries in each group.
    """
    planes, room, step = members.shape[1], votes.shape[1], layout[STEP]
    half, slope = layout[WIDTH] * planes / 2, layout[LOWEST] + step / 2
    bias = 0
    for i in range(len(cells)):
        time, doppler, origin = ffts[0, i], ffts[1, i], ffts[2, i]
        start = (layout[FIRST] + half + slope * time) * doppler - half - origin
        move = step * time * doppler
        lowest = int(np.floor((start + min(move * (len(n) - 1), 0)) / planes)) - 1
        prefetch(cells, (i + _AHEAD) * cells.shape[1] + lowest, room + LINE)
        bias += _weigh(cells[i], lowest, ffts[3, i], ffts[4, i], votes[i])
        for row in range(len(n)):
            cell, early = divmod(np.uint32(start + row * move - lowest * planes), np.uint32(planes))
            members[row, early, n[row, early]] = i * room + cell
            n[row, early] += 1
    return bias


@bare_kernel
def _fill_rows(
    votes: Ints, members: Ints, n: Ints, groups: Ints, start: int, bits: int, out: Ints
) -> None:
    """A leaf `out` (n_rows, n_planes, width). In group r, a cell's edge is r fine bins early."""
    (planes, length), width = groups.shape, out.shape[2]
    for row in range(len(out)):
        for r in range(planes):
            for c in range(0, width, WIDE):
                store(groups, r * length + c, sum_of_bytes(votes, members[row, r, : n[row, r]], c))
                prefetch(out, (row * planes + r) * width + c, 2 * WIDE)
        for c in range(0, width, LINE):
            # A moving sum: from one plane to the next, just one group enters its next cell.
            running = splat(start, LINE)
            for r in range(planes):
                running = add_from(running, groups, r * length + c)
            for plane in range(planes):
                if plane:
                    here = (planes - plane) * length + c
                    running = subtract_from(add_from(running, groups, here + 1), groups, here)
                store(out, (row * planes + plane) * width + c, running >> bits)


@inline_kernel
def _aligned(size: int) -> Ints:
    """Bytes that begin a line of the cache, where stores are faster, and have room after them."""
    memory: Ints = np.empty(size + WIDE + LINE, np.uint8)
    return memory[-np.int64(memory.ctypes.data) % LINE :][:size]


@kernel
def fill_leaves(leaves: Maps, first_fft: Ints, bits: Ints, cells: Ints, ffts: Floats) -> None:
    """Sum FFTs into leaves. Rows of `ffts` are time, Doppler factor, origin, gain and zero.

    An FFT's first cell begins at the fine bin of its origin.
    """
    layout, most = leaves.layout[0], np.max(first_fft[1:] - first_fft[:-1])
    rows, planes, width = int(layout[ROWS]), int(layout[PLANES]), int(layout[WIDTH])
    reach = 1.001 * (rows - 1) * layout[STEP] * np.abs(ffts[0]).max() / planes
    room, size = (width + int(reach) + 3) // LINE * LINE + LINE, rows * planes * width
    votes = _aligned(most * room).reshape(most, room)
    groups = _aligned(2 * planes * (width + WIDE)).view(np.int16).reshape(planes, -1)
    members, n = np.empty((rows, planes, most), np.int32), np.empty((rows, planes), np.int32)
    for m in range(len(bits)):
        first, end, n[:] = first_fft[m], first_fft[m + 1], 0
        bias = _group(layout, cells[first:end], ffts[:, first:end], votes, members, n)
        out = leaves.counts[m * size : (m + 1) * size].reshape(rows, planes, width)
        _fill_rows(votes, members, n, groups, _half(bits[m], m) - bias, bits[m], out)


@kernel
def fill_stack(stacks: Maps, b: int, bits: int, leaves: Maps) -> None:
    """Sum leaves into the map of stack b."""
    counts, layout, source = stacks.counts, stacks.layout[b], leaves.counts
    rows, planes, width = int(layout[ROWS]), int(layout[PLANES]), int(layout[WIDTH])
    at, offsets = int(layout[START]), np.empty((planes, len(leaves.layout)), np.int32)
    for row in range(rows):
        slope = layout[LOWEST] + (row + 0.5) * layout[STEP]
        for m in range(len(leaves.layout)):
            frame = frame_of(leaves.layout, m, layout[FIRST], slope, 0.0)
            for plane in range(planes):
                offsets[plane, m] = index_of(
                    frame, np.float32(0), np.floor(frame.column) + np.float32(plane)
                )
        for plane in range(planes):
            for c in range(0, width, WIDE):
                total = splat(_half(bits, b), WIDE)
                for m in range(len(leaves.layout)):
                    total = add_from(total, source, offsets[plane, m] + c)
                store(counts, at + c, total >> bits)
                prefetch(counts, at + 2 * width + c, WIDE * counts.itemsize)
            at += width
