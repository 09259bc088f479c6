"""The two-way noise level: each FFT's own level, times a shape that its neighbours in time share.

The paper's AR estimate runs along one FFT, and lags behind every bump. An error of 5% is invisible
in one FFT and is several deviations in a year's sum. Here a period of about a hundred FFTs measures
each bin, and a running median keeps lines, and signals at the ecliptic poles, out of the shape.

Power is over each FFT's median throughout, and is 0 where there are no data.
"""

import numpy as np
import scipy.ndimage
from scipy.special import gammaincinv

from fhough.arrays import Array, Bools, Floats, Ints
from fhough.peakmap import thresholds
from fhough.peakmap.peakmap import short_bins

_NARROW, _WIDE = 25, 201  # bins of the running medians
_SCATTER = 1.5  # of a median of n windowed cells, times the root of n
_OWN_GROUPS = 9  # bins of the very short FFT over which an FFT's own level is taken
_BURST_BINS = 8

_TRUE_MEANS = np.geomspace(1e-12, 100, 2000)
_CLIPPED_MEANS = -_TRUE_MEANS * np.expm1(-thresholds.CLIP / _TRUE_MEANS)


def _unclipped(mean: Floats) -> Floats:
    """The mean of exponential numbers, from their mean after clipping."""
    return np.asarray(np.interp(mean, _CLIPPED_MEANS, _TRUE_MEANS, left=0))


def _running(values: Floats, width: int, percent: int = 50) -> Floats:
    """A running median or percentile over the values (n,) that are not 0, which the others stay."""
    result, present, half = np.zeros(len(values)), values > 0, width // 2
    if present.any():
        padded = np.pad(values[present], half, "reflect")
        result[present] = scipy.ndimage.percentile_filter(padded, percent, width)[half:-half]
    return result


def bursts(power: Floats) -> Floats:
    """By how much (n_fft, n_bins / 8) an FFT is louder than the rest in a narrow band; else 1.

    Such bursts would raise the shape for all the quiet FFTs. A geometric mean over 16 bins hardly
    sees a line or a signal.
    """
    n = power.shape[1] // _BURST_BINS
    if n < 2:
        return np.ones((len(power), 1), np.float32)
    logs = np.log(power[:, : n * _BURST_BINS] + np.float32(0.01)).reshape(-1, n, _BURST_BINS)
    means = logs @ np.full(_BURST_BINS, 1 / _BURST_BINS, np.float32)
    sample = np.sort(means[:: len(means) // 50 + 1], axis=0)
    # The median, as the lower quartile implies it: that holds even if most FFTs have a burst.
    means -= sample[len(sample) // 4] + np.float32(0.9 / np.sqrt(_BURST_BINS))
    pairs = np.pad((means[:, 1:] + means[:, :-1]) / 2, ((0, 0), (1, 1)))
    pairs = np.maximum(pairs[:, 1:], pairs[:, :-1])
    count = np.count_nonzero(pairs > np.log(thresholds.BURST), axis=0)
    common = count > max(thresholds.COMMON_BURSTS * len(power), 1)
    loud = pairs > np.log(np.where(common, thresholds.WEAK_BURST, thresholds.BURST))
    return np.asarray(np.exp(means.clip(0) * loud))


def spread(factors: Array, n_bins: int) -> Array:
    """The factors of `bursts` for each bin."""
    widths = np.diff(np.arange(factors.shape[1]) * _BURST_BINS, append=n_bins)
    return np.repeat(factors, widths, axis=1)


def mean_spectrum(power: Floats, factors: Floats) -> Floats:
    """Each bin's mean (n_bins,) over a period's `power` (n_fft, n_bins), less its loudest cells.

    The cells in and beside `bursts`, whose `factors` these are, have no say.
    """
    calm = scipy.ndimage.minimum_filter1d(factors == 1, 3, axis=1)
    calm |= calm.sum(axis=0) < len(calm) * thresholds.LEAST_CALM
    power = power / spread(factors, power.shape[1])
    sample = np.sort(power[:: len(power) // 9 + 1], axis=0)
    rough = _running(sample[len(sample) // 2], _NARROW) / np.log(2)
    rough[rough == 0] = 1
    power *= spread(calm, power.shape[1])
    clipped = np.minimum(power, (thresholds.CLIP * rough).astype(np.float32)).sum(axis=0) / rough
    return np.asarray(rough * _unclipped(clipped / np.count_nonzero(power, axis=0).clip(1)))


def notched(spectrum: Floats, n_fft: int, t_fft: float) -> Bools:
    """The bins of a `mean_spectrum` that a filter or a cleaning has emptied, with their flanks."""
    local = _running(spectrum, _NARROW)
    places, bins = np.flatnonzero(local)[::_NARROW], np.arange(len(local))
    if not len(places):
        return np.ones(len(spectrum), bool)
    width = 2 * max(round(thresholds.FLOOR_REACH * t_fft / _NARROW), 8) + 1
    floor, middle = (
        np.interp(bins, places, _running(local[places], width, percent))
        for percent in (thresholds.FLOOR, 50)
    )
    floor = np.where(floor < middle / thresholds.EMPTIED, middle, floor)
    by_chance = gammaincinv(n_fft / 2, thresholds.NOTCH_CHANCE) / (n_fft / 2)
    core = spectrum <= min(by_chance, thresholds.NARROW_NOTCH) * np.minimum(local, middle)
    core |= local < thresholds.WIDE_NOTCH * floor
    flank = np.minimum(local, thresholds.FLANK_SCATTER * spectrum) < thresholds.FLANK * floor
    groups, _ = scipy.ndimage.label(core | flank)
    return np.isin(groups, groups[core])


def shapes(spectra: Floats, periods: Ints) -> Floats:
    """The noise's shape (n_periods, n_bins) under each period's `mean_spectrum`.

    It is a narrow running median where the spectrum is uneven, and a wide one elsewhere.
    """
    narrow, wide = (np.array([_running(each, n) for each in spectra]) for n in (_NARROW, _WIDE))
    counts = np.diff(periods)[:, None] * (wide > 0)
    apart = np.log(np.divide(narrow, wide, out=np.ones(wide.shape), where=wide > 0))
    apart *= np.sqrt(_NARROW) / _SCATTER
    total = np.abs(np.sum(apart * counts, axis=0))
    always = total > thresholds.UNEVEN_ALWAYS * np.sqrt(counts.sum(axis=0))
    uneven = always | (np.abs(apart) * np.sqrt(counts) > thresholds.UNEVEN_ONCE)
    return np.where(scipy.ndimage.maximum_filter1d(uneven, _WIDE // 2, axis=1), narrow, wide)


def two_way_level(power: Floats, spectrum: Floats, shape: Floats, first_bin: int) -> Floats:
    """The noise (n_fft, n_bins) under a period's `power`, given its `spectrum` and `shape`.

    An FFT's own level is constant within each bin of the very short FFT.
    """
    plain = (shape > 0) & (spectrum < shape * (1 + thresholds.OVER_SHAPE / np.sqrt(len(power))))
    ratio = np.minimum(power / np.where(plain, shape, np.inf).astype(np.float32), thresholds.CLIP)
    group = short_bins(first_bin, len(shape))
    first = np.flatnonzero(np.diff(group, prepend=-1))
    sums = (np.add.reduceat(each, first, 1, np.float32) for each in (ratio, ratio > 0))
    total, count = (scipy.ndimage.uniform_filter1d(each, _OWN_GROUPS, axis=1) for each in sums)
    own = np.where(count > 1, _unclipped(total / count.clip(1)), 1).astype(np.float32)
    return np.asarray(np.repeat(own, np.bincount(group), 1) * shape.astype(np.float32))
