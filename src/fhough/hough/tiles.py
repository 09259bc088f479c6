"""Tiles: neighbouring sky points that share one set of block maps.

A point of a tile loses critical ratio in two ways. Its track departs from the straight lines that
the blocks assume, and an rms error of e bins costs 1.2 e^2. It also uses the antenna weights of the
tile's centre. In a network it loses in a third: by the centre's phases between the detectors. Tiles
are cut until the mean of all losses, as computed, is within `TILE_LOSS`.
"""

import math
from collections.abc import Iterator

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.blocks import BLOCK_ERROR, Blocks, leaf_count, make_blocks, spindown_step
from fhough.hough.grid import SearchGrid
from fhough.hough.sky import bisect
from fhough.peakmap.network import Network, Voters
from fhough.physics.antenna import antenna_power
from fhough.physics.coordinates import normalised

TILE_LOSS = 0.005
"""The largest mean loss of critical ratio within a tile."""

NETWORK_TILE_LOSS = 0.014
"""The same for a network, whose maps cost more and whose candidates are counted again exactly."""

_LOSS_PER_SQUARE_BIN = 1.2
_BLOCK_COUNTS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 20, 24, 32, 48)
_SAMPLED_FFTS = 96
_COMBINING = 12  # the work of making a network's vote, in additions of a cell
_WEIGHT_LOSS_PER_SQUARE_RADIAN = 0.5  # typical; it only shapes the cuts


class Tiler:
    """Cuts sky points into tiles for a choice of blocks."""

    def __init__(self, votes: Voters, grid: SearchGrid, blocks: Blocks) -> None:
        self._track_loss = _LOSS_PER_SQUARE_BIN * (grid.band[1] * grid.t_fft) ** 2 * blocks.residual
        self._limit = TILE_LOSS
        if isinstance(votes, Network):
            self._track_loss += (2 * np.pi * grid.band[1]) ** 2 / 2 * votes.delay_spread
            self._limit = NETWORK_TILE_LOSS
        total = self._track_loss + _WEIGHT_LOSS_PER_SQUARE_RADIAN * np.eye(3)
        self._stretch = np.linalg.cholesky(total)
        self._arms = votes.sampled_arms(_SAMPLED_FFTS)

    def loss(self, directions: Floats) -> float:
        """The mean loss if `directions` (n, 3) were one tile; over the limit, an estimate."""
        offsets = directions - directions.mean(axis=0)
        track = float(np.mean(np.sum((offsets @ self._track_loss) * offsets, axis=1)))
        rough = track + _WEIGHT_LOSS_PER_SQUARE_RADIAN * float(np.sum(offsets**2)) / len(offsets)
        if rough > 8 * self._limit:
            return rough
        sample = directions[:: len(directions) // 48 + 1]
        weights = normalised(antenna_power(self._arms, np.vstack([centre(directions), sample])).T)
        return track + 1 - float(np.mean(weights[1:] @ weights[0]))

    def _halves(self, directions: Floats, chosen: Ints) -> tuple[Ints, ...]:
        """The two parts of a set of points, or none if it is a tile."""
        loss = self.loss(directions[chosen]) if len(chosen) > 1 else 0
        if loss <= self._limit:
            return ()
        parts = min(math.ceil(loss / self._limit), len(chosen))  # the loss grows with the area
        return tuple(chosen[half] for half in bisect(directions[chosen] @ self._stretch, parts))

    def tiles(self, directions: Floats) -> Iterator[Ints]:
        """Yield the indices of each tile's points; every point is in one tile."""
        waiting: list[Ints] = [np.arange(len(directions))] if len(directions) else []
        while waiting:
            chosen = waiting.pop()
            halves = self._halves(directions, chosen)
            waiting.extend(halves)
            if not halves:
                yield np.sort(chosen)  # in the grid's order, so that each is beside the last

    def tile_of(self, directions: Floats, point: int) -> Ints:
        """The one of `tiles` that holds a point."""
        chosen: Ints = np.arange(len(directions))
        while halves := self._halves(directions, chosen):
            chosen = halves[0] if point in halves[0] else halves[1]
        return np.sort(chosen)


def centre(directions: Floats) -> Floats:
    """The direction (3,) for which a tile's block maps are made."""
    return normalised(directions.mean(axis=0))


def _build_cost(votes: Voters, grid: SearchGrid, blocks: Blocks) -> float:
    """The work of one tile's block maps, in the scan's additions of one row to another."""
    rows = (
        np.ptp(grid.settings.spindown) / spindown_step(blocks.spread, BLOCK_ERROR, grid.t_fft) + 6
    )
    cost, reading = 0.0, 4 + (_COMBINING if isinstance(votes, Network) else 0)
    for n_fft, n_rows in zip(np.diff(blocks.first), rows, strict=True):
        leaves = leaf_count(n_fft, n_rows)
        of_ffts = 0.1 * votes.cells_per_bin * n_fft * (reading + math.ceil(n_rows / leaves))
        cost += of_ffts + (leaves + 22) * n_rows
    return cost


def choose_blocks(votes: Voters, grid: SearchGrid, directions: Floats) -> Blocks:
    """The blocks that make the search of `directions` cheapest.

    More blocks cost more for each template, but allow larger tiles, which share their maps' cost.
    """
    probes = (np.arange(4) * 2 + 1) * len(directions) // 8
    nearby = [np.argsort(-directions @ directions[k], kind="stable")[:2000] for k in probes]
    best, least = None, math.inf
    for count in _BLOCK_COUNTS:
        scan = count * (len(grid.spindown_numbers) / 3 + 50)
        if scan > least:
            break
        blocks = make_blocks(votes, grid, count)
        tiler = Tiler(votes, grid, blocks)
        share = np.mean([1 / len(tiler.tile_of(directions[near], 0)) for near in nearby])
        cost = scan * len(blocks) / count + share * _build_cost(votes, grid, blocks)
        if cost < least:
            best, least = blocks, cost
    assert best is not None
    return best
