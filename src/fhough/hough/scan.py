"""The full Hough maps of a tile's sky points, as sums of shifted rows of block maps.

Seen from the tile's centre, a template of another sky point has, within each block, a frequency
offset and a slope of its own. Its row of the full map is the sum of the M block rows that hold
those lines. Only the maximum over spin-down is kept, and the slab of spin-downs that it is in.

A stripe is K_f fine bins wide, so neighbouring columns are nearly equal and most are hopeless. A
first pass sums every third column. A second sums those beside any that could win a selection.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.blocks import Blocks
from fhough.hough.lanes import LINE, add_from, maximum, prefetch, splat, store, where_greater
from fhough.hough.layout import PHASES, WIDE, Extent, Maps, locate
from fhough.jit import kernel

SLAB = 8
"""Spin-downs that are scanned together; they share about one row of each block."""

_BATCH = 48  # spin-downs whose rows stay in the second-level cache
LOWEST_COUNT = -(2**15)


OFFSET, TILT, STRETCH = range(3)
"""How a sky point's track differs from the centre's in a block: in frequency at the reference time,
in slope, and in frequency per unit slope (the Doppler shift of the spin-down's own drift)."""


def shifts_of(blocks: Blocks, offsets: Floats, units: Floats) -> Floats:
    """Those (..., 3, M) for points `offsets` from the centre, with `units` for fine bins."""
    apart, tilt = (units * offsets @ each.T for each in (blocks.velocity, blocks.acceleration))
    stretch = offsets[..., :3] @ blocks.velocity[:, :3].T * blocks.time
    return np.stack([apart - tilt * blocks.time, tilt, stretch], axis=-2)


def extent_of(shifts: Floats, first: int, last: int, slopes: tuple[float, float]) -> Extent:
    """What block maps must hold for these frequencies and slopes of every sky point."""
    every = shifts.reshape(-1, *shifts.shape[-2:])
    least, most = every.min(axis=0), every.max(axis=0)
    drift = np.maximum(most[STRETCH], -least[STRETCH]) * np.abs(slopes).max()
    return Extent(
        first + least[OFFSET] - drift,
        last + most[OFFSET] + drift,
        slopes[0] + least[TILT],
        slopes[1] + most[TILT],
    )


@kernel
def find_rows(
    layout: Floats, shifts: Floats, first: float, lever: float, slopes: Floats, out: Ints
) -> None:
    """`locate` in each block a sky point's lines (first + lever x slope, slope)."""
    for b in range(len(layout)):
        frequency = first + shifts[OFFSET, b]
        locate(
            layout, b, PHASES, slopes, frequency, lever + shifts[STRETCH, b], shifts[TILT, b], out
        )


@kernel
def first_pass(maps: Maps, shifts: Floats, slopes: Floats, first: int, n: int) -> tuple[Ints, Ints]:
    """The largest count over `slopes`, and its slab, at the n fine bins first, first + 3, ..."""
    counts, layout = maps
    padded = -(-n // WIDE) * WIDE
    best = np.full((len(shifts), padded), LOWEST_COUNT, np.int16)
    best_slab = np.zeros((len(shifts), padded), np.int16)
    rows = np.empty((len(shifts), 2, len(layout), _BATCH), np.int32)
    flat, flat_slab, turn = best.ravel(), best_slab.ravel(), 0
    for batch in range(0, len(slopes), _BATCH):
        ours = slopes[batch : batch + _BATCH]
        for point in range(len(shifts)):
            find_rows(layout, shifts[point], float(first), 0.0, ours, rows[point])
        # Neighbouring sky points read nearly the same numbers, so they are the inner loop.
        for x in range(0, padded, WIDE):
            for slab in range(0, len(ours), SLAB):
                number = splat((batch + slab) // SLAB, WIDE)
                for point in range(len(shifts)):
                    top = splat(LOWEST_COUNT, WIDE)
                    for k in range(slab, min(slab + SLAB, len(ours))):
                        total = splat(0, WIDE)
                        for b in range(len(layout)):
                            total = add_from(total, counts, rows[point, 0, b, k] + x)
                        top = maximum(top, total)
                        # Rows are too many for the processor to foresee, so each template asks
                        # for the next strip of one of its own.
                        turn = turn + 1 if turn + 1 < len(layout) else 0
                        for line in range(WIDE + LINE, 2 * WIDE + LINE, LINE):
                            prefetch(counts, rows[point, 0, turn, k] + x + line)
                    at = point * padded + x
                    held, held_slab = (
                        add_from(splat(0, WIDE), flat, at),
                        add_from(splat(0, WIDE), flat_slab, at),
                    )
                    store(flat_slab, at, where_greater(top, held, number, held_slab))
                    store(flat, at, maximum(top, held))
    return best, best_slab


@kernel
def best_in_slab(
    maps: Maps, shifts: Floats, slopes: Floats, slab: int, frequency: int, rows: Ints
) -> tuple[int, float]:
    """A sky point's largest count at one fine bin within a slab, and its slope."""
    counts, layout = maps
    ours = slopes[slab * SLAB : (slab + 1) * SLAB]
    find_rows(layout, shifts, float(frequency), 0.0, ours, rows)
    best, slope = LOWEST_COUNT - 1, 0.0
    for k in range(len(ours)):
        count = 0
        for b in range(len(layout)):
            count += counts[np.uint32(rows[0, b, k])]
        if count > best:
            best, slope = count, ours[k]
    return best, slope


@kernel
def second_pass(
    maps: Maps, shifts: Floats, slopes: Floats, first: int, coarse: Ints, slabs: Ints, hopeful: Ints
) -> Ints:
    """Counts at every fine bin from `first` - 1: beside `hopeful` ones (sky point, column) anew."""
    best = np.full((len(coarse), PHASES * coarse.shape[1]), LOWEST_COUNT, np.int16)
    rows = np.empty((2, len(maps.layout), SLAB), np.int32)
    for point in range(len(coarse)):
        for x in range(coarse.shape[1]):
            best[point, PHASES * x + 1] = coarse[point, x]
    for k in range(len(hopeful)):
        point, x = hopeful[k, 0], hopeful[k, 1]
        for column in (PHASES * x, PHASES * x + 2):
            best[point, column] = best_in_slab(
                maps, shifts[point], slopes, slabs[point, x], first - 1 + column, rows
            )[0]
    return best
