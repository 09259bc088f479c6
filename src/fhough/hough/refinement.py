"""Refinement of candidates in sky and spin-down (Sec. IX), from the block maps in memory."""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.grid import REFINED_SPINDOWNS
from fhough.hough.lanes import add_from, largest, splat, store
from fhough.hough.maps import Maps
from fhough.hough.scan import LOWEST_COUNT, SLAB, Shifts, best_slope, find_rows
from fhough.jit import kernel

_LANES = 32


@kernel
def refine(
    maps: Maps,
    shifts: Shifts,
    chosen: Ints,
    slab: Ints,
    slopes: Floats,
    step: float,
    k_f: int,
    lever: float,
    layer: int,
) -> Floats:
    """Rows of (refined sky point, fine bin, slope, count), one for each coarse candidate.

    `chosen` has rows of (sky point, absolute fine bin), whose best spin-downs are in `slab`.
    `shifts` has `layer` refined points for each sky point, the point itself first. The range of
    one bin on each side is about the frequency at `lever` s, the middle of the data.
    """
    refined = np.empty((len(chosen), 4))
    rows = np.empty(shifts.offset.shape[1], np.int64)
    width = 2 * k_f + 1
    found = np.empty(width + _LANES, np.int16)
    counts = maps.counts
    for c in range(len(chosen)):
        centre, frequency = chosen[c, 0] * layer, chosen[c, 1]
        coarse = best_slope(maps, shifts, centre, slopes[slab[c] * SLAB :][:SLAB], frequency)
        best = LOWEST_COUNT - 1
        for point in range(centre, centre + layer):
            for k in range(-2 * REFINED_SPINDOWNS, 2 * REFINED_SPINDOWNS):
                change = k * step / REFINED_SPINDOWNS
                first = frequency - k_f - round(change * lever)
                find_rows(maps, shifts, point, first, coarse + change, rows)
                for x in range(0, width, _LANES):
                    total = splat(0, _LANES)
                    for index in rows:
                        total = add_from(total, counts, index + x)
                    if largest(total) > best:  # rare; the spare lanes are left out below
                        store(found, 0, total)
                        lane = np.argmax(found[: min(_LANES, width - x)])
                        if found[lane] > best:
                            best = found[lane]
                            refined[c, 0], refined[c, 1] = point, first + x + lane
                            refined[c, 2], refined[c, 3] = coarse + change, best
    return refined
