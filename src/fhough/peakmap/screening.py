"""FFTs that only look quiet: dead or filled stretches, and gates.

They hold no signal, yet by their noise they would weigh the most. But a detector's best days are
quiet too, so a quiet stretch is dead only on other evidence:

- its noise is under that of any detector;
- it has no lines, while the data on its sides have; or
- it is over within a few FFTs, and what improves a detector lasts.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import scipy.fft
import scipy.ndimage

from fhough.arrays import Bools, Floats, Ints
from fhough.peakmap import thresholds
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.thresholds import NEIGHBOURS
from fhough.sfdb.database import SLICES, Sfdb, in_slices, window_rms
from fhough.sfdb.segments import runs
from fhough.sfdb.thresholds import GOOD, MAYBE_DEAD, MIN_LIVE

_SAMPLES = 24  # in a slice of an FFT's time, at least


def power_in_time(sfdb: Sfdb) -> Floats:
    """The mean square of the bins as it came in each slice, and as it should have come.

    The shape is (n_fft, 2, n_slices). What should have come has a mean of 1, less any known gaps.
    """
    n = scipy.fft.prev_fast_len(sfdb.data.shape[1])
    power = np.abs(scipy.fft.ifft(sfdb.data[:, :n], norm="ortho")) ** 2
    count = min(2 ** int(np.log2(max(n / _SAMPLES, 1))), SLICES)
    first = np.arange(count) * n // count
    found = np.add.reduceat(power, first, axis=1) / np.diff(first, append=n).astype("f4")
    gain = sfdb.weights.gain.mean(axis=1, dtype="f4") if sfdb.weights else np.ones(SLICES)
    envelope = sfdb.envelope(SLICES) / window_rms(sfdb.tukey) ** 2
    expected = in_slices(gain * envelope, count)
    expected *= (envelope.mean(axis=1) / expected.mean(axis=1).clip(1e-9))[:, None]
    return np.stack([found, expected], axis=1)


def _long_dead(level: Floats, power_of: Callable[[Ints], Floats]) -> Bools:
    """The stretches far below the rest of the run that are impossible, or have lost the lines."""

    def loudest(rows: Ints) -> float:
        return float(np.median(power_of(rows), axis=0).max())

    quiet = level < MAYBE_DEAD * np.quantile(level[level > 0], thresholds.USUAL)
    dead, others = quiet & (level < thresholds.IMPOSSIBLE), np.flatnonzero(~quiet)
    for first, end in runs(quiet):
        ours = first + np.flatnonzero(level[first:end])
        if len(ours) > NEIGHBOURS // 2:
            place, middle = np.searchsorted(others, first), max(len(ours) - NEIGHBOURS, 0) // 2
            sides = others[:place][-NEIGHBOURS:], others[place:][:NEIGHBOURS]
            dead[first:end] |= np.median(level[ours]) < thresholds.IMPOSSIBLE or (
                loudest(ours[middle:][:NEIGHBOURS]) < thresholds.NO_LINE
                and all(loudest(side) > thresholds.HAS_LINE for side in sides if len(side))
            )
    return np.asarray(dead)


def _quiet_level(level: Floats) -> Floats:
    """For each FFT, the noise that it could have on a good day."""
    around = scipy.ndimage.median_filter(np.pad(level, NEIGHBOURS, "reflect"), NEIGHBOURS)
    step = NEIGHBOURS // 2 + 1
    before, now, after = (around[NEIGHBOURS + k :][: len(level)] for k in (-step, 0, step))
    return np.asarray(np.minimum(np.min([before, now, after], axis=0), np.quantile(level, GOOD)))


def true_live(
    level: Floats, slices: Floats, live: Floats, power_of: Callable[[Ints], Floats]
) -> Floats:
    """Each FFT's `live` share (n_fft,) less its dead time; 0 if the FFT is to be dropped.

    `level` (n_fft,) is its median noise, and `slices` is from `power_in_time`, over that level.
    So is `power_of(rows)`, the power (n, n_bins) of some FFTs.
    """
    result = np.zeros(len(level))
    if level.any():
        kept = ~_long_dead(level, power_of)
        level, (found, expected), live = level[kept], slices[kept].swapaxes(0, 1), live[kept]
        low = MAYBE_DEAD * _quiet_level(level)
        gated = found * (level * live / low)[:, None] < expected
        left = np.mean(~gated * expected, axis=1)
        left = np.where(left < live - thresholds.LEAST_GATE, left, live)
        result[kept] = left * ((level * live > low * left) & (left >= np.minimum(MIN_LIVE, live)))
    return result


def as_screened(parts: Iterable[Sfdb], peakmap: Peakmap) -> Iterator[Sfdb]:
    """The FFTs that their peakmap kept, with the live shares that it found."""
    for part in parts:
        kept = np.isin(part.start, peakmap.start)
        part = part if kept.all() else part.rows(kept)
        yield replace(part, live=peakmap.live[np.searchsorted(peakmap.start, part.start)])
