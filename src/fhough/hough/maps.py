"""Block maps: for a tile's centre, the Hough map of each block of time.

Each map is scaled so that the largest vote in every one of its FFTs would still fit in 16 bits: no
signal or line can wrap a sum. A map that goes into a longer one drops its lowest bits first, and
that rounding adds under 1% to the variance of a year's count.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.errors import InputError
from fhough.hough.blocks import (
    BLOCK_ERROR,
    LEAF_ERROR,
    Blocks,
    middles,
    spindown_step,
    time_weights,
)
from fhough.hough.grid import SearchGrid
from fhough.hough.lanes import LINE
from fhough.hough.layout import (
    FIRST,
    LOWEST,
    PHASES,
    ROWS,
    STEP,
    WIDE,
    WIDTH,
    Extent,
    Maps,
    lay_out,
)
from fhough.hough.sums import fill_block, fill_leaves
from fhough.peakmap.demodulation import Voters
from fhough.physics.source import Source

FULL_SCALE = 31_000
"""The count of the largest vote in every FFT; the rest of 2^15 is room for rounding."""


def _spare_bits(share: Floats) -> Ints:
    """How many more bits a map can use that may fill only this `share` of the range."""
    return np.asarray(np.floor(-np.log2(share.clip(2**-9, 1)) + 1e-9), np.int64)


def _reach(layout: Floats, times: Floats, doppler: Floats) -> tuple[Floats, Floats]:
    """The first and last fine bin that a map reads in each FFT."""
    middle, slopes = layout[FIRST] + layout[WIDTH] / 2, layout[ROWS] * layout[STEP]
    centre = (middle + (layout[LOWEST] + slopes / 2) * times) * doppler
    half = (layout[WIDTH] + slopes * np.abs(times)) / 2 + 2
    return centre - half, centre + half


class MapBuilder:
    """Makes block maps of one band's votes, in memory that it reuses."""

    def __init__(self, votes: Voters, grid: SearchGrid, blocks: Blocks, leaves: list[Ints]) -> None:
        self._votes, self._blocks, self._leaves = votes, blocks, leaves
        self._times, self._k_f = votes.times - grid.ref_time, grid.settings.k_f
        self._per_hertz = grid.fine_per_hertz
        self._first = np.concatenate([[0], *(edges[1:] for edges in leaves)])
        self._leaf_times, spread = middles(self._times, time_weights(votes), self._first)
        self._leaf_edges = np.cumsum([0, *(len(edges) - 1 for edges in leaves)])
        pooled = np.sqrt(np.add.reduceat(spread**2 * np.diff(self._first), self._leaf_edges[:-1]))
        pooled /= np.sqrt(np.diff(blocks.first))
        self._leaf_step = spindown_step(pooled, LEAF_ERROR, grid.t_fft) * grid.fine_per_hertz
        self._step = spindown_step(blocks.spread, BLOCK_ERROR, grid.t_fft) * grid.fine_per_hertz
        self._memory = {"blocks": np.empty(0, np.int16), "leaves": np.empty(0, np.int16)}

    def _allocate(self, name: str, layout: Floats) -> Maps:
        needed = int(layout[:, ROWS] @ layout[:, WIDTH]) + 16 * WIDE  # vectors reach past the end
        if needed >= 2**31:
            raise InputError("search.spindown: is too wide for one search; split it into several")
        if len(self._memory[name]) < needed:
            del self._memory[name]
            memory = np.zeros(int(needed * 1.1), np.int16)
            self._memory[name] = memory[
                -memory.ctypes.data // 2 % LINE :
            ]  # aligned stores are faster
        return Maps(self._memory[name], layout)

    def build(self, centre: Source, extent: Extent) -> tuple[Maps, float]:
        """Block maps about a template, valid until the next call; and the noise's deviation.

        Their lines have its direction and second spin-down.
        """
        ballot = self._votes.ballot(centre, self._k_f)
        curve = centre.spindown2 * self._times**2 / 2 * self._per_hertz * ballot.doppler
        in_leaf = np.add.reduceat(ballot.weights, self._first[:-1])
        block_bits = _spare_bits(np.add.reduceat(in_leaf, self._leaf_edges[:-1]))
        inherited = np.repeat(block_bits, np.diff(self._leaf_edges))
        leaf_bits = _spare_bits(in_leaf * 2.0**inherited)
        scale = FULL_SCALE / ballot.largest
        gain = scale * np.repeat(2.0 ** (inherited + leaf_bits), np.diff(self._first))
        ffts = np.array([self._times, ballot.doppler, ballot.weights * gain, ballot.mean])

        blocks = self._allocate("blocks", lay_out(extent, self._step, self._blocks.time, PHASES))
        for b, (first_fft, layout) in enumerate(zip(self._leaves, blocks.layout, strict=True)):
            ours = slice(self._leaf_edges[b], self._leaf_edges[b + 1])
            first, half = layout[FIRST], layout[STEP] / 2
            needed = Extent(
                first, first + layout[WIDTH], extent.lowest[b] + half, extent.highest[b] - half
            )
            leaves = self._allocate(
                "leaves", lay_out(needed, self._leaf_step[b], self._leaf_times[ours], 1)
            )
            rows = slice(first_fft[0], first_fft[-1])
            low, high = _reach(leaves.layout[0], *ffts[:2, rows])
            cells, origin = ballot.cells(rows, low + curve[rows], high + curve[rows])
            table = np.vstack([ffts[:, rows], origin - curve[rows]])
            fill_leaves(leaves, first_fft - rows.start, leaf_bits[ours], cells, table, ballot.pitch)
            fill_block(blocks.counts, layout, block_bits[b], leaves)
        return blocks, ballot.deviation * scale
