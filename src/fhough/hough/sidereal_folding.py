"""Stack maps of a network at high frequency, where the phase between detectors turns fast.

A vote is the detectors' own power plus a product of each two, turned by the phase of their delay.
From one direction to another that phase changes by an amount that depends on sidereal time alone.
So the segments of a stack are folded by sidereal time, and each fold gets maps of the own power and
of the products' two parts. Any direction in the tile then has a weighted sum of those as its map.

A *facet* is the few points that share such weights. All facets' weights are near a space of few
dimensions, so the folds are summed into that many maps first. Power is smooth in frequency, so
all this is done at every other cell, 0.6 bins apart, and the cells between are interpolated.

The errors are a fold's width, which costs `FOLD_LOSS`; the dimensions left out, under 0.1%; and
votes in bytes, about 0.1%. `tiles` bounds those of tiles and facets.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg

from fhough.arrays import Floats, Ints
from fhough.hough.kernels.folding import project, sum_folds
from fhough.hough.kernels.layout import (
    GAP,
    ROWS,
    START,
    WIDTH,
    Extent,
    Maps,
    Memory,
    hull,
    lay_out,
    reach,
    sizes,
    window_of,
)
from fhough.hough.kernels.unfolding import FULL_GAIN, REACH, WEIGHT_UNIT, safe_gain, unfold
from fhough.hough.maps import BYTE_DEVIATION, FULL_SCALE, Builder
from fhough.hough.stacks import Stacks, row_step
from fhough.hough.thresholds import FOLD_LOSS
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.parameters import higher_drift, spins_of
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.statistics.kernels.cells import as_factors
from fhough.statistics.network import Towards
from fhough.statistics.network_power import NetworkPower

MOST_FOLDS = 64

_LEFT_OUT = 3e-3  # of the weights' squares
_DEVIATION = 64  # of a count in noise, in the summed folds
_WIDE_DEVIATION = 32  # the same in 16-bit maps, unless their sum could wrap
_VOTE_UNIT = 13  # a fold's heaviest vote in noise; a byte then holds ten times that
_BATCH = 16  # facets that are unfolded at once, so that the summed folds are read less often


def fold_share(folds: int) -> float:
    """What is left of the loss by phase, with so many folds."""
    return (2 * math.pi / folds) ** 2 / 12


class Folder:
    """Makes the stack maps of a tile's facets, in memory that it reuses."""

    def __init__(self, statistic: NetworkPower, stacks: Stacks) -> None:
        network, grid, self._spread = statistic.network, statistic.grid, statistic.delay_spread
        self._network, self._stacks, self._times = network, stacks, network.times - grid.ref_time
        self._step, self._per_hertz = row_step(grid, stacks), grid.fine_per_hertz
        self._sidereal = network.times / SIDEREAL_DAY % 1
        self._folds, self._summed, self._bytes, self._wide = (Memory() for _ in range(4))

    def _weights(self, towards: Towards, centre: Source, directions: Floats) -> tuple[Ints, Floats]:
        """Each segment's fold, and the weights (n_facets, n_folds, 2 n_pairs) of its products."""
        network, offsets = self._network, directions - direction_of(centre)
        turning = 2 * np.pi * centre.frequency
        loss = turning**2 * np.mean(np.sum((offsets @ self._spread) * offsets, axis=1))
        count = min(math.ceil(math.sqrt(loss * fold_share(1) / FOLD_LOSS)), MOST_FOLDS) or 1
        fold = (self._sidereal * count).astype(np.int64)
        parts = []
        for (d, e), both in zip(towards.pairs, towards.both.T, strict=True):
            baseline = network.states[d].position - network.states[e].position
            weights = (both * towards.weights) ** 2 + 1e-100
            sums = [np.bincount(fold, weights * each, count) for each in baseline.T]
            angle = turning * offsets @ (sums / np.bincount(fold, weights, count).clip(1e-200))
            parts += [np.cos(angle), np.sin(angle)]
        return fold, np.stack(parts, axis=-1)

    def _sum_stack(
        self, towards: Towards, centre: Source, b: int, layout: Floats, fold: Ints, out: Ints
    ) -> Floats:
        """Fill `out` (n_folds, n_parts, n_rows, width); return each fold's unit in deviations."""
        rows = slice(*self._stacks.first[b : b + 2])
        times, doppler, fold = self._times[rows], towards.doppler[rows, 0], fold[rows]
        curve = higher_drift(spins_of(centre), times) * self._per_hertz * doppler
        (low, high), spare = reach(layout, times, doppler), 2 * layout[GAP]  # to interpolate
        starts, origin, terms = towards.read(rows, low + curve - spare, high + curve + spare)
        weights, units = towards.weights[rows], np.full(len(out), 1e-300)
        np.maximum.at(units, fold, weights / _VOTE_UNIT)
        factors = as_factors(terms * (weights / units[fold])[:, None, None])
        order = np.argsort(fold, kind="stable")
        segments = order + rows.start, np.searchsorted(fold[order], np.arange(len(out) + 1))
        ffts = np.array([times, doppler, origin - curve])[:, order]
        reading = np.int16(self._network.mask), towards.pairs, starts[order], factors[order]
        width = int(np.max(high - low) / layout[GAP]) + 8
        sum_folds(self._network.cells, reading, segments, ffts, layout, width, out)
        return np.asarray(units / towards.deviation)

    def _sum(self, centre: Source, layouts: Floats, directions: Floats) -> tuple[Ints, Floats]:
        """The summed folds (n_sums, n_cells of all stacks), and each facet's weights of them."""
        towards = Towards.of(self._network, direction_of(centre))
        fold, weights = self._weights(towards, centre, directions)
        _, n_folds, n_products = weights.shape
        left, values, right = np.linalg.svd(weights.reshape(len(weights), -1), full_matrices=False)
        kept = np.cumsum(values[::-1] ** 2)[::-1] > _LEFT_OUT * np.sum(values**2)
        size = math.sqrt(n_folds * n_products / 2)  # that of a facet's weights, so none exceeds 1
        shapes = layouts[:, [ROWS, WIDTH]].astype(int)
        edges = np.cumsum([0, *shapes.prod(axis=1)])
        summed = self._summed.of((1 + int(kept.sum()), edges[-1]), np.int16)
        for b, layout in enumerate(layouts):
            folds = self._folds.of((n_folds, 1 + n_products, *shapes[b]), np.int16)
            units = _DEVIATION * self._sum_stack(towards, centre, b, layout, fold, folds)
            matrix = scipy.linalg.block_diag(1, size * right[kept] * np.repeat(units, n_products))
            flat = folds.reshape(n_folds, 1 + n_products, -1)
            project(matrix.astype(np.float32), units.astype(np.float32), flat, summed, edges[b])
        mixing = np.column_stack([np.ones(len(left)), (left * values)[:, kept] / size])
        return summed, mixing

    def builders(
        self, centre: Source, extents: Sequence[Extent], directions: Floats
    ) -> Iterator[Builder]:
        """What gives the maps of facets with these `directions`; each is valid until the next."""
        whole, gap = hull(extents), self._network.pitch
        whole = whole._replace(first=whole.first - REACH * gap, last=whole.last + REACH * gap)
        layouts = lay_out(whole, self._step, self._stacks.time, 2, gap)
        summed, weights = self._sum(centre, layouts, directions)

        def unfolded(
            facets: slice, gain: float, deviation: float, dtype: type[np.integer]
        ) -> list[Maps]:
            window, ours = window_of(layouts, hull(extents[facets])), weights[facets]
            maps = (self._bytes if dtype is np.int8 else self._wide).maps(window, dtype, len(ours))
            unfold(ours, summed, gain, deviation / _DEVIATION, layouts, window, maps)
            return [Maps(counts, window) for counts in maps]

        @functools.lru_cache(maxsize=1)
        def batch(first: int) -> list[Maps]:
            # What wraps at this gain is so loud that its flanks have it searched again.
            return unfolded(slice(first, first + _BATCH), FULL_GAIN, BYTE_DEVIATION, np.int8)

        @functools.cache
        def wide_gain() -> float:
            largest = np.maximum(summed.max(axis=1), -summed.min(axis=1).astype(float))
            return safe_gain(weights, largest)

        @functools.lru_cache(maxsize=1)
        def wide(k: int) -> tuple[Maps, float]:
            gain = wide_gain()
            deviation = min(_WIDE_DEVIATION, 0.49 * gain * WEIGHT_UNIT * _DEVIATION)
            (maps,) = unfolded(slice(k, k + 1), gain, deviation, np.int16)
            counts, starts = maps.counts[: int(sizes(maps.layout).sum())], maps.layout[:, START]
            most = np.maximum.reduceat(counts, starts.astype(int)).sum() * gap / FULL_SCALE
            if most <= 1:
                return maps, deviation
            return unfolded(slice(k, k + 1), gain, deviation / most, np.int16)[0], deviation / most

        def build(k: int, _: Extent, in_bytes: bool) -> tuple[Maps, float]:
            if in_bytes:
                return batch(k - k % _BATCH)[k % _BATCH], BYTE_DEVIATION
            return wide(k)

        return (functools.partial(build, k) for k in range(len(directions)))
