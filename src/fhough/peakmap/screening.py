"""FFTs that only look quiet: dead or filled stretches, and gates.

They hold no signal, yet by their noise they would weigh the most. A detector that truly improves
stays better from one FFT to the next, and by less than a dead one seems to.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import scipy.fft
import scipy.ndimage

from fhough.arrays import Bools, Complexes, Floats
from fhough.peakmap.peakmap import Peakmap
from fhough.sfdb.database import MIN_LIVE, Sfdb, window
from fhough.sfdb.waveform import sample_phases

# Noise powers. A threefold better ASD is a ninth, and a dead stretch a thirtieth or less.
_BELOW_QUARTILE = 1 / 15  # of the run's lower quartile
_BELOW_MEDIAN = 1 / 300  # of its median, should a quarter of the run be dead
_BELOW_NEIGHBOURS = 0.4  # for one FFT, among the quieter of those before and after it
_BELOW_IN_GATE = 1 / 8
_NEIGHBOURS = 15
_SAMPLES, _MOST_SLICES = 24, 128  # in a slice of an FFT's time; slices in an FFT
_LEAST_GATE = 0.03  # of an FFT


def power_in_time(data: Complexes) -> Floats:
    """The mean square of bins (n_fft, n_bins) as it came in each slice (n_fft, n_slices)."""
    n = scipy.fft.prev_fast_len(data.shape[1])
    power = np.abs(scipy.fft.ifft(data[:, :n], norm="ortho")) ** 2
    count = int(np.clip(n // _SAMPLES, 1, _MOST_SLICES))
    first = np.arange(count) * n // count
    return np.asarray(np.add.reduceat(power, first, axis=1) / np.diff(first, append=n).astype("f4"))


def _long_dead(level: Floats) -> Bools:
    """Whole stretches far below the rest of the run."""
    dead = level <= _BELOW_MEDIAN * np.median(level[level > 0])
    steady = scipy.ndimage.median_filter(level[~dead], 5, mode="mirror")
    limit = _BELOW_QUARTILE * np.quantile(steady, 0.25)
    dead[~dead] = (steady < limit) & (level[~dead] < 3 * limit)
    return np.asarray(dead)


def _quiet_level(level: Floats) -> Floats:
    """For each FFT, the noise that it could have on a good day."""
    around = scipy.ndimage.median_filter(np.pad(level, _NEIGHBOURS, "reflect"), _NEIGHBOURS)
    step = _NEIGHBOURS // 2 + 1
    before, after = (around[_NEIGHBOURS + k :][: len(level)] for k in (-step, step))
    return np.asarray(np.minimum(np.minimum(before, after), np.quantile(level, 0.25)))


def true_live(level: Floats, slices: Floats, live: Floats, tukey: float) -> Floats:
    """Each FFT's `live` share (n_fft,) less its dead time; 0 if the FFT is to be dropped.

    `level` (n_fft,) is its median noise, and `slices` is from `power_in_time`, over that level.
    """
    result = np.zeros(len(level))
    if level.any():
        kept = ~_long_dead(level)
        level, slices, live = level[kept], slices[kept], live[kept]
        quiet = _quiet_level(level)
        taper = window(sample_phases(slices.shape[1]), tukey) ** 2
        taper /= taper.mean()
        gated = slices * (level * live / quiet)[:, None] < _BELOW_IN_GATE * taper
        left = 1 - np.mean(gated * taper, axis=1)
        left = np.where(left < live - _LEAST_GATE, left, live)
        sound = (level * live > _BELOW_NEIGHBOURS * quiet * left) & (
            left >= np.minimum(MIN_LIVE, live)
        )
        result[kept] = left * sound
    return result


def as_screened(parts: Iterable[Sfdb], peakmap: Peakmap) -> Iterator[Sfdb]:
    """The FFTs that their peakmap kept, with the live shares that it found."""
    for part in parts:
        kept = np.isin(part.start, peakmap.start)
        part = part if kept.all() else part.rows(kept)
        yield replace(part, live=peakmap.live[np.searchsorted(peakmap.start, part.start)])
