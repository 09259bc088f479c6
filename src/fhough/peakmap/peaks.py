"""From FFTs to a peakmap (Sec. V)."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy.fft

from fhough.arrays import Array, Bools, Complexes, Floats, Ints
from fhough.errors import InputError
from fhough.peakmap.level import (
    bursts,
    mean_spectrum,
    notched,
    periods_of,
    shapes,
    spread,
    two_way_level,
)
from fhough.peakmap.peakmap import (
    DROPPED,
    SHORT_BINS,
    Cause,
    Peakmap,
    median_of_present,
    rectangles,
)
from fhough.peakmap.screening import power_in_time, true_live
from fhough.peakmap.vote_rules import VOTE_RULES
from fhough.sfdb.database import Sfdb
from fhough.sfdb.segments import runs
from fhough.sfdb.spectrum import ar_spectrum, very_short_fft
from fhough.sfdb.weighting import weigh

_BATCH_CELLS = 2**18  # small enough for the processor's cache


def between_bins(data: Complexes) -> Complexes:
    """The FFTs (..., n_bins) half a bin higher, as padding the time series with zeros gives."""
    n = scipy.fft.next_fast_len(data.shape[-1] + 16)
    turn = np.exp(-1j * np.pi * np.arange(n) / n).astype(np.complex64)
    return np.asarray(scipy.fft.fft(scipy.fft.ifft(data, n) * turn)[..., : data.shape[-1]])


def _halved(power: Floats) -> Ints:
    """The upper half of each float32, rounded: it is within 0.4%, far less than a stored step."""
    return np.asarray((power.view(np.uint32) + np.uint32(2**15)) >> 16, np.uint16)


class _Power:
    """A database's power in each cell, over each FFT's median, without what only looks quiet."""

    def __init__(self, parts: Iterable[Sfdb], cells_per_bin: int) -> None:
        self._rows: list[Array] = []
        measured = []
        for part in map(weigh, parts):
            height = max(_BATCH_CELLS // part.data.shape[1], 1)
            for first in range(0, len(part.start), height):
                batch = part.rows(slice(first, first + height))
                level = _median_power(batch)
                scale = np.sqrt(2 / (batch.t_fft * batch.live * np.where(level > 0, level, np.inf)))
                data = batch.data * scale[:, None].astype(np.float32)
                both = [data, between_bins(data)] if cells_per_bin == 2 else [data]
                power = np.stack([np.abs(each) ** 2 for each in both], axis=1, dtype=np.float32)
                # Peaks need all bits.
                self._rows.extend(_halved(power) if cells_per_bin == 2 else power)
                slices = power_in_time(replace(batch, data=data))
                measured.append((batch.start, batch.live, level, slices, batch.mean_weight))
        start, listed, level, slices, weight = map(np.concatenate, zip(*measured, strict=True))
        live = true_live(level, slices, listed, self.of)
        self.dropped = np.zeros(np.count_nonzero(live < listed), DROPPED)
        self.dropped["start"], self.dropped["left"] = start[live < listed], live[live < listed]
        live = live if live.any() else listed  # all zeros: a peakmap without data
        kept = np.flatnonzero(live)
        self.last, self._rows = part, [self._rows[k] for k in kept]
        self.start, self.live, self.weight = start[kept], live[kept], weight[kept]
        self.level = (level * listed)[kept] / self.live  # (n_fft,) 1/Hz

    def of(self, rows: Iterable[int], place: int = 0) -> Floats:
        """Some FFTs (n, n_bins), at the bins or, for `place` 1, half a bin higher."""
        held = np.array([self._rows[row][place] for row in rows])
        return (held.astype(np.uint32) << 16).view(np.float32) if held.itemsize == 2 else held


def _median_power(sfdb: Sfdb) -> Floats:
    """Each FFT's noise (n_fft,) in 1/Hz, from the median of some of its bins that have data."""
    sample = replace(sfdb, data=sfdb.data[:, :: sfdb.data.shape[1] // 1024 + 1])
    return np.asarray(median_of_present(sample.periodogram()) / np.log(2))


def _empty_cells(power: Floats, notch: Bools, first: int, first_bin: int) -> list[Array]:
    """The vetoes of a period's notches, and of other bins that are 0."""
    vetoes = [rectangles((first, first + len(power)), runs(notch) + first_bin, Cause.NOTCH)]
    empty = (power == 0) & ~notch
    for i in np.flatnonzero(empty.any(axis=1)).tolist():
        vetoes.append(
            rectangles((first + i, first + i + 1), runs(empty[i]) + first_bin, Cause.NO_DATA)
        )
    return vetoes


def make_peakmap(
    sfdb: Sfdb | Iterable[Sfdb],
    statistic: str = "peaks",
    threshold: float = 2.5,
    noise_level: str = "two-way",
) -> Peakmap:
    """The peakmap of a database, given whole or as consecutive parts, with at least one FFT.

    `noise_level` is "two-way", or the paper's "ar". FFTs without weights are weighed first. Those
    that only look quiet are left out, and are listed in the map's `dropped`.
    """
    if noise_level not in ("two-way", "ar"):
        raise InputError(f"noise_level: {noise_level!r} is unknown; use 'two-way' or 'ar'")
    rule, two_way = VOTE_RULES[statistic], noise_level == "two-way"
    per_bin = rule.cells_per_bin
    data = _Power([sfdb] if isinstance(sfdb, Sfdb) else sfdb, per_bin)
    t_fft, first_bin, n_bins = data.last.t_fft, data.last.first_bin, data.last.data.shape[1]
    periods = periods_of(len(data.start))
    bounds = list(itertools.pairwise(periods.tolist()))
    louder, means = [], []
    for first, end in bounds:
        louder.append(bursts(power := data.of(range(first, end))))
        means.append(mean_spectrum(power, louder[-1]))
    spectra = np.array(means)
    notches = np.array(
        [notched(s, n, t_fft) for s, n in zip(spectra, np.diff(periods), strict=True)]
    )
    shape = shapes(spectra * ~notches, periods) if two_way else spectra[:0]

    values, noise, vetoes = np.empty((len(data.start), n_bins * per_bin), np.uint8), [], []
    for k, (first, end) in enumerate(bounds):
        power = data.of(range(first, end))
        vetoes += _empty_cells(power, notches[k], first, first_bin)
        if two_way:
            factor = spread(louder[k], n_bins)
            level = two_way_level(power / factor, spectra[k], shape[k], first_bin) * factor
        else:
            level = ar_spectrum(np.where(notches[k], 1, power), t_fft) * ~notches[k]
        present = very_short_fft(1.0 * ~notches[k, None], first_bin, SHORT_BINS).clip(1e-9)
        noise.append(
            very_short_fft(level, first_bin, SHORT_BINS) / present * data.level[first:end, None]
        )
        level[level == 0] = np.inf
        values[first:end, ::per_bin] = rule.votes(power / level, threshold)
        if per_bin == 2:
            # The next bin's AR estimate, unlike this one's, has neither neighbour of the half bin.
            level[:, :-1] = (level[:, :-1] + level[:, 1:]) / 2 if two_way else level[:, 1:]
            values[first:end, 1::2] = rule.votes(data.of(range(first, end), 1) / level, threshold)
    return Peakmap(
        detector=data.last.detector,
        t_fft=t_fft,
        first_bin=first_bin,
        statistic=statistic,
        threshold=threshold,
        tukey=data.last.tukey,
        start=data.start,
        live=data.live,
        values=values,
        noise=np.concatenate(noise),
        vetoes=np.concatenate(vetoes),
        periods=periods,
        detail=_detail(shape, first_bin),
        dropped=data.dropped,
        weight=data.weight,
    )


def _detail(shape: Floats, first_bin: int) -> Floats:
    """Each bin of `shape` over the mean of those with data in its bin of the very short FFT."""
    total, share = (
        very_short_fft(each, first_bin, SHORT_BINS) for each in (shape, 1.0 * (shape > 0))
    )
    group = (first_bin % SHORT_BINS + np.arange(shape.shape[1])) // SHORT_BINS
    return np.asarray(shape * (share / total.clip(1e-300))[:, group], np.float16)
