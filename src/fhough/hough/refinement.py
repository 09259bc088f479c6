"""Refinement of candidates in sky and spin-down (Sec. IX), from the block maps in memory."""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.grid import REFINED_SPINDOWNS
from fhough.hough.lanes import add_from, largest, splat, store
from fhough.hough.layout import PHASES, Maps, next_column
from fhough.hough.scan import LOWEST_COUNT, SLAB, best_in_slab, find_rows
from fhough.jit import kernel

_LANES = 8


@kernel
def refine(
    maps: Maps, shifts: Floats, chosen: Ints, slopes: Floats, step: float, k_f: int, lever: float
) -> Floats:
    """Rows of (refined sky point, fine bin, slope, count), one for each coarse candidate.

    `chosen` has rows of (sky point, fine bin, slab of its best spin-down). `shifts` (n, m, 3, M)
    are of each sky point's refined points, the point itself first. The range of one bin on each
    side is about the frequency at `lever` s, the middle of the data.
    """
    counts, layout = maps
    refined = np.empty((len(chosen), 4))
    ours, found = np.empty(4 * REFINED_SPINDOWNS), np.empty(_LANES, np.int16)
    rows = np.zeros((2, len(layout), max(SLAB, len(ours))), np.int32)
    for c in range(len(chosen)):
        point, frequency = chosen[c, 0], chosen[c, 1]
        coarse = best_in_slab(maps, shifts[point, 0], slopes, chosen[c, 2], frequency, rows)[1]
        for k in range(len(ours)):
            ours[k] = coarse + (k - 2 * REFINED_SPINDOWNS) * step / REFINED_SPINDOWNS
        best, lowest = LOWEST_COUNT - 1, frequency - k_f + coarse * lever
        for near in range(shifts.shape[1]):
            find_rows(layout, shifts[point, near], lowest, -lever, ours, rows)
            for phase in range(PHASES):
                if phase:
                    next_column(layout, rows)
                columns = (2 * k_f - phase) // PHASES + 1
                for x in range(0, columns, _LANES):
                    for k in range(len(ours)):
                        total = splat(0, _LANES)
                        for b in range(len(layout)):
                            total = add_from(total, counts, rows[0, b, k] + x)
                        if largest(total) > best:  # rare; the spare lanes are left out below
                            store(found, 0, total)
                            for lane in range(min(_LANES, columns - x)):
                                if found[lane] > best:
                                    best, column = found[lane], phase + PHASES * (x + lane)
                                    refined[c, 0], refined[c, 1] = (
                                        near,
                                        lowest - ours[k] * lever + column,
                                    )
                                    refined[c, 2], refined[c, 3] = ours[k], best
    return refined
