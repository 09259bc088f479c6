"""From each dataset's FFTs and peakmap to their network.

A bin takes its phase from the FFT and its size from the peakmap of power, where it is equalised and
clipped. So no line or glitch of one detector can rule, and every statistic sees the same noise.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import scipy.fft
import scipy.ndimage

from fhough.arrays import Complexes, Floats, Ints
from fhough.errors import InputError
from fhough.jit import fast_kernel
from fhough.peakmap.peakmap import AUTOMATIC, Peakmap
from fhough.peakmap.screening import as_screened
from fhough.peakmap.votes import MISSING, Votes, paint
from fhough.physics.motion import detector_state
from fhough.sfdb.database import Sfdb, window, window_rms
from fhough.statistics.interface import BandData
from fhough.statistics.kernels.cells import AMPLITUDE_UNIT, AUTOMATIC_VETO
from fhough.statistics.network import Network

_CELL = 0.3  # bins; coarser cells lose more of a signal, and finer ones cost memory and time
_BATCH_CELLS = 2**17  # small enough for the processor's cache


def pitch_for(k_f: int) -> int:
    """The fine bins to a network's cell."""
    return max(round(_CELL * k_f), 1)


def _slots(peakmap: Peakmap) -> Ints:
    """Each FFT's number among the segments, which start at the multiples of half their length."""
    slots = peakmap.start / (peakmap.t_fft / 2)
    if np.any(np.abs(slots - np.rint(slots)) * peakmap.t_fft > 1e-5):
        raise InputError(
            f"the FFTs of {peakmap.detector} do not start at multiples of half their length, "
            "which the coherent statistic needs"
        )
    return np.asarray(np.rint(slots), np.int64)


def _interpolated(bins: Complexes, k_f: int, pitch: int, tukeys: tuple[float, float]) -> Complexes:
    """FFTs (n, n_bins) about their middle time, at k_f / pitch cells to a bin.

    Their window changes from the first of `tukeys` to the second, which tapers no less.
    """
    unit = scipy.fft.next_fast_len((bins.shape[1] + 16) // pitch + 1)
    series, half = scipy.fft.ifft(bins, unit * pitch), unit * pitch // 2
    if tukeys[0] != tukeys[1]:
        phase = np.fft.fftfreq(unit * pitch) + 0.5
        old, new = (window(phase, tukey) / window_rms(tukey) for tukey in tukeys)
        series *= (new / old.clip(1e-9)).astype(np.float32)
    padded = np.zeros((len(bins), unit * k_f), np.complex64)
    padded[:, :half], padded[:, half - unit * pitch :] = series[:, :half], series[:, half:]
    return np.asarray(scipy.fft.fft(padded, overwrite_x=True))


@fast_kernel
def _equalise(data: Complexes, values: Ints, mean: Floats, first_bin: int, out: Complexes) -> None:
    """The bins' phases at their FFT's middle, with the sizes of `values`; 0 where vetoed."""
    for i in range(len(data)):
        for k in range(data.shape[1]):
            x, y = np.float64(data[i, k].real), np.float64(data[i, k].imag)
            power = values[i, k] * (values[i, k] != MISSING) / mean[i]
            size = AMPLITUDE_UNIT * np.sqrt(power / (x * x + y * y + 1e-200))
            size *= np.int32(1 - 2 * ((first_bin + k) & 1))
            out[i, k] = complex(size * x, size * y)


@fast_kernel
def _pack(amplitudes: Floats, state: Ints, first_cell: Ints, rows: Ints, out: Ints) -> None:
    """Store cells in `rows` of `out`. Each has the worse `state` of the bins on its two sides."""
    most, half = np.float32(126), np.float32(0.5)
    for i in range(len(rows)):
        cells, parts = out[rows[i]], amplitudes[i]
        for c in range(len(cells)):
            real = 2 * np.int32(np.rint(half * min(max(parts[2 * c], -most), most)))
            imaginary = np.int32(np.rint(min(max(parts[2 * c + 1], -most), most)))
            cell = np.int16((imaginary << 8) | (real & 0xFF))
            cells[c] = cell if cell else np.int16(256)
        for k in range(state.shape[1] - 1):
            worse = max(state[i, k], state[i, k + 1])
            if worse:
                for c in range(first_cell[k], min(first_cell[k + 1], len(cells))):
                    cells[c] = 0 if worse == MISSING else cells[c] | AUTOMATIC_VETO
        cells[0] = cells[-1] = 0  # for tracks that leave the band


def _fill(
    out: Ints,
    rows: Ints,
    votes: Votes,
    ffts: Iterable[Sfdb],
    first_bin: int,
    k_f: int,
    tukey: float,
) -> None:
    """Write one dataset's cells into its `rows` of its detector's (n_segments, n_cells)."""
    peakmap, pitch = votes.peakmap, pitch_for(k_f)
    values = votes.cells[:, :: peakmap.cells_per_bin]
    first_cell = -(-np.arange(out.shape[1] * pitch // k_f + 3) * k_f // pitch)  # of each bin
    ours = slice(peakmap.first_bin - first_bin, peakmap.first_bin - first_bin + peakmap.n_bins)
    state = np.full((len(rows), len(first_cell)), MISSING, np.uint8)
    state[:, ours] = 0
    automatic = peakmap.vetoes[np.isin(peakmap.vetoes["cause"], AUTOMATIC)]
    columns = automatic["bins"].astype(np.int64) - first_bin
    paint(state, automatic["rows"].astype(np.int64), columns, AUTOMATIC_VETO)
    np.copyto(state[:, ours], MISSING, where=values == MISSING)
    if tukey != peakmap.tukey:  # a new window mixes each bin with its neighbours
        state = scipy.ndimage.maximum_filter1d(state, 3, axis=1)
    mean = np.where(votes.mean > 0, votes.mean, np.inf)
    height = _BATCH_CELLS // out.shape[1] + 1
    for part in as_screened(ffts, peakmap):
        for first in range(0, len(part.start), height):
            batch = part.rows(slice(first, first + height))
            which = np.searchsorted(peakmap.start, batch.start)
            data = batch.data[:, peakmap.first_bin - batch.first_bin :][:, : peakmap.n_bins]
            bins = np.zeros((len(which), state.shape[1]), np.complex64)
            _equalise(data, values[which], mean[which], peakmap.first_bin, bins[:, ours])
            amplitudes = _interpolated(bins, k_f, pitch, (peakmap.tukey, tukey)).view(np.float32)
            _pack(amplitudes, state[which], first_cell, rows[which], out)


def _local(votes: Votes, bins: Ints) -> tuple[Floats, Ints]:
    """`Network.local` of one dataset at these bins, and the row of each of its FFTs."""
    peakmap = votes.peakmap
    edges = peakmap.periods if len(peakmap.periods) else np.array([0, len(peakmap.start)])
    frequencies = np.broadcast_to(bins / peakmap.t_fft, (len(edges) - 1, len(bins)))
    sampled = [
        votes.relative_sensitivity(frequencies, edges[:-1] + (np.diff(edges) * share).astype(int))
        for share in (0.1, 0.3, 0.5, 0.7, 0.9)
    ]
    local = np.sqrt(np.median(sampled, axis=0)).astype(np.float32)
    return local, np.repeat(np.arange(len(local)), np.diff(edges))


def combine(datasets: Sequence[BandData], tukey: float) -> Network:
    """The network of datasets with peakmaps of power. Its FFTs get the window `tukey`.

    Datasets of one detector must not overlap in time.
    """
    peakmaps, k_f = [each.peakmap for each in datasets], datasets[0].grid.settings.k_f
    t_fft, pitch = peakmaps[0].t_fft, pitch_for(k_f)
    detectors = list(dict.fromkeys(peakmap.detector for peakmap in peakmaps))
    slots = np.unique(np.concatenate([_slots(peakmap) for peakmap in peakmaps]))
    # Cells then lie at the same frequencies, and so have the same noise, wherever a band begins.
    first_bin = min(peakmap.first_bin for peakmap in peakmaps) // pitch * pitch
    bins = np.arange(first_bin, max(each.first_bin + each.n_bins for each in peakmaps) + 1)
    shape = (len(detectors), len(slots))
    cells = np.zeros((*shape, (len(bins) - 1) * k_f // pitch), np.int16)
    sensitivity, period = np.zeros(shape), np.zeros(shape, np.int64)
    tables: list[Floats] = []
    variance = ideal = 0.0
    for each in datasets:
        peakmap, votes = each.peakmap, each.votes(unvetoed=True)
        d, rows = detectors.index(peakmap.detector), np.searchsorted(slots, _slots(peakmap))
        _fill(cells[d], rows, votes, each.ffts, first_bin, k_f, tukey)
        local, own_period = _local(votes, bins)
        sensitivity[d, rows] = votes.sensitivity
        period[d, rows] = own_period + sum(map(len, tables))
        tables.append(local)
        variance += votes.deviation(votes.sensitivity) ** 2
        ideal += float(np.sum((votes.sensitivity * votes.mean) ** 2))
    times = (slots + 1) * (t_fft / 2)
    return Network(
        t_fft=t_fft,
        tukey=tukey,
        first_bin=first_bin,
        k_f=k_f,
        pitch=pitch,
        states=tuple(detector_state(detector, times) for detector in detectors),
        cells=cells,
        own_sensitivity=sensitivity / (sensitivity.max() or 1),
        local=np.concatenate(tables),
        period=period,
        inflation=variance / ideal if ideal else 1.0,
    )
