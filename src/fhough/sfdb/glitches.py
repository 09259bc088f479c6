"""Removal of time-domain glitches by subtraction (Sec. XIII A)."""

import numpy as np
import scipy.ndimage

from fhough.arrays import Array, Bools, Floats
from fhough.sfdb import thresholds

EVENT = np.dtype([("start", "f8"), ("duration", "f8"), ("peak", "f8"), ("deviations", "f8")])
"""A removed glitch: GPS s, s, its largest high-passed strain, and that in deviations."""

_RAMP = 0.15  # s


def highpass_response(frequencies: Floats, block: tuple[float, float]) -> Floats:
    """An eighth-order Butterworth filter run forwards and backwards, which leaves phase alone."""
    cutoff = min(100.0, max(0.78 * block[0], block[1] / 5, 8.0))  # Hz, for that block's frequencies
    ratio = (frequencies / cutoff) ** 16
    return np.asarray(ratio / (1 + ratio))


def _level(size: Floats, live: Bools) -> tuple[float, float]:
    """The mean and deviation of abs(y) where it is live, without the glitches themselves."""
    step = max(np.count_nonzero(live) // 100_000, 1)
    sample = size[::step][live[::step]].astype(float)  # its squares are tiny
    quiet = sample[sample <= thresholds.OUTLIER * np.median(sample)]
    return float(quiet.mean()), float(quiet.std())


def emptied(events: Array) -> Floats:
    """The times (n, 2) in GPS s that removing these took from a star. A ramp counts as half."""
    start = events["start"]
    return np.column_stack([start - _RAMP / 2, start + events["duration"] + _RAMP / 2])


def remove_glitches(
    strain: Floats, highpassed: Floats, live: Bools, start: float, rate: int, threshold: float
) -> Array:
    """Subtract `highpassed` from `strain`, in place, wherever it stands out; return the events.

    The arrays are (n,) at `rate` Hz from GPS `start`, and should last about ten minutes, which is
    the memory of the noise level. `threshold` is in deviations of abs(highpassed). It rises with
    noise that stays louder for seconds: weights keep more of that, and of its clean frequencies.
    """
    size = np.abs(highpassed)
    mean, deviation = _level(size, live) if live.any() else (0.0, 0.0)
    if deviation == 0:
        return np.empty(0, EVENT)
    seconds = size.reshape(-1, rate)
    louder = scipy.ndimage.median_filter(seconds.mean(axis=1) / mean, thresholds.GLITCH_WITHIN)
    loud = np.flatnonzero(seconds > (louder.clip(1) * (mean + threshold * deviation))[:, None])
    if not len(loud):
        return np.empty(0, EVENT)
    breaks = np.flatnonzero(np.diff(loud) > thresholds.GLITCH_APART * rate)
    firsts, lasts = loud[np.append(0, breaks + 1)], loud[np.append(breaks, -1)]
    ramp = max(round(_RAMP * rate), 1)
    events = []
    for first, last in zip(firsts, lasts, strict=True):
        index = np.arange(max(first - ramp, 0), min(last + ramp + 1, len(strain)))
        depth = np.minimum(np.minimum(index - first, last - index) / ramp + 1, 1)
        strain[index] -= highpassed[index] * np.sin(np.pi / 2 * depth) ** 2
        peak = size[first : last + 1].max()
        duration = (last + 1 - first) / rate
        events.append((start + first / rate, duration, peak, (peak - mean) / deviation))
    return np.array(events, EVENT)
