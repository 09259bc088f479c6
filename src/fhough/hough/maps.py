"""Block maps: for a tile's centre, the Hough map of each block of time.

Every map here has the same meaning: row r, column x holds the weighted votes, less their mean,
along the line f(t) = x + slope_r t, where t counts from the reference time. Frequencies are in
fine bins and slopes in fine bins per second. Any other line (f, s) is read from the row of the
nearest slope, at the column that meets it at the map's middle time: x = f + (s - slope_r) t_mid.

Each map is scaled so that the largest vote in every FFT would just fill 16 bits: no signal or line
can wrap a sum, and rounding adds under 1% to the variance.
"""

from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.blocks import (
    BLOCK_ERROR,
    LEAF_ERROR,
    Blocks,
    middles,
    spindown_step,
    time_weights,
)
from fhough.hough.grid import SearchGrid
from fhough.hough.lanes import add_from, scaled, splat, store
from fhough.jit import kernel
from fhough.peakmap.votes import MISSING, Votes

FULL_SCALE = 31_000
"""The count of the largest vote in every FFT; the rest of 2^15 is room for rounding."""

WIDE = 128
"""Lanes that a kernel sums at once. Rows are padded to a multiple of this."""

_CELL = 16  # lanes written for one cell of the peakmap


class Maps(NamedTuple):
    """Maps in one flat array; every other field is (n_maps,)."""

    counts: Ints  # int16
    base: Ints  # where row 0 would have column 0
    width: Ints
    rows: Ints
    lowest: Floats  # row r is for slopes from lowest + r step to lowest + (r + 1) step
    step: Floats
    time: Floats  # t_mid, s


class Extent(NamedTuple):
    """The lines that each of a set of maps must hold."""

    first: Floats  # their frequencies at the reference time
    last: Floats
    lowest: Floats  # their slopes
    highest: Floats


@kernel
def locate(maps: Maps, m: int, frequency: float, slope: float) -> int:
    """The index in `maps.counts` of a line in map m."""
    row = min(max(int((slope - maps.lowest[m]) / maps.step[m]), 0), maps.rows[m] - 1)
    missed = slope - (maps.lowest[m] + (row + 0.5) * maps.step[m])
    column = int(np.floor(frequency + missed * maps.time[m] + 0.5))
    return int(maps.base[m] + row * maps.width[m] + column)


@kernel
def _expand(
    cells: Ints, edge: float, pitch: float, gain: float, mean: float, out: Ints, at: int, n: int
) -> None:
    """Write one FFT's votes as n fine bins from `at`. Cell c begins at edge + c pitch."""
    first = min(max(int(np.floor(-edge / pitch)), 0), len(cells))
    end = min(max(int(np.ceil((n - edge) / pitch)), first), len(cells))
    for x in range(0, min(int(edge + first * pitch) + 1, n), _CELL):
        store(out, at + x, splat(0, _CELL))
    # Fixed point. Each cell writes past its end, and the next one overwrites that.
    position = int((at + edge + first * pitch + 1) * 2**32) - 1
    stride, multiplier = int(pitch * 2**32), int(gain * 2**16)
    offset = int((0.5 - gain * mean) * 2**16)
    for value in cells[first:end]:
        vote = splat((value * multiplier + offset) >> 16 if value != MISSING else 0, _CELL)
        store(out, position >> 32, vote)
        if pitch > _CELL - 1:
            store(out, (position >> 32) + _CELL, vote)
            store(out, (position >> 32) + 2 * _CELL, vote)
        position += stride
    for x in range(max(int(np.ceil(edge + end * pitch)), 0), n, _CELL):
        store(out, at + x, splat(0, _CELL))


@kernel
def _sum_rows(out: Ints, at: int, source: Ints, offsets: Ints, n: int, factor: int) -> None:
    """out[at : at + n] = the sum of source[offset : offset + n], times factor / 2^15."""
    for x in range(0, n, WIDE):
        total = splat(0, WIDE)
        for offset in offsets:
            total = add_from(total, source, offset + x)
        store(out, at + x, scaled(total, factor))


@kernel
def _fill_leaves(
    leaves: Maps,
    first_fft: Ints,
    factors: Ints,
    cells: Ints,
    ffts: Floats,
    pitch: float,
    origin: float,
) -> None:
    """Sum FFTs into leaves. Rows of `ffts` are time, Doppler factor, gain and mean."""
    scratch = np.empty(0, np.int16)
    for m in range(len(factors)):
        first, end, width = first_fft[m], first_fft[m + 1], leaves.width[m]
        start = m * leaves.rows[m] * width  # all leaves of a block have one size
        column = start - leaves.base[m]
        slopes = leaves.lowest[m] + (np.arange(leaves.rows[m]) + 0.5) * leaves.step[m]
        offsets = np.empty((len(slopes), end - first), np.int64)
        reach = (slopes[-1] - slopes[0]) * max(abs(ffts[0, first]), abs(ffts[0, end - 1]))
        room = width + int(reach) + 8 * _CELL
        if len(scratch) < room * (end - first) + 4 * _CELL:
            scratch = np.empty(2 * room * (end - first) + 4 * _CELL, np.int16)
        for i in range(first, end):
            time, doppler, gain, mean = ffts[:, i]
            shifts = np.floor(slopes * time + 0.5).astype(np.int64)
            least, at = shifts.min(), (i - first) * room + 4 * _CELL
            edge = origin / doppler - (column + least)
            n = width + shifts.max() - least
            _expand(cells[i], edge, pitch / doppler, gain, mean, scratch, at, n)
            offsets[:, i - first] = at + shifts - least
        for row in range(len(slopes)):
            _sum_rows(leaves.counts, start + row * width, scratch, offsets[row], width, factors[m])


@kernel
def _fill_block(blocks: Maps, b: int, start: int, factor: int, leaves: Maps) -> None:
    """Sum leaves into the map of block b, which begins at `start` in its array."""
    width = blocks.width[b]
    offsets = np.empty((blocks.rows[b], len(leaves.time)), np.int64)
    for row in range(blocks.rows[b]):
        slope = blocks.lowest[b] + (row + 0.5) * blocks.step[b]
        for m in range(len(leaves.time)):
            offsets[row, m] = locate(leaves, m, start - blocks.base[b], slope)
    for row in range(blocks.rows[b]):
        _sum_rows(blocks.counts, start + row * width, leaves.counts, offsets[row], width, factor)


class MapBuilder:
    """Makes block maps of one band's votes, in memory that it reuses."""

    def __init__(self, votes: Votes, grid: SearchGrid, blocks: Blocks, leaves: list[Ints]) -> None:
        self._votes, self._blocks, self._leaves = votes, blocks, leaves
        self._times = votes.peakmap.times - grid.ref_time
        self._pitch = grid.settings.k_f / votes.peakmap.cells_per_bin
        self._origin = votes.peakmap.first_bin * grid.settings.k_f - self._pitch / 2
        self._first = np.concatenate([[0], *(edges[1:] for edges in leaves)])
        self._leaf_times, spread = middles(self._times, time_weights(votes), self._first)
        self._leaf_edges = np.cumsum([0, *(len(edges) - 1 for edges in leaves)])
        pooled = np.sqrt(np.add.reduceat(spread**2 * np.diff(self._first), self._leaf_edges[:-1]))
        pooled /= np.sqrt(np.diff(blocks.first))
        self._leaf_step = spindown_step(pooled, LEAF_ERROR, grid.t_fft) * grid.fine_per_hertz
        self._step = spindown_step(blocks.spread, BLOCK_ERROR, grid.t_fft) * grid.fine_per_hertz
        self._memory = {"blocks": np.empty(0, np.int16), "leaves": np.empty(0, np.int16)}

    def _allocate(self, name: str, extent: Extent, step: Floats, time: Floats) -> tuple[Maps, Ints]:
        """Empty maps that hold the lines of `extent`, and where each begins."""
        rows = np.ceil((extent.highest - extent.lowest) / step).clip(1).astype(np.int64)
        step = (extent.highest - extent.lowest) / rows + 1e-30
        margin = step / 2 * np.abs(time).max() + 2
        first = np.floor(extent.first - margin).astype(np.int64)
        width = np.ceil((extent.last + margin - first) / WIDE).astype(np.int64) * WIDE
        ends = np.cumsum(rows * width)
        if len(self._memory[name]) < ends[-1] + 2 * WIDE:
            del self._memory[name]
            self._memory[name] = np.zeros(int(ends[-1] * 1.1) + 2 * WIDE, np.int16)
        starts = ends - rows * width
        return Maps(
            self._memory[name], starts - first, width, rows, extent.lowest, step, time
        ), starts

    def build(self, direction: Floats, extent: Extent) -> tuple[Maps, float]:
        """Block maps towards `direction`, valid until the next call; and the noise's deviation."""
        votes = self._votes
        weights = votes.weights(direction)
        in_leaf = np.add.reduceat(weights, self._first[:-1]) + 1e-300
        in_block = np.add.reduceat(in_leaf, self._leaf_edges[:-1])
        gain = weights / np.repeat(in_leaf, np.diff(self._first)) * FULL_SCALE / votes.largest
        ffts = np.array([self._times, votes.state.doppler(direction), gain, votes.mean])

        blocks, starts = self._allocate("blocks", extent, self._step, self._blocks.time)
        for b, first_fft in enumerate(self._leaves):
            ours = slice(self._leaf_edges[b], self._leaf_edges[b + 1])
            first, half = starts[b] - blocks.base[b], blocks.step[b] / 2
            needed = (
                first,
                first + blocks.width[b],
                extent.lowest[b] + half,
                extent.highest[b] - half,
            )
            leaves, _ = self._allocate(
                "leaves",
                Extent(*(np.full(len(first_fft) - 1, float(value)) for value in needed)),
                self._leaf_step[b : b + 1],
                self._leaf_times[ours],
            )
            factors = _factor(in_leaf[ours] / in_block[b])
            _fill_leaves(leaves, first_fft, factors, votes.cells, ffts, self._pitch, self._origin)
            _fill_block(blocks, b, starts[b], _factor(in_block / in_block.sum())[b], leaves)
        return blocks, votes.deviation(weights / weights.sum()) * FULL_SCALE / votes.largest


def _factor(share: Floats) -> Ints:
    return np.minimum(np.rint(share * 2**15), 2**15 - 1).astype(np.int64)
