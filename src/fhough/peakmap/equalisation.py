"""Periodograms over their noise level: the paper's R (Sec. V), for a period of FFTs at a time."""

import itertools
from collections.abc import Iterator

import numpy as np

from fhough.arrays import Array, Floats
from fhough.peakmap.level import bursts, mean_spectrum, notched, shapes, spread, two_way_level
from fhough.peakmap.peakmap import SHORT_BINS, short_bins
from fhough.peakmap.periodograms import Periodograms
from fhough.sfdb.spectrum import ar_spectrum, very_short_fft

_PERIOD = 100  # FFTs


class Equaliser:
    """Divides by the two-way level of `peakmap.level`, or else by the paper's AR estimate."""

    def __init__(self, data: Periodograms, two_way: bool) -> None:
        self._data, self._two_way, self._first_bin = data, two_way, data.last.first_bin
        n_fft = len(data.start)
        self.periods = np.linspace(0, n_fft, max(round(n_fft / _PERIOD), 1) + 1).astype(np.int64)
        self.rows = list(itertools.starmap(range, itertools.pairwise(self.periods)))
        self._bursts, spectra, notches = [], [], []
        for power in map(data.of, self.rows):
            self._bursts.append(bursts(power))
            spectra.append(mean_spectrum(power, self._bursts[-1]))
            notches.append(notched(spectra[-1], len(power), data.last.t_fft))
        self._spectra, self.notches = np.array(spectra), np.array(notches)  # (n_periods, n_bins)
        sound = self._spectra * ~self.notches
        self._shapes = shapes(sound, self.periods) if two_way else sound[:0]

    def level(self, period: int, power: Floats) -> Floats:
        """The noise (n, n_bins) under a period's `power`; 0 in its notches."""
        if self._two_way:
            factor = spread(self._bursts[period], power.shape[1])
            spectrum, shape = self._spectra[period], self._shapes[period]
            return two_way_level(power / factor, spectrum, shape, self._first_bin) * factor
        notch = self.notches[period]
        return np.asarray(ar_spectrum(np.where(notch, 1, power), self._data.last.t_fft) * ~notch)

    def ratios(self, period: int, power: Floats, level: Floats) -> Iterator[Floats]:
        """R (n, n_bins) at each of the periodograms' `offsets`. It overwrites `level`."""
        level[level == 0] = np.inf
        yield power / level
        for place, offset in enumerate(self._data.offsets[1:], 1):
            # The next bin's AR estimate, unlike this one's, has neither neighbour of the cell.
            between = np.hstack([level[:, 1:], level[:, -1:]])
            if self._two_way:
                between *= offset
                between += (1 - offset) * level
            yield np.divide(self._data.of(self.rows[period], place), between, out=between)

    def noise(self, period: int, level: Floats) -> Floats:
        """A period's very short FFT (Sec. IV) in 1/Hz, from its `level`."""
        mean = self._short_mean(level) / self._short_mean(~self.notches[period, None]).clip(1e-9)
        return np.asarray(mean * self._data.level[self.rows[period], None])

    def detail(self) -> Floats:
        """Each bin of the shapes over the mean of those with data in its very short bin."""
        shape = self._shapes
        scale = self._short_mean(shape > 0) / self._short_mean(shape).clip(1e-300)
        return np.asarray(shape * scale[:, short_bins(self._first_bin, shape.shape[1])], np.float16)

    def _short_mean(self, values: Array) -> Floats:
        return very_short_fft(values, self._first_bin, SHORT_BINS)
