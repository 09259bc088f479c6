"""Block maps: for a tile's centre, the Hough map of each block of time.

Sums are made in 16 bits, and scaled so that the largest vote in every one of a map's FFTs would
still fit: no signal or line can wrap one. A map drops its lowest bits when it is stored. A block's
map is then stored in bytes, with 16 counts to the deviation of noise. That rounding costs 0.2% of
the critical ratio with 12 blocks. Where a count is too large for a byte, the maps keep 16 bits.
"""

from collections.abc import Callable

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.blocks import (
    LEAF_ERROR,
    Blocks,
    make_leaves,
    middles,
    row_step,
    spindown_step,
    time_weights,
)
from fhough.hough.grid import SearchGrid
from fhough.hough.layout import FIRST, STEP, Extent, Maps, Memory, lay_out, reach
from fhough.hough.sums import GAIN_STEPS, fill_block, fill_leaves
from fhough.peakmap.demodulation import Voters
from fhough.physics.motion import scattered
from fhough.physics.source import Source

FULL_SCALE = 31_000
"""The count of the largest vote in every FFT; the rest of 2^15 is room for rounding."""

BYTE_DEVIATION = 16
"""That of a count in noise, at most, when the maps are bytes."""

Builder = Callable[[Extent, bool], tuple[Maps, float]]
"""Gives block maps that hold an extent, in bytes or not, and the deviation of a count in noise."""


def _spare_bits(share: Floats) -> Ints:
    """How many more bits a map can use that may fill only this `share` of the range."""
    return np.asarray(np.floor(-np.log2(share.clip(2**-9, 1)) + 1e-9), np.int64)


class MapBuilder:
    """Makes block maps of one band's votes, in memory that it reuses."""

    def __init__(self, votes: Voters, grid: SearchGrid, blocks: Blocks) -> None:
        leaves = make_leaves(votes, grid, blocks)
        self._votes, self._blocks, self._leaves = votes, blocks, leaves
        self._times, self._k_f = votes.times - grid.ref_time, grid.settings.k_f
        # Peaks have just two values, so rounding them to the nearest count would bias their sum.
        self._dither = scattered(len(self._times))
        self._curve = self._times**2 / 2 * grid.fine_per_hertz
        self._first = np.concatenate([[0], *(edges[1:] for edges in leaves)])
        self._leaf_times, spread = middles(self._times, time_weights(votes), self._first)
        self._leaf_edges = np.cumsum([0, *(len(edges) - 1 for edges in leaves)])
        pooled = np.sqrt(np.add.reduceat(spread**2 * np.diff(self._first), self._leaf_edges[:-1]))
        pooled /= np.sqrt(np.diff(blocks.first))
        self._leaf_step = spindown_step(pooled, LEAF_ERROR, grid.t_fft) * grid.fine_per_hertz
        self._step, self._of_blocks, self._of_leaves = row_step(grid, blocks), Memory(), Memory()

    def build(self, centre: Source, extent: Extent, in_bytes: bool) -> tuple[Maps, float]:
        """Block maps about a template, valid until the next call; and the noise's deviation.

        Their lines have its direction and second spin-down.
        """
        ballot = self._votes.ballot(centre, self._k_f)
        curve = centre.spindown2 * self._curve * ballot.doppler
        in_leaf = np.add.reduceat(ballot.weights, self._first[:-1])
        in_block = np.add.reduceat(in_leaf, self._leaf_edges[:-1])
        scale = FULL_SCALE / ballot.largest
        if in_bytes:
            scale = min(BYTE_DEVIATION / ballot.deviation, scale / in_block.max())
        filled = scale * ballot.largest / FULL_SCALE  # of the range, by all FFTs
        block_bits = _spare_bits(filled * in_block)
        inherited = np.repeat(block_bits, np.diff(self._leaf_edges))
        leaf_bits = _spare_bits(filled * in_leaf * 2.0**inherited)
        gain = ballot.weights * np.repeat(
            scale * 2.0 ** (inherited + leaf_bits), np.diff(self._first)
        )
        gain = np.rint(gain * GAIN_STEPS) / GAIN_STEPS
        zero = self._dither - gain * ballot.mean

        layouts = lay_out(extent, self._step, self._blocks.time, ballot.pitch)
        blocks = Maps(self._of_blocks.maps(layouts, np.int8 if in_bytes else np.int16)[0], layouts)
        for b, (first_fft, layout) in enumerate(zip(self._leaves, layouts, strict=True)):
            ours = slice(self._leaf_edges[b], self._leaf_edges[b + 1])
            first, half = layout[FIRST], layout[STEP] / 2
            last = extent.last[b] + extent.first[b] - first
            needed = Extent(first, last, extent.lowest[b] + half, extent.highest[b] - half)
            laid = lay_out(needed, self._leaf_step[b], self._leaf_times[ours], ballot.pitch)
            leaves = Maps(self._of_leaves.maps(laid, np.int16)[0], laid)
            rows = slice(first_fft[0], first_fft[-1])
            times, doppler = self._times[rows], ballot.doppler[rows]
            low, high = reach(laid[0], times, doppler)
            cells, origin = ballot.cells(rows, low + curve[rows], high + curve[rows])
            ffts = [times, doppler, origin - curve[rows], gain[rows], zero[rows]]
            fill_leaves(leaves, first_fft - rows.start, leaf_bits[ours], cells, np.array(ffts))
            fill_block(blocks, b, block_bits[b], leaves)
        return blocks, ballot.deviation * scale
