"""Stack maps: for a tile's centre, the Hough map of each stack of time.

Weighed votes are bytes and their sums have 16 bits. Both are scaled so that the largest vote in
every one of a map's FFTs would still fit: no signal or line can wrap one. A map drops its lowest
bits when it is stored. A stack's map is then stored in bytes, with 16 counts to the deviation of
noise. Those roundings cost 0.25% of the critical ratio with 12 stacks. Where a count is too large
for a byte, the maps keep 16 bits.
"""

from collections.abc import Callable

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.kernels.layout import FIRST, STEP, Extent, Maps, Memory, lay_out, reach
from fhough.hough.kernels.sums import GAIN_STEPS, fill_leaves, fill_stack
from fhough.hough.stacks import Stacks, make_leaves, middles, row_step, spindown_step, time_weights
from fhough.hough.thresholds import ROW_ERROR
from fhough.physics.parameters import higher_drift, spins_of
from fhough.physics.source import Source
from fhough.statistics.interface import Statistic, TileVotes

FULL_SCALE = 31_000
"""The count of the largest vote in every FFT; the rest of 2^15 is room for rounding."""

_FULL_BYTE = 253  # the largest weighed vote, likewise

BYTE_DEVIATION = 16
"""That of a count in noise, at most, when the maps are bytes."""

Builder = Callable[[Extent, bool], tuple[Maps, float]]
"""Gives stack maps that hold an extent, in bytes or not, and the deviation of a count in noise."""


def _room(weights: Floats, first: Ints) -> Floats:
    """The share of the range that each group of FFTs needs, for its sum or its largest byte."""
    alone = np.maximum.reduceat(weights, first[:-1]) * FULL_SCALE / _FULL_BYTE
    return np.asarray(np.maximum(np.add.reduceat(weights, first[:-1]), alone))


def _spare_bits(share: Floats) -> Ints:
    """How many more bits a map can use that may fill only this `share` of the range."""
    return np.asarray(np.floor(-np.log2(share.clip(2**-9, 1)) + 1e-9), np.int64)


class MapBuilder:
    """Makes stack maps of one band's votes, in memory that it reuses."""

    def __init__(self, statistic: Statistic, stacks: Stacks) -> None:
        grid, leaves = statistic.grid, make_leaves(statistic, stacks)
        self._statistic, self._stacks, self._leaves = statistic, stacks, leaves
        self._times, self._per_hertz = statistic.times - grid.ref_time, grid.fine_per_hertz
        # Peaks have just two values, so rounding them to the nearest count would bias their sum.
        # Steps of the golden ratio would keep time with the day at 8192 s.
        self._dither = np.arange(1, len(self._times) + 1) * np.sqrt(2) % 1
        self._first = np.concatenate([[0], *(edges[1:] for edges in leaves)])
        self._leaf_times, spread = middles(self._times, time_weights(statistic), self._first)
        self._leaf_edges = np.cumsum([0, *(len(edges) - 1 for edges in leaves)])
        pooled = np.sqrt(np.add.reduceat(spread**2 * np.diff(self._first), self._leaf_edges[:-1]))
        pooled /= np.sqrt(np.diff(stacks.first))
        pooled = np.repeat(pooled, np.diff(self._leaf_edges))
        self._leaf_step = spindown_step(pooled, ROW_ERROR, grid.t_fft) * grid.fine_per_hertz
        self._step, self._of_stacks, self._of_leaves = row_step(grid, stacks), Memory(), Memory()

    def _scales(self, votes: TileVotes, in_bytes: bool) -> tuple[float, Ints, Ints, Floats]:
        """Counts to a vote; the bits that each stack and each leaf drops; each FFT's gain."""
        in_leaf = _room(votes.weights, self._first)
        in_stack = _room(votes.weights, self._stacks.first)
        full = FULL_SCALE / votes.largest
        scale = min(BYTE_DEVIATION / votes.deviation if in_bytes else full, full / in_stack.max())
        stack_bits = _spare_bits(scale / full * in_stack)
        inherited = np.repeat(stack_bits, np.diff(self._leaf_edges))
        leaf_bits = _spare_bits(scale / full * in_leaf * 2.0**inherited)
        steps = np.repeat(GAIN_STEPS * scale * 2.0 ** (inherited + leaf_bits), np.diff(self._first))
        return scale, stack_bits, leaf_bits, np.rint(votes.weights * steps) / GAIN_STEPS

    def build(self, centre: Source, extent: Extent, in_bytes: bool) -> tuple[Maps, float]:
        """Stack maps about a template, valid until the next call; and the noise's deviation.

        Their lines have its direction and higher spin-downs.
        """
        votes = self._statistic.votes_towards(centre)
        curve = higher_drift(spins_of(centre), self._times) * self._per_hertz * votes.doppler
        scale, stack_bits, leaf_bits, gain = self._scales(votes, in_bytes)
        zero = self._dither - gain * votes.mean

        layouts = lay_out(extent, self._step, self._stacks.time, votes.pitch)
        stacks = Maps(self._of_stacks.maps(layouts, np.int8 if in_bytes else np.int16)[0], layouts)
        first, half = layouts[:, FIRST], layouts[:, STEP] / 2
        last = extent.last + extent.first - first
        of_stacks = first, last, extent.lowest + half, extent.highest - half
        of_leaves = np.repeat(of_stacks, np.diff(self._leaf_edges), axis=1)
        for b, first_fft in enumerate(self._leaves):
            ours = slice(self._leaf_edges[b], self._leaf_edges[b + 1])
            needed = Extent(*of_leaves[:, ours])
            laid = lay_out(needed, self._leaf_step[ours], self._leaf_times[ours], votes.pitch)
            leaves = Maps(self._of_leaves.maps(laid, np.int16)[0], laid)
            rows = slice(first_fft[0], first_fft[-1])
            times, doppler = self._times[rows], votes.doppler[rows]
            low, high = reach(laid[0], times, doppler)
            cells, origin = votes.cells(rows, low + curve[rows], high + curve[rows])
            ffts = [times, doppler, origin - curve[rows], gain[rows], zero[rows]]
            fill_leaves(leaves, first_fft - rows.start, leaf_bits[ours], cells, np.array(ffts))
            fill_stack(stacks, b, stack_bits[b], leaves)
        return stacks, votes.deviation * scale
