"""The choice of stacks that makes a search cheapest.

More stacks cost more for each template, but allow larger tiles, which share their maps' cost. Work
is counted for each fine bin, in the first pass's additions of a byte. The weights are from
profiles; the choice is flat about its best, and they change no error bound.
"""

import math
from dataclasses import replace
from operator import itemgetter

import numpy as np

from fhough.arrays import Floats
from fhough.hough import thresholds
from fhough.hough.kernels.scan import columns_in_cell
from fhough.hough.stacks import Stacks, leaf_count, make_stacks, slope_stride, stack_rows
from fhough.hough.tiles import Tiler
from fhough.statistics.interface import Statistic

_STACK_COUNTS = ((8, 10, 12, 14, 16, 20, 24, 32, 48), (6, 4, 3, 2, 1))  # up, and then down
_SELECTING = 1.3e5  # the second pass and the refinement, for each stack and sub-band
_FEW_POINTS = 1000  # whose tiles are all cut; of more, those at some probes
_PROBES = 11
_FAR_WORSE = 1.25  # than the best so far: the counts beyond are not tried
_SPARE_ROWS = 6  # of a stack map, for the tilts of a tile
_ADDING = 1.7  # a 16-bit count
_ADDING_VOTE = 1.0  # an unsigned byte, to 16 bits
_STORING = 26  # a count of a leaf and of a stack
_FOLDING = (90, 2.0)  # all parts of a vote, and their addition to a row
_PROJECTING = 2500  # a cell of all folds
_UNFOLDING = 6  # a fine bin of a facet's maps
_CALLING = 1.5e7  # the interpreter's, for a facet or a stack of a tile, however few its bins


def _cell(statistic: Statistic, folded: bool) -> int:
    """The fine bins in a cell of the stack maps."""
    return round(statistic.grid.settings.k_f / statistic.cells_per_bin) * (2 if folded else 1)


def _scan_work(statistic: Statistic, folded: bool) -> float:
    """That of one point, for each stack."""
    grid, cell = statistic.grid, _cell(statistic, folded)
    slopes = grid.per_slice / slope_stride(statistic, folded)
    summing = slopes * columns_in_cell(cell, grid.settings.k_f) / cell
    return float(summing + _SELECTING / np.diff(grid.sub_band_edges).mean())


def _build_work(statistic: Statistic, stacks: Stacks) -> tuple[float, float]:
    """That of one tile's stack maps, and more for each facet."""
    grid = statistic.grid
    rows, n_fft = stack_rows(grid, stacks) + _SPARE_ROWS, np.diff(stacks.first)
    planes = _cell(statistic, stacks.folded)
    call = _CALLING / np.ptp(grid.sub_band_edges)
    if stacks.folded:
        cells = np.sum(n_fft * (_FOLDING[0] + _FOLDING[1] * rows) + _PROJECTING * rows)
        return cells / planes + 2 * call * len(stacks), _UNFOLDING * rows.sum() + call
    leaves = np.array([leaf_count(*pair, planes) for pair in zip(n_fft, rows, strict=True)])
    of_ffts = n_fft * (statistic.vote_work + _ADDING_VOTE * np.ceil(rows / leaves)) / planes
    return np.sum(of_ffts + (_ADDING * leaves + _STORING) * rows + call), call


def _parts_per_point(tiler: Tiler, samples: list[Floats]) -> tuple[float, float]:
    """Tiles and facets, from all points as one sample or from those nearest to each probe."""
    if len(samples) == 1:
        tiles = [samples[0][tile] for tile in tiler.tiles(samples[0])]
        shares = [len(tile) / len(samples[0]) for tile in tiles]
    else:
        tiles = [near[tiler.tile_of(near, 0)] for near in samples]
        shares = [1 / len(tiles)] * len(tiles)
    parts = np.array([(1 / len(tile), 1 / len(tiler.facet_of(tile, 0))) for tile in tiles])
    return float(shares @ parts[:, 0]), float(shares @ parts[:, 1])


def choose_stacks(statistic: Statistic, points: Floats) -> Stacks:
    """The stacks for a search of `points`, and whether they are folded."""
    grid, samples, directions = statistic.grid, [points], points[:, :3]
    if len(points) > _FEW_POINTS or statistic.tiny_tiles:
        probes = directions[(np.arange(_PROBES) * 2 + 1) * len(points) // (2 * _PROBES)]
        samples = [points[np.argsort(-directions @ at, kind="stable")[:2000]] for at in probes]
    folding = (
        statistic.foldable and _cell(statistic, True) < thresholds.WIDEST_CELL * grid.settings.k_f
    )
    ways = (None, *thresholds.FACET_LOSSES) if folding else (None,)

    def work(stacks: Stacks) -> float:
        parts = _parts_per_point(Tiler(statistic, stacks), samples)
        scan = _scan_work(statistic, stacks.folded) * len(stacks)
        return float(scan + np.dot(parts, _build_work(statistic, stacks)))

    tried: list[tuple[float, Stacks]] = []
    least = math.inf
    for counts in _STACK_COUNTS:
        for count in counts:
            if _scan_work(statistic, folding) * count > least:
                break
            plain = make_stacks(statistic, count)
            options = [replace(plain, facet_loss=way) for way in ways]
            tried.append(min(zip(map(work, options), options, strict=True), key=itemgetter(0)))
            least = min(least, tried[-1][0])
            if tried[-1][0] > _FAR_WORSE * least:
                break
    return min(tried, key=itemgetter(0))[1]
