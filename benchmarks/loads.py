"""The transform's loops against a bare loop of the same unaligned loads, in bytes per second."""

import time
from unittest import mock

import numba
import numpy as np

from benchmarks.common import report
from fhough.hough import fast, maps
from fhough.hough.kernels.layout import ROWS, WIDE, WIDTH, sizes
from fhough.hough.stack_count import choose_stacks
from fhough.simd import add_from, maximum, splat, store
from fhough.statistics.number_count import NumberCount
from fhough.templates.points import Points

CACHES = {"first": 16 * 1024, "second": 256 * 1024}  # bytes that fit in each level


@numba.njit
def _loads(source, offsets, out):
    top = splat(0, WIDE)
    for _ in range(100):
        for k in range(len(offsets)):
            total = splat(0, WIDE)
            for b in range(offsets.shape[1]):
                total = add_from(total, source, offsets[k, b])
            top = maximum(top, total)
    store(out, 0, top)


def load_limit(size):
    offsets = np.random.default_rng(0).integers(size // 2, size=(4096, 12), dtype=np.int32)
    arrays, times = (np.ones(size // 2 + WIDE, np.int16), offsets, np.zeros(WIDE, np.int16)), []
    for _ in range(5):
        began = time.process_time()
        _loads(*arrays)
        times.append(time.process_time() - began)
    return 100 * offsets.size * 2 * WIDE / min(times)


def _scanned(stacks, shifts, slopes, first, end, k_f, stride):
    return len(shifts) * len(slopes) / stride * 2 * (end - first) / k_f * len(stacks.layout)


def _in_leaves(leaves, _, __, cells, ___):
    return len(cells) * leaves.layout[0, ROWS] * leaves.layout[0, WIDTH]


def _in_stack(stacks, b, _, leaves):
    return 2 * len(leaves.layout) * sizes(stacks.layout)[b]


LOOPS = {
    "the sum loop": (fast, "first_pass", _scanned),
    "making leaves": (maps, "fill_leaves", _in_leaves),
    "making stacks": (maps, "fill_stack", _in_stack),
}


def report_loads(name, votes, grid, sky):
    """For the largest tile of a sky, with `peaks`."""
    statistic = NumberCount(votes, grid)
    search = fast.FastTransform(statistic, choose_stacks(statistic, sky.directions))
    tile = sky[max(search.tiler.tiles(sky.directions), key=len)]
    task = Points(tile, grid.slices.higher), grid.slices.first
    wanted = np.ones(len(grid.sub_band_edges) - 1, bool)
    search.run(*task, wanted)
    limits = {level: load_limit(size) for level, size in CACHES.items()}
    for label, (module, function, loaded) in LOOPS.items():
        calls, original = [], getattr(module, function)

        def timed(*arguments, calls=calls, original=original, loaded=loaded):
            began, result = time.process_time(), original(*arguments)
            calls.append((loaded(*arguments), time.process_time() - began))
            return result

        with mock.patch.object(module, function, timed):
            search.run(*task, wanted)
        rate = np.divide(*np.sum(calls, axis=0))
        for level, limit in limits.items():
            report(
                f"{name}: {label}, {rate / 1e9:.0f} GB/s, over the {level}-level cache",
                rate / limit,
            )
