"""A database's periodograms (Sec. V), held in memory without its dead stretches."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy.fft

from fhough.arrays import Array, Complexes, Floats, Ints
from fhough.peakmap.peakmap import DROPPED
from fhough.peakmap.screening import power_in_time, true_live
from fhough.peakmap.vote_rules import VoteRule
from fhough.sfdb.database import Sfdb, median_of_present
from fhough.sfdb.weighting import weigh

_BATCH_CELLS = 2**18  # small enough for the processor's cache


def between_bins(data: Complexes, offset: float) -> Complexes:
    """The FFTs (..., n_bins) `offset` bins higher, as padding the time series with zeros gives."""
    n = scipy.fft.next_fast_len(data.shape[-1] + 16)
    turn = np.exp(-2j * np.pi * offset * np.arange(n) / n).astype(np.complex64)
    return np.asarray(scipy.fft.fft(scipy.fft.ifft(data, n) * turn)[..., : data.shape[-1]])


def _halved(power: Floats) -> Ints:
    """The upper half of each float32, rounded: it is within 0.4%, far less than a stored step."""
    return np.asarray((power.view(np.uint32) + np.uint32(2**15)) >> 16, np.uint16)


class Periodograms:
    """The power in each of a rule's cells, over its FFT's median. FFTs are weighed first."""

    def __init__(self, parts: Iterable[Sfdb], rule: VoteRule) -> None:
        self.offsets = [k / rule.cells_per_bin for k in range(rule.cells_per_bin)]  # in bins
        self._rows: list[Array] = []
        measured = []
        for part in map(weigh, parts):
            height = max(_BATCH_CELLS // part.data.shape[1], 1)
            for first in range(0, len(part.start), height):
                batch = part.rows(slice(first, first + height))
                sample = replace(batch, data=batch.data[:, :: batch.data.shape[1] // 1024 + 1])
                level = median_of_present(sample.periodogram()) / np.log(2)
                scale = np.sqrt(2 / (batch.t_fft * batch.live * np.where(level > 0, level, np.inf)))
                data = batch.data * scale[:, None].astype(np.float32)
                cells = [data, *(between_bins(data, offset) for offset in self.offsets[1:])]
                power = np.stack([np.abs(each) ** 2 for each in cells], axis=1, dtype=np.float32)
                self._rows.extend(power if rule.needs_all_bits else _halved(power))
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
        self.level = (level * listed)[kept] / self.live  # (n_fft,) the medians, 1/Hz

    def of(self, rows: Iterable[int], place: int = 0) -> Floats:
        """Some FFTs (n, n_bins), at the bins or at another `place` among the `offsets`."""
        held = np.array([self._rows[row][place] for row in rows])
        return (held.astype(np.uint32) << 16).view(np.float32) if held.itemsize == 2 else held
