"""The fast transform with selection and refinement, tile by tile."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.hough.blocks import BLOCK_ERROR, Blocks, make_leaves, spindown_step
from fhough.hough.candidate import CANDIDATE
from fhough.hough.grid import SearchGrid
from fhough.hough.layout import PHASES, Maps
from fhough.hough.maps import MapBuilder
from fhough.hough.refinement import refine
from fhough.hough.scan import extent_of, first_pass, second_pass, shifts_of
from fhough.hough.selection import hopeful, select
from fhough.hough.sky import Sky
from fhough.hough.tiles import Tiler, centre
from fhough.peakmap.network import Voters
from fhough.physics.coordinates import to_ecliptic
from fhough.sfdb.segments import runs

_MAP_BYTES = 96e6  # of block maps, for the sub-bands searched at once; more would miss the cache
_BINS = (200, 1200)  # searched at once; with fewer, the maps' margins would be most of the work
_HOPEFUL = 0.6  # deviations below a winner of the first pass, within which the second looks

Progress = Callable[[float], None]


class TileScan(NamedTuple):
    """The transform of some consecutive sub-bands of a tile."""

    maps: Maps
    shifts: Floats  # (n_points, 25, 3, M) of the refined points
    deviation: float  # of a count in noise
    counts: Ints  # (n_points, n_fine) the maximum over spin-down, wherever it could be selected
    slabs: Ints  # (n_points, n_fine / 3)


class BlockSearch:
    """The fast transform of one band's votes."""

    def __init__(self, votes: Voters, grid: SearchGrid, blocks: Blocks) -> None:
        self.grid, self.blocks = grid, blocks
        self.tiler = Tiler(votes, grid, blocks)
        self._builder = MapBuilder(votes, grid, blocks, make_leaves(votes, grid, blocks))
        self._slopes = grid.spindowns * grid.fine_per_hertz
        self._step = grid.spindown_step * grid.fine_per_hertz
        self._lever = grid.mid_time - grid.ref_time

    def scan(self, refined: Floats, edges: Ints) -> TileScan:
        """The sub-bands between `edges` for a tile, given as its refined directions (n, 25, 3)."""
        first, end, k_f = int(edges[0]), int(edges[-1]), self.grid.settings.k_f
        middle = centre(refined[:, 0])
        shifts = shifts_of(self.blocks, refined - middle, (first + end) / 2)
        margin = k_f + int(2 * self._step * abs(self._lever)) + PHASES
        slopes = self._slopes[0] - 2 * self._step, self._slopes[-1] + 2 * self._step
        maps, deviation = self._builder.build(
            middle, extent_of(shifts, first - margin, end + margin, slopes)
        )

        points, thirds = np.ascontiguousarray(shifts[:, 0]), (edges - first + 1) // PHASES
        thirds[-1] = -((first - end) // PHASES)
        coarse, slabs = first_pass(maps, points, self._slopes, first + 1, thirds[-1])
        columns = hopeful(coarse, thirds, k_f / PHASES, _HOPEFUL * deviation)
        counts = second_pass(maps, points, self._slopes, first + 1, coarse, slabs, columns)
        return TileScan(maps, shifts, deviation, counts, slabs)

    def candidates(self, refined: Floats, edges: Ints) -> Array:
        """The refined candidates of a tile in the sub-bands between `edges`."""
        grid, k_f = self.grid, self.grid.settings.k_f
        found = self.scan(refined, edges)
        point, column, order = select(found.counts, edges - edges[0], k_f).T
        chosen = np.column_stack([point, column + edges[0], found.slabs[point, column // PHASES]])
        near, frequency, slope, count = refine(
            found.maps, found.shifts, chosen, self._slopes, self._step, k_f, self._lever
        ).T
        result = np.zeros(len(point), CANDIDATE)
        result["frequency"] = frequency / grid.fine_per_hertz
        result["spindown"] = slope / grid.fine_per_hertz
        angles = to_ecliptic(refined)
        result["longitude"], result["latitude"] = (
            angle[point, near.astype(int)] for angle in angles
        )
        result["cr"] = count / found.deviation
        result["order"] = order
        return result

    def _pieces(self, wanted: Bools) -> Iterator[Ints]:
        """The edges of runs of wanted sub-bands, each as long as the block maps have room for."""
        grid, edges = self.grid, self.grid.sub_band_edges
        steps = spindown_step(self.blocks.spread, BLOCK_ERROR, grid.t_fft)
        rows = np.sum(np.ptp(grid.settings.spindown) / steps + 16)
        longest = grid.settings.k_f * np.clip(_MAP_BYTES / (2 * rows * grid.settings.k_f), *_BINS)
        for first, end in runs(wanted):
            parts = min(int(np.ceil((edges[end] - edges[first]) / longest)), end - first)
            for part in np.array_split(np.arange(first, end), parts):
                yield edges[part[0] : part[-1] + 2]

    def run(self, sky: Sky, wanted: Bools, progress: Progress | None = None) -> Array:
        """The candidates of the points of `sky` in the `wanted` sub-bands."""
        found, done = [np.empty(0, CANDIDATE)], 0
        pieces = list(self._pieces(wanted))
        for tile in self.tiler.tiles(sky.directions):
            refined = sky[tile].refined()
            found.extend(self.candidates(refined, edges) for edges in pieces)
            done += len(tile)
            if progress:
                progress(done / len(sky))
        return np.concatenate(found)
