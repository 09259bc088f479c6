"""Tiles: neighbouring points that share one set of stack maps.

A point of a tile loses critical ratio in two ways. Its track departs from the straight lines that
the stacks assume, and it uses the antenna weights of the tile's centre. Where data add up in phase
it loses in a third: by the centre's phases within a segment. Tiles are cut until the mean of all
losses, as computed, is within `Statistic.tile_loss`.
"""

import math
from collections.abc import Iterator

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough import thresholds
from fhough.hough.sidereal_folding import MOST_FOLDS, fold_share
from fhough.hough.stacks import Stacks
from fhough.physics.antenna import antenna_power
from fhough.physics.coordinates import normalised
from fhough.statistics.interface import Statistic
from fhough.templates.points import centre, units
from fhough.templates.sky import bisect

_SAMPLED_FFTS = 96
_WEIGHT_LOSS_PER_SQUARE_RADIAN = 0.5  # typical; it only shapes the cuts


def _mean_of(form: Floats, points: Floats) -> float:
    offsets = points - points.mean(axis=0)
    return float(np.sum((offsets @ form) * offsets)) / len(offsets)


class _Cutter:
    """Cuts points into compact parts whose loss, a quadratic form of their offsets, is small."""

    def __init__(self, form: Floats, limit: float) -> None:
        self._form, self._limit = form, max(limit, 1e-9)  # equal points' loss is 0 but for rounding
        self._stretch = np.linalg.cholesky(form + 1e-12 * (1 + form.max()) * np.eye(len(form)))

    def loss(self, points: Floats) -> float:
        """The mean loss if `points` were one part."""
        return _mean_of(self._form, points)

    def _halves(self, points: Floats, chosen: Ints) -> tuple[Ints, ...]:
        """The two parts of a set of points, or none if it is a tile."""
        loss = self.loss(points[chosen]) if len(chosen) > 1 else 0
        if loss <= self._limit:
            return ()
        # The loss grows with the area, or along one line with the square of its length.
        line = not np.ptp(points[chosen, :3], axis=0).any()
        parts = min(math.ceil((loss / self._limit) ** (0.5 if line else 1)), len(chosen))
        # In the grid's order, so that each point is beside the last, and `loss` samples it evenly.
        halves = bisect(points[chosen] @ self._stretch, parts)
        return tuple(np.sort(chosen[half]) for half in halves)

    def tiles(self, points: Floats) -> Iterator[Ints]:
        """Yield the indices of each tile's points; every point is in one tile."""
        waiting: list[Ints] = [np.arange(len(points))] if len(points) else []
        while waiting:
            chosen = waiting.pop()
            halves = self._halves(points, chosen)
            waiting.extend(halves)
            if not halves:
                yield chosen

    def tile_of(self, points: Floats, point: int) -> Ints:
        """The one of `tiles` that holds a point."""
        chosen: Ints = np.arange(len(points))
        while halves := self._halves(points, chosen):
            chosen = halves[0] if point in halves[0] else halves[1]
        return chosen


class Tiler(_Cutter):
    """Cuts points into tiles for a choice of stacks, and those into facets."""

    def __init__(self, statistic: Statistic, stacks: Stacks) -> None:
        grid, size, limit = statistic.grid, len(stacks.residual), statistic.tile_loss
        bins, phase = units(size, grid.band[1] * grid.t_fft, grid.t_fft), statistic.phase_loss()
        self._facets = _Cutter(np.zeros((size, size)), math.inf)
        if (of_facet := stacks.facet_loss) is not None:
            self._facets, limit = _Cutter(phase, of_facet), thresholds.FOLDED_TILE_LOSS - of_facet
            phase = phase * fold_share(MOST_FOLDS)
        self._track_loss = statistic.sharpness * np.outer(bins, bins) * stacks.residual + phase
        weight_loss = np.diag([_WEIGHT_LOSS_PER_SQUARE_RADIAN] * 3 + [1e-12] * (size - 3))
        super().__init__(self._track_loss + weight_loss, limit)
        self._arms = statistic.sampled_arms(_SAMPLED_FFTS)

    def loss(self, points: Floats) -> float:
        """The mean loss if `points` were one tile; far over the limit, an estimate."""
        if (rough := super().loss(points)) > 8 * self._limit:
            return rough
        sample = np.vstack([centre(points), points[:: len(points) // 48 + 1]])
        weights = normalised(antenna_power(self._arms, sample[:, :3]).T)
        return _mean_of(self._track_loss, points) + 1 - float(np.mean(weights[1:] @ weights[0]))

    def facets(self, points: Floats) -> list[Ints]:
        """The indices of each facet's points, among those of a tile."""
        return list(self._facets.tiles(points))

    def facet_of(self, points: Floats, point: int) -> Ints:
        """The one of `facets` that holds a point."""
        return self._facets.tile_of(points, point)
