"""The autoregressive estimate of the noise spectrum, and the very short FFT (Sec. IV)."""

import numpy as np

from fhough.arrays import Floats
from fhough.jit import kernel
from fhough.sfdb import thresholds
from fhough.sfdb.database import ar_memory


@kernel
def _fresh_level(power: Floats, k: int, memory: int) -> float:
    """A robust mean of the bins that follow k on the way down."""
    low = max(k + 1 - 2 * memory, 0)
    return float(np.median(power[low : max(k + 1, min(2 * memory, len(power)))]) / np.log(2))


@kernel
def _autoregress(power: Floats, memory: int, estimate: Floats) -> None:
    decay = np.exp(-1 / memory)
    k = restarted = len(power) - 1
    level = _fresh_level(power, k, memory)
    total, count, held = level * memory, float(memory), 0
    while k >= 0:
        estimate[k] = level
        total = decay * total + (power[k] if power[k] < thresholds.AR_EXCLUDE * level else level)
        count = decay * count + 1
        excursion = power[k] > thresholds.AR_HOLD * level
        level = level if excursion else total / count
        held = held + 1 if excursion else 0
        if held > memory and k + held - 1 < restarted:  # not a line: the level has changed
            k = restarted = k + held - 1
            level = _fresh_level(power, k, memory)
            total, count, held = level * memory, float(memory), 0
        else:
            k -= 1


def ar_spectrum(periodogram: Floats, t_fft: float) -> Floats:
    """The noise level under each bin of `periodogram` (n_fft, n_bins), in its units.

    It runs from high to low frequency, ignores narrow peaks and follows steps. A bin's estimate
    does not include the bin itself.
    """
    estimate = np.empty(periodogram.shape)
    for power, row in zip(np.ascontiguousarray(periodogram, dtype=float), estimate, strict=True):
        _autoregress(power, ar_memory(t_fft), row)
    return estimate


def very_short_fft(spectrum: Floats, first_bin: int, group: int) -> Floats:
    """`spectrum` (n_fft, n_bins) averaged over bins that start at multiples of `group`."""
    n_bins = spectrum.shape[1]
    starts = np.maximum(np.arange(-(first_bin % group), n_bins, group), 0)
    return np.asarray(np.add.reduceat(spectrum, starts, axis=1) / np.diff(starts, append=n_bins))
