"""The fast transform with selection and refinement, tile by tile."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.hough.blocks import BLOCK_ERROR, Blocks, make_leaves, spindown_step
from fhough.hough.candidate import CANDIDATE
from fhough.hough.grid import SearchGrid
from fhough.hough.maps import MapBuilder, Maps
from fhough.hough.refinement import refine
from fhough.hough.scan import Shifts, extent_of, scan, shifts_of
from fhough.hough.selection import select
from fhough.hough.sky import Sky
from fhough.hough.tiles import Tiler, centre
from fhough.peakmap.votes import Votes
from fhough.physics.coordinates import to_ecliptic
from fhough.sfdb.segments import runs

_MAP_BYTES = 256e6  # for a tile's block maps; it sets how many sub-bands are searched at once
_MOST_BINS = 1200

Progress = Callable[[float], None]


class TileScan(NamedTuple):
    """The transform of some consecutive sub-bands of a tile."""

    maps: Maps
    shifts: Shifts  # of the refined points (n_points, 25, M)
    deviation: float  # of a count in noise
    counts: Ints  # (n_points, n_fine) the maximum over spin-down
    slab: Ints


class BlockSearch:
    """The fast transform of one band's votes."""

    def __init__(self, votes: Votes, grid: SearchGrid, blocks: Blocks) -> None:
        self.grid, self.blocks = grid, blocks
        self.tiler = Tiler(votes, grid, blocks)
        self._builder = MapBuilder(votes, grid, blocks, make_leaves(votes, grid, blocks))
        self._slopes = grid.spindowns * grid.fine_per_hertz
        self._step = grid.spindown_step * grid.fine_per_hertz
        self._lever = grid.mid_time - grid.ref_time

    def scan(self, refined: Floats, first: int, end: int) -> TileScan:
        """Fine bins `first` to `end` for a tile, given as its refined directions (n, 25, 3)."""
        middle = centre(refined[:, 0])
        shifts = shifts_of(self.blocks, refined - middle, (first + end) / 2)
        margin = self.grid.settings.k_f + int(2 * self._step * abs(self._lever)) + 1
        slopes = self._slopes[0] - 2 * self._step, self._slopes[-1] + 2 * self._step
        extent = extent_of(shifts, first - margin, end + margin, slopes)
        maps, deviation = self._builder.build(middle, extent)
        coarse = Shifts(*(np.ascontiguousarray(part[:, 0]) for part in shifts))
        return TileScan(
            maps, shifts, deviation, *scan(maps, coarse, self._slopes, first, end - first)
        )

    def candidates(self, refined: Floats, edges: Ints) -> Array:
        """The refined candidates of a tile in the sub-bands between `edges`."""
        grid, k_f = self.grid, self.grid.settings.k_f
        found = self.scan(refined, edges[0], edges[-1])
        point, column, order = select(found.counts, edges - edges[0], k_f).T
        where, frequency, slope, count = refine(
            found.maps,
            Shifts(*(part.reshape(-1, len(self.blocks)) for part in found.shifts)),
            np.column_stack([point, column + edges[0]]),
            found.slab[point, column],
            self._slopes,
            self._step,
            k_f,
            self._lever,
            refined.shape[1],
        ).T
        result = np.zeros(len(point), CANDIDATE)
        result["frequency"] = frequency / grid.fine_per_hertz
        result["spindown"] = slope / grid.fine_per_hertz
        angles = to_ecliptic(refined.reshape(-1, 3))
        result["longitude"], result["latitude"] = (angle[where.astype(int)] for angle in angles)
        result["cr"] = count / found.deviation
        result["order"] = order
        return result

    def _pieces(self, wanted: Bools) -> Iterator[Ints]:
        """The edges of runs of wanted sub-bands, each as long as the block maps have room for."""
        grid, edges = self.grid, self.grid.sub_band_edges
        steps = spindown_step(self.blocks.spread, BLOCK_ERROR, grid.t_fft)
        rows = np.sum(np.ptp(grid.settings.spindown) / steps + 16)
        longest = min(_MAP_BYTES / (2 * rows), _MOST_BINS * grid.settings.k_f)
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
