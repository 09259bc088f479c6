"""The frequencies at which strain can be searched: from its calibration to its roll-off."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.scale import check_scale
from fhough.inputs.strain.files import open_or_gap
from fhough.inputs.strain.flags import Quality
from fhough.inputs.strain.opened import StrainFile
from fhough.inputs.survey import InputFile
from fhough.sfdb.segments import runs

_LOWEST = 10.0  # Hz; no detector's strain is calibrated below it
# Hz, as GWOSC's technical details give them for LIGO's and Virgo's runs and for O3GK.
_CALIBRATED = dict.fromkeys(("H1", "H2", "L1", "V1"), (_LOWEST, 5000.0))
_CALIBRATED |= {"K1": (30.0, 1500.0), "G1": (40.0, 6000.0)}

USUAL_EDGE = 0.8
"""The share of the Nyquist frequency at which the usual anti-alias filters begin to cut."""

_SAMPLES = 2**20  # of a file, for its spectrum
_SECONDS = 2  # of one transform
_PER_CELL = 400  # independent values, for an ASD good to 4%
_FEWEST_CELLS = 8
_TREND = 1.5  # the ratio of frequencies over which a trend is fitted
_TOP = 0.9  # of the Nyquist frequency
_ON_TREND = np.log(0.93)
_ABOVE_THE_WALL = 120.0  # Hz; seismic noise falls as steeply as a filter
_LARGE_FILE = 5e7  # bytes; a frame is unpacked whole, so one such file must do


def calibrated_range(detector: str) -> tuple[float, float]:
    """The frequencies (Hz) at which a detector's strain is valid."""
    return _CALIBRATED.get(detector, (_LOWEST, math.inf))


def usual_range(detector: str, rate: float) -> tuple[float, float]:
    """Those of them that the usual filter leaves at a sample `rate` (Hz)."""
    low, high = calibrated_range(detector)
    return low, min(high, USUAL_EDGE * rate / 2)


def require_usable(usable: tuple[float, float], dataset: str, band: tuple[float, float]) -> None:
    """Refuse frequencies (Hz) that strain proves to lack only once it is fetched."""
    if band[1] > usable[1]:
        raise InputError(
            f"search.frequency: {band[1]:g} Hz is above the {usable[1]:g} Hz that the sample rate "
            f"of datasets.{dataset} allows; lower it, or give strain of a higher rate"
        )


def _live_stretch(file: StrainFile) -> Floats:
    """The samples of a long stretch without gaps; none if the file is empty."""
    step = max(_SAMPLES // file.rate, _SECONDS)
    best: Floats = np.empty(0)
    for first in range(0, file.duration, step):
        seconds = file.read(first, min(first + step, file.duration)).reshape(-1, file.rate)
        for begin, end in runs(np.asarray(np.isfinite(seconds).all(1) & seconds.any(1))):
            best = max(best, seconds[begin:end].ravel(), key=len)
        if len(best) >= _SAMPLES // 4:
            break
    return best


def _spectrum(samples: Floats, rate: int) -> tuple[Floats, Floats]:
    """The edges (n + 1,) in Hz of cells at least 1% wide, and their relative log ASD (n,)."""
    length, edges = _SECONDS * rate, [rate / 2]
    if len(samples) < length:
        return np.array(edges), np.empty(0)
    narrowest = max(_PER_CELL * rate / len(samples), 1 / _SECONDS)
    while (lower := edges[-1] - max(0.01 * edges[-1], narrowest)) >= _LOWEST:
        edges.append(lower)
    pieces = np.lib.stride_tricks.sliding_window_view(samples, length)[:: max(length // 4, 1)]
    # This window leaks too little of the seismic wall to fill a filter's stop band.
    amplitude = np.abs(np.fft.rfft(pieces * np.kaiser(length, 14)))
    bins = np.rint(np.array(edges[::-1]) * _SECONDS).astype(int)
    cells = [np.median(amplitude[:, a : max(b, a + 1)]) for a, b in itertools.pairwise(bins)]
    return bins / _SECONDS, np.log(np.maximum(cells, 1e-300))


def _shortfall(frequency: Floats, level: Floats, cell: int, steepest: float) -> float:
    """A cell's log ASD less the power law of those below it, whose slope is at least `steepest`."""
    first = min(int(np.searchsorted(frequency, frequency[cell] / _TREND)), cell - 3)
    x, y = np.log(frequency[first:cell] / frequency[cell]), level[first:cell]
    a, b = np.triu_indices(len(x), 1)
    slope = max(float(np.median((y[b] - y[a]) / (x[b] - x[a]))), steepest)
    return float(level[cell] - np.median(y - slope * x))


def _stop_band(frequency: Floats, level: Floats) -> int | None:
    """The cell from which all noise is a tenth of that an octave lower, or less."""
    floor = np.full(len(level), -np.inf)
    for cell in np.flatnonzero(frequency >= _ABOVE_THE_WALL):
        lower = level[(frequency >= frequency[cell] / 3) & (frequency <= frequency[cell] / 2)]
        floor[cell] = lower.min() - np.log(10) if len(lower) else -np.inf
    stopped = frequency[np.maximum.accumulate(level[::-1])[::-1] < floor]
    if not len(stopped):
        return None
    # Strain that was resampled upwards may have an image of its top just beyond the first cut.
    return int(np.argmax((level < floor) & (frequency > stopped[0] / _TREND)))


def roll_off(samples: Floats, rate: int) -> float | None:
    """Where (Hz) a filter begins to cut the noise; None if there are too few samples to tell.

    From a stop band, or a droop at the Nyquist frequency, it walks down to the noise's own trend.
    """
    edges, level = _spectrum(samples, rate)
    if len(level) < _FEWEST_CELLS:
        return None
    frequency = (edges[1:] + edges[:-1]) / 2
    # A running median takes out lines, and leaves a steady fall as it is.
    level = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(level, 2, "edge"), 5), axis=1)
    if cell := _stop_band(frequency, level):
        lowest, steepest = frequency[cell] / 4, -0.3
    else:
        lowest, steepest = 0.72 * rate / 2, -np.inf
        top = np.flatnonzero(frequency > _TOP * rate / 2).tolist()  # lines may fill the very last
        droop, cell = min((_shortfall(frequency, level, k, steepest), k) for k in top)
        if droop > 2 * _ON_TREND:
            return rate / 2
    while cell > 3 and frequency[cell] > lowest:
        slope = steepest if frequency[cell] > _ABOVE_THE_WALL else -np.inf
        if _shortfall(frequency, level, cell, slope) > _ON_TREND:
            break
        cell -= 1
    return float(np.floor(edges[cell - 1]))  # the fall began before it showed


def usable_range(
    files: Sequence[InputFile], channel: str | None, quality: Quality = ()
) -> tuple[float, float]:
    """In Hz, from the spectra of the first, middle and last of a dataset's files."""
    edges = []
    for k in sorted({0, len(files) // 2, len(files) - 1}):
        if not (file := open_or_gap(files[k].path, channel, files[k].detector, quality)):
            continue
        check_scale(file.path, samples := _live_stretch(file))
        if edge := roll_off(samples, file.rate):
            edges.append(edge)
            if files[k].size > _LARGE_FILE:
                break
    low, high = calibrated_range(files[0].detector)
    return low, min(high, min(edges, default=USUAL_EDGE * files[0].high))
