"""The kernels that make block maps: FFTs are summed into leaves, and leaves into a block.

Both are sums of shifted rows. FFTs are summed at their own resolution, in a group for each place
that a cell's edge can have among the fine bins. Their Doppler shift is that of the map's middle
frequency, which errs by 0.02 bins rms over 1,200 bins. The shift of a leaf is rounded to a fine
bin, which errs by 0.029 bins rms at K_f = 10.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.lanes import (
    LINE,
    add_from,
    interleaved,
    prefetch,
    shifted,
    splat,
    store,
    subtract_from,
)
from fhough.hough.layout import FIRST, PHASES, START, WIDE, WIDTH, Maps, locate, row_slopes
from fhough.jit import inline_kernel, kernel
from fhough.peakmap.votes import MISSING

_CELLS = 32  # that are spread over fine bins at once


@inline_kernel
def _sum_rows(out: Ints, at: int, source: Ints, rows: Ints, x: int, n: int, bits: int) -> None:
    """out[at + j] = the sum of source[rows + x + j] over 2^bits, for j below n."""
    for j in range(0, n, WIDE):
        total = splat((1 << bits) >> 1, WIDE)
        for k in range(len(rows)):
            total = add_from(total, source, rows[k] + x + j)
        store(out, at + j, shifted(total, bits))


@kernel
def _weigh(cells: Ints, first: int, gain: float, mean: float, out: Ints) -> None:
    """One FFT's votes from cell `first` on, less their mean; 0 where there are none."""
    low, high = min(max(-first, 0), len(out)), min(max(len(cells) - first, 0), len(out))
    out[:low], out[high:] = 0, 0
    ours, theirs = out[low:high], cells[first + low : first + high]
    multiplier, offset = np.int32(gain * 2**16), np.int32((0.5 - gain * mean) * 2**16)
    for c in range(len(ours)):
        vote = np.int32(np.int32(theirs[c]) * multiplier + offset) >> 16
        ours[c] = vote if theirs[c] != MISSING else 0


@kernel
def _spread(groups: Ints, n: int, bits: int, out: Ints, at: int) -> None:
    """Write n cells as fine bins. In group r (a row), a cell's edge is r fine bins early."""
    pitch, length = groups.shape
    sums, fours = np.empty((pitch + 3) * _CELLS, np.int16), np.empty(4 * _CELLS, np.int16)
    for c in range(0, n, _CELLS):
        # A moving sum: from one fine bin to the next, just one group enters its next cell.
        total = splat((1 << bits) >> 1, _CELLS)
        for r in range(pitch):
            total = add_from(total, groups, r * length + c)
        for place in range(pitch):
            if place:
                here = (pitch - place) * length + c
                total = subtract_from(add_from(total, groups, here + 1), groups, here)
            store(sums, place * _CELLS, shifted(total, bits))
        # Four fine bins move at once. A cell's last four reach into the next, so they go first.
        for place in range((pitch - 1) // 4 * 4, -1, -4):
            store(fours, 0, interleaved(sums, place * _CELLS, _CELLS))
            for cell in range(_CELLS):
                store(out, at + (c + cell) * pitch + place, add_from(splat(0, 4), fours, 4 * cell))


@kernel
def fill_leaves(
    leaves: Maps, first_fft: Ints, bits: Ints, cells: Ints, ffts: Floats, pitch: int
) -> None:
    """Sum FFTs into leaves. Rows of `ffts` are time, Doppler factor, gain, mean and origin.

    A cell is `pitch` fine bins wide, and an FFT's first begins at the fine bin of its origin.
    """
    votes = np.empty(0, np.int16)
    for m in range(len(bits)):
        first, n_fft, layout = first_fft[m], first_fft[m + 1] - first_fft[m], leaves.layout[m]
        slopes, width = row_slopes(layout), int(layout[WIDTH])
        n = width // pitch + 1
        groups = np.zeros((pitch, (n + _CELLS) // WIDE * WIDE + WIDE), np.int16)
        reach = (slopes[-1] - slopes[0]) * max(abs(ffts[0, first]), abs(ffts[0, first + n_fft - 1]))
        room = groups.shape[1] + int(1.001 * reach / pitch) + 3
        if len(votes) < room * n_fft:
            votes = np.empty(2 * room * n_fft, np.int16)

        members = np.empty((len(slopes), pitch, n_fft), np.int32)
        sizes = np.zeros((len(slopes), pitch), np.int32)
        for i in range(n_fft):
            time, doppler, gain, mean, origin = ffts[:, first + i]
            start = (layout[FIRST] + width / 2) * doppler - width / 2 - origin
            least = (
                int(np.floor((start + min(slopes[0] * time, slopes[-1] * time) * doppler) / pitch))
                - 1
            )
            _weigh(cells[first + i], least, gain, mean, votes[i * room : (i + 1) * room])
            for row in range(len(slopes)):
                cell, early = divmod(
                    np.uint32(start + slopes[row] * time * doppler - least * pitch),
                    np.uint32(pitch),
                )
                members[row, early, sizes[row, early]] = i * room + cell
                sizes[row, early] += 1

        for row in range(len(slopes)):
            for r in range(pitch):
                _sum_rows(
                    groups,
                    r * groups.shape[1],
                    votes,
                    members[row, r, : sizes[row, r]],
                    0,
                    n + 1,
                    0,
                )
            _spread(groups, n, bits[m], leaves.counts, int(layout[START]) + row * width)


@kernel
def fill_block(counts: Ints, layout: Floats, bits: int, leaves: Maps) -> None:
    """Sum leaves into the map of one block."""
    slopes = row_slopes(layout)
    located = np.empty((2, len(leaves.layout), len(slopes)), np.int32)
    for m in range(len(leaves.layout)):
        locate(leaves.layout, m, 1, slopes, layout[FIRST], 0.0, 0.0, located)
    offsets = located[0].T.copy()
    start, width = int(layout[START]), int(layout[WIDTH])
    strip, dealt = np.empty(PHASES * WIDE, np.int16), np.empty(PHASES * WIDE, np.int16)
    part = width // PHASES
    for row in range(len(slopes)):
        ours = offsets[row]
        for x in range(0, width, len(strip)):
            _sum_rows(strip, 0, leaves.counts, ours, x, len(strip), bits)
            for k in range(WIDE):
                for phase in range(PHASES):
                    dealt[phase * WIDE + k] = strip[PHASES * k + phase]
            for phase in range(PHASES):
                at = start + row * width + phase * part + x // PHASES
                store(counts, at, add_from(splat(0, WIDE), dealt, phase * WIDE))
                for line in range(0, WIDE, LINE):
                    prefetch(counts, at + width + line)
