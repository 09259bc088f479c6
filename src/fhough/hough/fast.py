"""The fast transform with selection and refinement, tile by tile."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.hough.blocks import Blocks, block_rows, make_leaves
from fhough.hough.candidate import CANDIDATE
from fhough.hough.grid import SearchGrid
from fhough.hough.layout import PHASES, Maps
from fhough.hough.maps import MapBuilder
from fhough.hough.points import Points, balance, centre, units
from fhough.hough.refinement import refine
from fhough.hough.scan import OFFSET, TILT, extent_of, first_pass, second_pass, shifts_of
from fhough.hough.selection import hopeful, select
from fhough.hough.tiles import Tiler
from fhough.peakmap.demodulation import Voters
from fhough.physics.coordinates import to_ecliptic, to_equatorial
from fhough.physics.source import Source
from fhough.sfdb.segments import runs

_MAP_BYTES = 96e6  # of block maps, for the sub-bands searched at once; more would miss the cache
_BINS = (200, 1200)  # searched at once; with fewer, the maps' margins would be most of the work
_HOPEFUL = 0.6  # deviations below a winner of the first pass, within which the second looks

Progress = Callable[[float], None]


class TileScan(NamedTuple):
    """The transform of some consecutive sub-bands of a tile."""

    maps: Maps
    shifts: Floats  # (n_points, n_near, 3, M) of the refined points
    slopes: Floats  # of the slice, in fine bins per s
    deviation: float  # of a count in noise
    counts: Ints  # (n_points, n_fine) the maximum over spin-down, wherever it could be selected
    slabs: Ints  # (n_points, n_fine / 3)


class BlockSearch:
    """The fast transform of one band's votes."""

    def __init__(self, votes: Voters, grid: SearchGrid, blocks: Blocks) -> None:
        self.grid, self.blocks = grid, blocks
        self.tiler = Tiler(votes, grid, blocks)
        self._builder = MapBuilder(votes, grid, blocks, make_leaves(votes, grid, blocks))
        self._step = grid.spindown_step * grid.fine_per_hertz
        self._lever = grid.mid_time - grid.ref_time

    def _shifts(self, refined: Floats, middle: Floats, fine_bin: float) -> Floats:
        per_hertz = self.grid.fine_per_hertz
        shifts = shifts_of(self.blocks, refined - middle, units(len(middle), fine_bin, per_hertz))
        if len(middle) > 3:
            moved = (refined[..., 3:] - refined[:, :1, 3:]) * per_hertz
            for part, change in zip((OFFSET, TILT), balance(self.grid), strict=True):
                shifts[..., part, :] += moved * change
        return shifts

    def scan(self, refined: Floats, edges: Ints, number: int = 0) -> TileScan:
        """The sub-bands between `edges` in one slice, for a tile given as its refined points."""
        grid, first, end = self.grid, int(edges[0]), int(edges[-1])
        middle, spindowns = centre(refined[:, 0]), grid.slice(number)
        ra, dec = map(float, to_equatorial(middle[:3]))
        frequency, second = (first + end) / 2 / grid.fine_per_hertz, middle[3:].sum()
        template = Source(
            frequency, spindowns.mean(), ra, dec, grid.ref_time, spindown2=second * grid.second_step
        )
        shifts = self._shifts(refined, middle, (first + end) / 2)
        margin = grid.settings.k_f + int(2 * self._step * abs(self._lever)) + PHASES
        slopes = spindowns * grid.fine_per_hertz
        ends = slopes[0] - 2 * self._step, slopes[-1] + 2 * self._step
        maps, deviation = self._builder.build(
            template, extent_of(shifts, first - margin, end + margin, ends)
        )

        points, thirds = np.ascontiguousarray(shifts[:, 0]), (edges - first + 1) // PHASES
        thirds[-1] = -((first - end) // PHASES)
        coarse, slabs = first_pass(maps, points, slopes, first + 1, thirds[-1])
        columns = hopeful(coarse, thirds, grid.settings.k_f / PHASES, _HOPEFUL * deviation)
        counts = second_pass(maps, points, slopes, first + 1, coarse, slabs, columns)
        return TileScan(maps, shifts, slopes, deviation, counts, slabs)

    def candidates(self, refined: Floats, edges: Ints, number: int) -> Array:
        """The refined candidates of a tile in the sub-bands between `edges`, in one slice."""
        grid, k_f = self.grid, self.grid.settings.k_f
        found = self.scan(refined, edges, number)
        point, column, order = select(found.counts, edges - edges[0], k_f).T
        chosen = np.column_stack([point, column + edges[0], found.slabs[point, column // PHASES]])
        near, frequency, slope, count = refine(
            found.maps, found.shifts, chosen, found.slopes, self._step, k_f, self._lever
        ).T
        best = refined[point, near.astype(int)]
        second = best[:, 3:].sum(axis=1)
        moved, change = second - refined[point, 0, 3:].sum(axis=1), balance(grid)
        result = np.zeros(len(point), CANDIDATE)
        result["frequency"] = frequency / grid.fine_per_hertz + moved * change[0]
        result["spindown"] = slope / grid.fine_per_hertz + moved * change[1]
        result["spindown2"] = second * grid.second_step
        result["longitude"], result["latitude"] = to_ecliptic(best[:, :3])
        result["cr"] = count / found.deviation
        result["order"] = order
        return result

    def _pieces(self, wanted: Bools) -> Iterator[Ints]:
        """The edges of runs of wanted sub-bands, each as long as the block maps have room for."""
        grid, edges = self.grid, self.grid.sub_band_edges
        rows = np.sum(block_rows(grid, self.blocks) + 16)
        longest = grid.settings.k_f * np.clip(_MAP_BYTES / (2 * rows * grid.settings.k_f), *_BINS)
        for first, end in runs(wanted):
            parts = min(int(np.ceil((edges[end] - edges[first]) / longest)), end - first)
            for part in np.array_split(np.arange(first, end), parts):
                yield edges[part[0] : part[-1] + 2]

    def run(
        self, points: Points, slices: range, wanted: Bools, progress: Progress | None = None
    ) -> Array:
        """The candidates of `points` in some `slices` and the `wanted` sub-bands."""
        found, done = [np.empty(0, CANDIDATE)], 0
        pieces = list(self._pieces(wanted))
        for tile in self.tiler.tiles(points.all):
            refined = points.refined(tile)
            for number in slices:
                found.extend(self.candidates(refined, edges, number) for edges in pieces)
                done += len(tile)
                if progress:
                    progress(done / len(points.all) / len(slices))
        return np.concatenate(found)
