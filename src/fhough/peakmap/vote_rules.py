"""What a cell of a peakmap casts as its vote: a peak as in the paper (Sec. V), or its power."""

import abc

import numpy as np

from fhough.arrays import Array, Floats, Ints

POWER_CLIP = 7.5
"""Equalised power is clipped here, so that a glitch cannot dominate."""

POWER_UNIT = 32
"""Stored value of an equalised power of 1."""

POWER_STEP = 4
"""Stored power is rounded to multiples of this. That costs 0.07% of a critical ratio, and saves a
third of the disk."""


class VoteRule(abc.ABC):
    """Turns equalised power into votes."""

    words: str  # for the cells that vote
    cells_per_bin: int  # 2 if the FFTs are interpolated
    largest: int  # that a vote can be
    sparse: bool  # a cell of 0 has cast no vote
    needs_all_bits: bool  # of the power, because it compares neighbours
    dispersion: float  # the least to assume of a sum of cells, over that of independent ones

    @abc.abstractmethod
    def votes(self, ratio: Floats, threshold: float) -> Ints:
        """The votes (uint8) of equalised periodograms (..., n_bins)."""

    def unrounded(self, ratio: Floats, threshold: float) -> Array:
        """The same, before they are rounded to be stored."""
        return self.votes(ratio, threshold)


class Peaks(VoteRule):
    """1 for a local maximum over the threshold, or else 0."""

    words = "peaks"
    cells_per_bin, largest = 1, 1
    sparse, needs_all_bits, dispersion = True, True, 1.0

    def votes(self, ratio: Floats, threshold: float) -> Ints:
        peaks = ratio > threshold
        peaks[..., 1:] &= ratio[..., 1:] > ratio[..., :-1]
        peaks[..., :-1] &= ratio[..., :-1] > ratio[..., 1:]
        return peaks.view(np.uint8)


class Power(VoteRule):
    """The power itself, clipped."""

    words = "cells of power"
    cells_per_bin, largest = 2, round(POWER_CLIP * POWER_UNIT)
    sparse, needs_all_bits, dispersion = False, False, 1.15  # a window correlates the cells

    def votes(self, ratio: Floats, threshold: float) -> Ints:
        steps = np.asarray(np.fmin(ratio, POWER_CLIP) * (POWER_UNIT / POWER_STEP) + 0.5, np.uint8)
        return steps * np.uint8(POWER_STEP)

    def unrounded(self, ratio: Floats, threshold: float) -> Array:
        return np.asarray(np.fmin(ratio, POWER_CLIP) * POWER_UNIT)


VOTE_RULES = {"peaks": Peaks(), "power": Power()}
"""By `Peakmap.statistic`."""
