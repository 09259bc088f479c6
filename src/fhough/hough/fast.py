"""The fast transform with selection and refinement, tile by tile."""

import functools
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.hough import thresholds
from fhough.hough.kernels.layout import Extent, Maps
from fhough.hough.kernels.refinement import refine
from fhough.hough.kernels.scan import OFFSET, TILT, Coarse, extent_of, first_pass, second_pass
from fhough.hough.maps import BYTE_DEVIATION, Builder, MapBuilder
from fhough.hough.selection import hopeful, select, summits
from fhough.hough.sidereal_folding import Folder
from fhough.hough.stacks import Stacks, shifts_of, slope_stride, stack_rows
from fhough.hough.tiles import Tiler
from fhough.journal import NO_JOURNAL, Journal
from fhough.physics.coordinates import normalised, to_ecliptic, to_equatorial
from fhough.physics.parameters import named, set_spins
from fhough.physics.source import Source
from fhough.sfdb.segments import runs
from fhough.statistics.interface import Statistic
from fhough.statistics.network_power import NetworkPower
from fhough.templates.candidate import CANDIDATE
from fhough.templates.points import Points, centre, unit_spins, units

_MAP_BYTES = 96e6  # of stack maps, for the sub-bands searched at once; more would miss the cache
_BINS = (200, 1200)  # searched at once; with fewer, the maps' margins would be most of the work
_FOLDED_COPIES = 6  # so that all that folding holds is a few hundred MB
_LOUD = 7 * BYTE_DEVIATION  # a count from which a sum of bytes may have been clipped

Progress = Callable[[float], None]


class Facet(NamedTuple):
    """The points of a tile that share stack maps: all of them, unless the maps are folded."""

    points: Ints  # their places in the tile
    refined: Floats  # (n_points, n_near, size)
    shifts: Floats  # (n_points, n_near, 3, M) of those, from the tile's centre
    slopes: Floats  # of the slice, in fine bins per s
    build: Builder


class Scan(NamedTuple):
    """The transform of some consecutive sub-bands of a facet."""

    maps: Maps
    deviation: float  # of a count in noise
    coarse: Coarse
    found: Ints  # rows of (point, fine bin from the first, number of its slope, count)


class FastTransform:
    """The fast transform of one band's votes."""

    def __init__(self, statistic: Statistic, stacks: Stacks) -> None:
        self.grid = grid = statistic.grid
        self.stacks, self.tiler = stacks, Tiler(statistic, stacks)
        self._maker = (
            Folder(cast(NetworkPower, statistic), stacks)
            if stacks.folded
            else MapBuilder(statistic, stacks)
        )
        self._step = grid.spindown_step * grid.fine_per_hertz
        self._lever, self._unit_spins = grid.mid_time - grid.ref_time, unit_spins(grid)
        self._stride = slope_stride(statistic, stacks.folded)

    def _shifts(self, refined: Floats, middle: Floats, fine_bin: float) -> Floats:
        per_hertz = self.grid.fine_per_hertz
        shifts = shifts_of(self.stacks, refined - middle, units(len(middle), fine_bin, per_hertz))
        if len(middle) > 3:
            moved = (refined[..., 3:] - refined[:, :1, 3:]) * per_hertz @ self.grid.balance
            shifts[..., [OFFSET, TILT], :] += moved[..., :2, None]
        return shifts

    def _extent(self, shifts: Floats, edges: Ints, slopes: Floats) -> Extent:
        """What the maps must hold, with room to refine."""
        margin = 2 * self.grid.settings.k_f + int(2 * self._step * abs(self._lever))
        ends = slopes[0] - 2 * self._step, slopes[-1] + 2 * self._step
        return extent_of(shifts, edges[0] - margin, edges[-1] + margin, ends)

    def facets(self, refined: Floats, edges: Ints, number: int = 0) -> Iterator[Facet]:
        """Those of a tile, given as its refined points, between `edges` and in one slice."""
        grid, fine_bin = self.grid, (edges[0] + edges[-1]) / 2
        middle, spindowns = centre(refined[:, 0]), grid.slice(number)
        ra, dec = map(float, to_equatorial(middle[:3]))
        spins = middle[3:] @ self._unit_spins
        spins[:2] = fine_bin / grid.fine_per_hertz, spindowns.mean()
        template = Source(**named(spins), ra=ra, dec=dec, ref_time=grid.ref_time)
        shifts, slopes = self._shifts(refined, middle, fine_bin), spindowns * grid.fine_per_hertz
        if isinstance(self._maker, MapBuilder):
            build = functools.partial(self._maker.build, template)
            yield Facet(np.arange(len(refined)), refined, shifts, slopes, build)
            return
        parts = self.tiler.facets(refined[:, 0])
        directions = np.array([refined[part, 0, :3].mean(axis=0) for part in parts])
        extents = [self._extent(shifts[part], edges, slopes) for part in parts]
        builders = self._maker.builders(template, extents, normalised(directions))
        for part, builder in zip(parts, builders, strict=True):
            yield Facet(part, refined[part], shifts[part], slopes, builder)

    def scan(self, facet: Facet, edges: Ints, in_bytes: bool) -> Scan:
        """The sub-bands between `edges`."""
        first, end, slopes = int(edges[0]), int(edges[-1]), facet.slopes
        maps, deviation = facet.build(self._extent(facet.shifts, edges, slopes), in_bytes)
        points, k_f = np.ascontiguousarray(facet.shifts[:, 0]), self.grid.settings.k_f
        coarse = first_pass(maps, points, slopes, first, end, k_f, self._stride)
        cuts = np.rint((edges - first) / coarse.spacing).astype(np.int64)
        cuts[-1] = min(np.ceil((end - first) / coarse.spacing), coarse.counts.shape[1])
        margin = thresholds.HOPEFUL[self._stride] * np.sqrt(coarse.spacing / k_f) * deviation
        columns = hopeful(coarse.counts, cuts, k_f / coarse.spacing, margin)
        found = second_pass(maps, points, slopes, first, coarse, columns)
        return Scan(maps, deviation, coarse, found)

    def candidates(self, facet: Facet, edges: Ints, in_bytes: bool = True) -> Array:
        """The refined candidates in the sub-bands between `edges`.

        Sub-bands in which something is too loud for bytes are searched again in 16 bits.
        """
        scan = self.scan(facet, edges, in_bytes)
        rows, order = select(scan.found, edges - edges[0], self.grid.settings.k_f).T
        chosen = scan.found[rows]
        if not in_bytes:  # what stands out is too loud for them
            chosen = np.vstack([chosen, self._standing_out(scan, chosen, edges[-1] - edges[0])])
            order = np.pad(order, (0, len(chosen) - len(order)), constant_values=2)
        chosen = chosen + np.array([0, edges[0], 0, 0])
        sub_band = np.searchsorted(edges, chosen[:, 1], side="right") - 1
        loud = np.zeros(len(edges) - 1, bool)
        loud[sub_band[chosen[:, 3] >= _LOUD]] = in_bytes
        quiet = self._refined(facet, scan, chosen[~loud[sub_band]])
        quiet["order"] = order[~loud[sub_band]]
        again = (self.candidates(facet, edges[a : b + 1], False) for a, b in runs(loud))
        return np.concatenate([quiet, *again])

    def _standing_out(self, scan: Scan, chosen: Ints, width: int) -> Ints:
        """Rows like `Scan.found` of the loud maxima in `width` fine bins that are not `chosen`."""
        (counts, slopes, spacing), k_f = scan.coarse, self.grid.settings.k_f
        height = thresholds.STANDS_OUT * scan.deviation
        point, column = summits(counts[:, : int(width / spacing)], height).T
        slope = slopes[point, column % slopes.shape[1], column // slopes.shape[1]]
        fine_bin = ((column + 0.5) * spacing).astype(np.int64)
        near = thresholds.EXCLUDED_BINS * k_f
        stride = np.int64(width + 2 * near)
        taken, ours = np.sort(chosen[:, 0] * stride + chosen[:, 1]), point * stride + fine_bin
        new = np.searchsorted(taken, ours - near) == np.searchsorted(taken, ours + near)
        return np.column_stack([point, fine_bin, slope, counts[point, column]])[new, :]

    def _refined(self, facet: Facet, scan: Scan, chosen: Ints) -> Array:
        grid, k_f, point, refined = self.grid, self.grid.settings.k_f, chosen[:, 0], facet.refined
        near, frequency, slope, count = refine(
            scan.maps, facet.shifts, chosen, facet.slopes, self._step, k_f, self._lever
        ).T
        best = refined[point, near.astype(int)]
        spins, moved = best[:, 3:] @ self._unit_spins, best[:, 3:] - refined[point, 0, 3:]
        spins[:, :2] = np.column_stack([frequency, slope]) / grid.fine_per_hertz
        spins[:, :2] += moved @ grid.balance[:, :2]
        result = np.zeros(len(point), CANDIDATE)
        set_spins(result, spins)
        result["longitude"], result["latitude"] = to_ecliptic(best[:, :3])
        result["cr"] = count / scan.deviation
        return result

    def _pieces(self, wanted: Bools) -> Iterator[Ints]:
        """The edges of runs of wanted sub-bands, each as long as the stack maps have room for."""
        grid, edges = self.grid, self.grid.sub_band_edges
        copies = _FOLDED_COPIES if self.stacks.folded else 1
        rows = copies * np.sum(stack_rows(grid, self.stacks) + 16)
        longest = grid.settings.k_f * np.clip(_MAP_BYTES / (rows * grid.settings.k_f), *_BINS)
        for first, end in runs(wanted):
            parts = min(int(np.ceil((edges[end] - edges[first]) / longest)), end - first)
            for part in np.array_split(np.arange(first, end), parts):
                yield edges[part[0] : part[-1] + 2]

    def _of_tile(self, refined: Floats, edges: Ints, number: int) -> Array:
        facets = self.facets(refined, edges, number)
        return np.concatenate([self.candidates(each, edges) for each in facets])

    def run(
        self,
        points: Points,
        slices: range,
        wanted: Bools,
        progress: Progress | None = None,
        journal: Journal = NO_JOURNAL,
    ) -> Array:
        """The candidates of `points` in some `slices` and the `wanted` sub-bands."""
        found, done = [np.empty(0, CANDIDATE)], 0
        pieces = list(self._pieces(wanted))
        for tile in self.tiler.tiles(points.all):
            # A tile is named by its points, since another processor may round its way to others.
            refined = points.refined(tile)
            steps = journal.within(f"{tile[0]} {zlib.crc32(tile.tobytes())}")
            for number in slices:
                for edges in pieces:
                    work = functools.partial(self._of_tile, refined, edges, number)
                    found.append(steps.step(f"{number} {edges[0]}-{edges[-1]}", work))
                done += len(tile)
                if progress:
                    progress(done / len(points.all) / len(slices))
        return np.concatenate(found)
