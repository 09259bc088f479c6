"""The full Hough maps of a tile's sky points, as sums of shifted rows of block maps.

Seen from the tile's centre, a template of another sky point has, within each block, a frequency
offset and a slope of its own. Its row of the full map is the sum of the M block rows that hold
those lines. Only the maximum over spin-down is kept, and the slab of spin-downs that it is in.
"""

from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.blocks import Blocks
from fhough.hough.lanes import add_from, maximum, splat, store
from fhough.hough.maps import WIDE, Extent, Maps, locate
from fhough.jit import kernel

SLAB = 32
"""Spin-downs that are scanned together, so that the block rows they share stay in cache."""

_CHUNK = 1024  # fine bins scanned together, for the same reason
LOWEST_COUNT = -(2**15)


class Shifts(NamedTuple):
    """How sky points' tracks differ from the centre's. All are (..., M), in the maps' units."""

    offset: Floats  # of frequency, at the reference time
    slope: Floats
    stretch: Floats  # the Doppler shift of the spin-down's own drift: offset per unit slope


def shifts_of(blocks: Blocks, offsets: Floats, frequency: float) -> Shifts:
    """For directions that are `offsets` (..., 3) from the centre, near `frequency` (fine bins)."""
    doppler = offsets @ blocks.velocity.T
    slope = frequency * offsets @ blocks.acceleration.T
    return Shifts(frequency * doppler - slope * blocks.time, slope, doppler * blocks.time)


def extent_of(shifts: Shifts, first: int, last: int, slopes: tuple[float, float]) -> Extent:
    """What block maps must hold for these frequencies and slopes of every sky point."""
    offset, slope, stretch = (part.reshape(-1, part.shape[-1]) for part in shifts)
    drift = np.abs(stretch).max(axis=0) * np.abs(slopes).max()
    return Extent(
        first + offset.min(axis=0) - drift,
        last + offset.max(axis=0) + drift,
        slopes[0] + slope.min(axis=0),
        slopes[1] + slope.max(axis=0),
    )


@kernel
def find_rows(maps: Maps, shifts: Shifts, point: int, first: int, slope: float, out: Ints) -> None:
    """Where each block holds the template (first, slope) of a sky point."""
    for b in range(len(out)):
        frequency = first + shifts.offset[point, b] + slope * shifts.stretch[point, b]
        out[b] = locate(maps, b, frequency, slope + shifts.slope[point, b])


@kernel
def scan(maps: Maps, shifts: Shifts, slopes: Floats, first: int, n: int) -> tuple[Ints, Ints]:
    """The largest count over `slopes`, and its slab, for each sky point and n fine bins."""
    n_points, n_blocks = shifts.offset.shape
    padded = -(-n // WIDE) * WIDE
    best = np.full((n_points, padded), LOWEST_COUNT, np.int16)
    best_slab = np.zeros((n_points, padded), np.int32)
    rows = np.empty((n_points, SLAB, n_blocks), np.int64)
    found = np.empty(_CHUNK, np.int16)
    counts = maps.counts
    for slab in range(-(-len(slopes) // SLAB)):
        ours = slopes[slab * SLAB : (slab + 1) * SLAB]
        for point in range(n_points):
            for k in range(len(ours)):
                find_rows(maps, shifts, point, first, ours[k], rows[point, k])
        for chunk in range(0, padded, _CHUNK):
            size = min(_CHUNK, padded - chunk)
            for point in range(n_points):
                for x in range(chunk, chunk + size, WIDE):
                    top = splat(LOWEST_COUNT, WIDE)
                    for k in range(len(ours)):
                        total = splat(0, WIDE)
                        for b in range(n_blocks):
                            total = add_from(total, counts, rows[point, k, b] + x)
                        top = maximum(top, total)
                    store(found, x - chunk, top)
                held, held_slab = best[point, chunk:], best_slab[point, chunk:]
                for x in range(size):
                    held_slab[x] = slab if found[x] > held[x] else held_slab[x]
                    held[x] = max(held[x], found[x])
    return best, best_slab


@kernel
def best_slope(maps: Maps, shifts: Shifts, point: int, slopes: Floats, frequency: int) -> float:
    """Which of a slab's `slopes` gives a sky point its largest count at one fine bin."""
    rows = np.empty(shifts.offset.shape[1], np.int64)
    best, winner = LOWEST_COUNT - 1, 0.0
    for slope in slopes:
        find_rows(maps, shifts, point, frequency, slope, rows)
        count = 0
        for index in rows:
            count += int(maps.counts[index])
        if count > best:
            best, winner = count, slope
    return winner
