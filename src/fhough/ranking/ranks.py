"""Normalised ranks: how a candidate compares with the others of its dataset nearby in frequency."""

import math

import numpy as np

from fhough.arrays import Array, Floats, Ints

_TIE_BREAK = 1e-4  # per unit of critical ratio; it also orders values above the best candidate


class Intervals:
    """A band's ranking intervals. They lie at multiples of their width, whatever the band."""

    def __init__(self, band: tuple[float, float], width: float) -> None:
        self._band, self._width = band, width
        self._first = math.floor(band[0] / width + 1e-6)
        self.count = max(math.ceil(band[1] / width - 1e-6) - self._first, 1)

    @property
    def edges(self) -> list[float]:
        """Where each begins, and the band's end."""
        inner = ((self._first + k) * self._width for k in range(1, self.count))
        return [self._band[0], *inner, self._band[1]]

    def of(self, frequencies: Floats) -> Ints:
        """The interval of each frequency; those beyond the band go with its ends."""
        numbers = np.floor(frequencies / self._width).astype(np.int64) - self._first
        return np.asarray(np.clip(numbers, 0, self.count - 1))


class Ranks:
    """The critical ratios of one dataset's candidates in each interval."""

    def __init__(self, candidates: Array, intervals: Intervals) -> None:
        self.intervals = intervals
        numbers = intervals.of(candidates["frequency"])
        self._sorted = [np.sort(candidates["cr"][numbers == k]) for k in range(intervals.count)]

    def within(self, interval: int, cr: Floats) -> Floats:
        """Minus the logarithm of the normalised rank that each `cr` has in one interval."""
        others = self._sorted[interval]
        better = len(others) - np.searchsorted(others, cr.astype(others.dtype), side="right")
        return np.asarray(np.log((len(others) + 1) / (better + 1)) + _TIE_BREAK * cr)

    def significance(self, candidates: Array) -> Floats:
        """The same for candidates, each in its own interval."""
        numbers = self.intervals.of(candidates["frequency"])
        result = np.empty(len(candidates))
        for k in range(self.intervals.count):
            result[numbers == k] = self.within(k, candidates["cr"][numbers == k])
        return result
