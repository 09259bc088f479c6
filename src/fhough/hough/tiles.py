"""Tiles: neighbouring points that share one set of block maps.

A point of a tile loses critical ratio in two ways. Its track departs from the straight lines that
the blocks assume, and an rms error of e bins costs 1.2 e^2, or 3.3 e^2 in a demodulated segment,
which has no window. It also uses the antenna weights of the tile's centre. Where data add up in
phase it loses in a third: by the centre's phases within a segment. Tiles are cut until the mean of
all losses, as computed, is within `TILE_LOSS`.
"""

import math
from collections.abc import Iterator

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.blocks import Blocks, block_rows, leaf_count, make_blocks
from fhough.hough.grid import SearchGrid
from fhough.hough.points import centre, units
from fhough.hough.sky import bisect
from fhough.peakmap.demodulation import Demodulated, Voters
from fhough.peakmap.network import Network
from fhough.physics.antenna import antenna_power
from fhough.physics.coordinates import normalised

TILE_LOSS = 0.005
"""The largest mean loss of critical ratio within a tile."""

NETWORK_TILE_LOSS = 0.014
"""The same for a network, whose maps cost more and whose candidates are counted again exactly."""

_LOSS_PER_SQUARE_BIN = 1.2
_UNWINDOWED_LOSS = math.pi**2 / 3
_BLOCK_COUNTS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 20, 24, 32, 48)
_SAMPLED_FFTS = 96
_COMBINING = 12  # the work of making a network's vote, in additions of a cell
_DEMODULATING = (60, 12)  # that of a demodulated one, and more for each FFT of its length
_WEIGHT_LOSS_PER_SQUARE_RADIAN = 0.5  # typical; it only shapes the cuts


def drift_loss(spindown: Floats | float, t_fft: float) -> Floats | float:
    """What a segment loses that is demodulated with so wrong a spin-down (Hz/s)."""
    return (math.pi * spindown * t_fft**2) ** 2 / 180


def _phase_loss(votes: Network | Demodulated, grid: SearchGrid, size: int) -> Floats:
    """The loss within segments, as a quadratic form of a point's offset from the centre."""
    loss = np.zeros((size, size))
    loss[:3, :3] = (2 * np.pi * grid.band[1]) ** 2 * votes.delay_spread
    if isinstance(votes, Demodulated):
        drift = grid.second_step * (votes.times - grid.ref_time)
        loss[3:, 3:] = np.average(drift_loss(drift, grid.t_fft), weights=votes.sensitivity**2)
    return loss


class Tiler:
    """Cuts points into tiles for a choice of blocks."""

    def __init__(self, votes: Voters, grid: SearchGrid, blocks: Blocks) -> None:
        size = len(blocks.residual)
        bins = units(size, grid.band[1] * grid.t_fft, grid.t_fft)
        sharpness = _UNWINDOWED_LOSS if isinstance(votes, Demodulated) else _LOSS_PER_SQUARE_BIN
        self._track_loss = sharpness * np.outer(bins, bins) * blocks.residual
        self._limit = TILE_LOSS
        if isinstance(votes, Network | Demodulated):
            self._track_loss += _phase_loss(votes, grid, size)
            self._limit = NETWORK_TILE_LOSS
        weight_loss = np.diag([_WEIGHT_LOSS_PER_SQUARE_RADIAN] * 3 + [1e-12] * (size - 3))
        self._rough_loss = self._track_loss + weight_loss
        self._stretch = np.linalg.cholesky(self._rough_loss)
        self._arms = votes.sampled_arms(_SAMPLED_FFTS)

    def loss(self, points: Floats) -> float:
        """The mean loss if `points` were one tile; far over the limit, an estimate."""
        offsets = points - points.mean(axis=0)
        track, rough = (
            float(np.sum((offsets @ form) * offsets)) / len(offsets)
            for form in (self._track_loss, self._rough_loss)
        )
        if rough > 8 * self._limit:
            return rough
        sample = np.vstack([centre(points), points[:: len(points) // 48 + 1]])
        weights = normalised(antenna_power(self._arms, sample[:, :3]).T)
        return track + 1 - float(np.mean(weights[1:] @ weights[0]))

    def _halves(self, points: Floats, chosen: Ints) -> tuple[Ints, ...]:
        """The two parts of a set of points, or none if it is a tile."""
        loss = self.loss(points[chosen]) if len(chosen) > 1 else 0
        if loss <= self._limit:
            return ()
        # The loss grows with the area, or along one line with the square of its length.
        line = not np.ptp(points[chosen, :3], axis=0).any()
        parts = min(math.ceil((loss / self._limit) ** (0.5 if line else 1)), len(chosen))
        return tuple(chosen[half] for half in bisect(points[chosen] @ self._stretch, parts))

    def tiles(self, points: Floats) -> Iterator[Ints]:
        """Yield the indices of each tile's points; every point is in one tile."""
        waiting: list[Ints] = [np.arange(len(points))] if len(points) else []
        while waiting:
            chosen = waiting.pop()
            halves = self._halves(points, chosen)
            waiting.extend(halves)
            if not halves:
                yield np.sort(chosen)  # in the grid's order, so that each is beside the last

    def tile_of(self, points: Floats, point: int) -> Ints:
        """The one of `tiles` that holds a point."""
        chosen: Ints = np.arange(len(points))
        while halves := self._halves(points, chosen):
            chosen = halves[0] if point in halves[0] else halves[1]
        return np.sort(chosen)


def _build_cost(votes: Voters, grid: SearchGrid, blocks: Blocks) -> float:
    """The work of one tile's block maps, in the scan's additions of one row to another."""
    rows = block_rows(grid, blocks) + 6
    cost, reading = 0.0, 4 + (_COMBINING if isinstance(votes, Network) else 0)
    if isinstance(votes, Demodulated):
        reading += _DEMODULATING[0] + _DEMODULATING[1] * votes.length
    for n_fft, n_rows in zip(np.diff(blocks.first), rows, strict=True):
        leaves = leaf_count(n_fft, n_rows)
        of_ffts = 0.1 * votes.cells_per_bin * n_fft * (reading + math.ceil(n_rows / leaves))
        cost += of_ffts + (leaves + 22) * n_rows
    return cost


def choose_blocks(votes: Voters, grid: SearchGrid, points: Floats) -> Blocks:
    """The blocks that make the search of `points` cheapest.

    More blocks cost more for each template, but allow larger tiles, which share their maps' cost.
    """
    probes, directions = (np.arange(4) * 2 + 1) * len(points) // 8, points[:, :3]
    nearby = [np.argsort(-directions @ directions[k], kind="stable")[:2000] for k in probes]
    best, least = None, math.inf
    for count in _BLOCK_COUNTS:
        scan = count * (grid.per_slice / 3 + 50)
        if scan > least:
            break
        blocks = make_blocks(votes, grid, count)
        tiler = Tiler(votes, grid, blocks)
        share = np.mean([1 / len(tiler.tile_of(points[near], 0)) for near in nearby])
        cost = scan * len(blocks) / count + share * _build_cost(votes, grid, blocks)
        if cost < least:
            best, least = blocks, cost
    assert best is not None
    return best
