"""From FFTs to a peakmap (Sec. V)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy.fft

from fhough.arrays import Bools, Complexes, Floats, Ints
from fhough.peakmap.peakmap import POWER_CLIP, POWER_UNIT, SHORT_BINS, Cause, Peakmap, rectangles
from fhough.sfdb.database import Sfdb
from fhough.sfdb.segments import runs
from fhough.sfdb.spectrum import ar_spectrum, very_short_fft

_BATCH_CELLS = 2**18  # small enough for the processor's cache


def select_peaks(ratio: Floats, threshold: float) -> Bools:
    """The local maxima over `threshold` of equalised periodograms (..., n_bins)."""
    peaks = ratio > threshold
    peaks[..., 1:] &= ratio[..., 1:] > ratio[..., :-1]
    peaks[..., :-1] &= ratio[..., :-1] > ratio[..., 1:]
    return peaks


def clipped_power(ratio: Floats) -> Ints:
    """Equalised power as it is stored."""
    return np.asarray(np.fmin(ratio, POWER_CLIP) * POWER_UNIT + 0.5, np.uint8)


def between_bins(data: Complexes) -> Complexes:
    """The FFTs (..., n_bins) half a bin higher, as padding the time series with zeros gives."""
    n = scipy.fft.next_fast_len(data.shape[-1] + 16)
    turn = np.exp(-1j * np.pi * np.arange(n) / n).astype(np.complex64)
    return np.asarray(scipy.fft.fft(scipy.fft.ifft(data, n) * turn)[..., : data.shape[-1]])


def _votes(sfdb: Sfdb, statistic: str, threshold: float) -> tuple[Ints, Floats, Bools]:
    """The values, the very short FFT, and which bins hold no data."""
    power = sfdb.periodogram()
    spectrum = ar_spectrum(power, sfdb.t_fft)
    noise = very_short_fft(spectrum, sfdb.first_bin, SHORT_BINS)
    empty = (power == 0) | (spectrum == 0)
    spectrum[empty] = np.inf
    if statistic == "peaks":
        return select_peaks(power / spectrum, threshold).view(np.uint8), noise, empty
    values = np.empty((len(power), 2 * power.shape[1]), np.uint8)
    values[:, ::2] = clipped_power(power / spectrum)
    # The next bin's estimate, unlike this one's, includes neither neighbour of the half bin.
    spectrum[:, :-1] = spectrum[:, 1:]
    halves = replace(sfdb, data=between_bins(sfdb.data)).periodogram()
    values[:, 1::2] = clipped_power(halves / spectrum)
    return values, noise, empty


def make_peakmap(
    sfdb: Sfdb | Iterable[Sfdb], statistic: str = "peaks", threshold: float = 2.5
) -> Peakmap:
    """The peakmap of a database, given whole or as consecutive parts, with at least one FFT."""
    values, noise, start, live, vetoes = [], [], [], [], []
    row = 0
    for part in [sfdb] if isinstance(sfdb, Sfdb) else sfdb:
        batch = max(_BATCH_CELLS // part.data.shape[1], 1)
        for first in range(0, len(part.start), batch):
            votes, short, empty = _votes(
                part.rows(slice(first, first + batch)), statistic, threshold
            )
            for i in np.flatnonzero(empty.any(axis=1)).tolist():
                bins = runs(empty[i]) + part.first_bin
                vetoes.append(rectangles((row + i, row + i + 1), bins, Cause.NO_DATA))
            values.append(votes)
            noise.append(short)
            row += len(votes)
        start.append(part.start)
        live.append(part.live)
    peakmap = Peakmap(
        detector=part.detector,
        t_fft=part.t_fft,
        first_bin=part.first_bin,
        statistic=statistic,
        threshold=threshold,
        tukey=part.tukey,
        start=np.concatenate(start),
        live=np.concatenate(live),
        values=np.concatenate(values),
        noise=np.concatenate(noise),
    )
    return replace(peakmap, vetoes=np.concatenate([peakmap.vetoes, *vetoes]))
