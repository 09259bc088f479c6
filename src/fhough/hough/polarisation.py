"""The coherent statistic along single tracks, with the polarisation step.

I = |Fa|^2 + |Fb|^2 suits a circular wave. With Q = |Fa|^2 - |Fb|^2 and U = 2 Re(Fa Fb*), the sum
I + Q cos(4 psi) + U sin(4 psi) suits a linear one, the hardest to find. A track's critical ratio is
the best of these, each over its own deviation. Unlike the block maps, this uses the track's own
direction, counts only cells with data, and weighs each by the noise at its frequency.
"""

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.hough.candidate import directions_of
from fhough.jit import fast_kernel
from fhough.peakmap.network import AMPLITUDE_UNIT, Network, unpacked
from fhough.physics.antenna import detector_tensor, wave_tensors
from fhough.physics.phasor import phasor

BATCH = 64
"""Tracks that are summed together."""

_ANGLES = np.arange(7) * 2 * np.pi / 7
POLARISATIONS = np.vstack(
    [[1, 0, 0], np.column_stack([_ANGLES * 0 + 1, np.cos(_ANGLES), np.sin(_ANGLES)])]
)
"""The factors (8, 3) of I, Q and U: for a circular wave, and for seven linear ones."""

_SPARE = (1.3, 2.5)  # a detector's excess may be that multiple of the others', and deviations more
_NEAR_BINS = 64  # tracks are summed in order of spin-down within so many, to share the cache


def variances(moments: Floats) -> Floats:
    """Of each polarisation's sum (..., 8), from the summed products (..., 3, 3) of noise means."""
    result = np.einsum("pi,...ij,pj->...p", POLARISATIONS, moments, POLARISATIONS, optimize=True)
    result[..., 0] = np.trace(moments, axis1=-2, axis2=-1) / 2
    return np.asarray(result)


@fast_kernel
def _sum_tracks(
    cells: Ints,
    mask: np.int16,
    local: Floats,
    period: Ints,
    geometry: Floats,
    tracks: Floats,
    series: Floats,
) -> tuple[Floats, Floats]:
    """The sums of a batch, and each detector's own; `Tracks` lays out the arrays."""
    n_detectors, n_segments, n_cells = cells.shape
    p, f = np.empty((20, BATCH), np.float32), np.empty((7, BATCH), np.float32)
    total, own = np.zeros((9, BATCH), np.float32), np.zeros((n_detectors, 3, BATCH), np.float32)
    column, place = np.empty(BATCH, np.int32), np.empty(BATCH, np.int32)
    value, weight = np.empty(BATCH, np.int16), np.empty(BATCH, np.float32)
    alone = np.empty((2, BATCH), np.float32)
    zero, last, half = np.float32(0), np.float32(n_cells - 1), np.float32(0.5)
    per_cell, unit = np.float32((local.shape[1] - 1) / n_cells), np.float32(1 / AMPLITUDE_UNIT)
    p[:] = tracks
    for i in range(n_segments):
        f[:] = 0
        for d in range(n_detectors):
            t, root, vx, vy, vz, rx, ry, rz, d0, d1, d2, d3, d4, d5 = geometry[i, d]
            if root == 0:
                continue
            for k in range(BATCH):
                doppler = vx * p[5, k] + vy * p[6, k] + vz * p[7, k]
                at = p[0, k] + p[1, k] * t + (p[2, k] + p[1, k] * t) * doppler
                at = min(max(at, zero), last)
                column[k], place[k] = np.int32(at + half), np.int32(at * per_cell + half)
            row = np.uint64(period[d, i])
            for k in range(BATCH):
                value[k] = cells[d, i, np.uint32(column[k])]
                weight[k] = local[row, np.uint32(place[k])]
            for k in range(BATCH):
                real, imaginary, present = unpacked(value[k], mask)
                delay = rx * p[5, k] + ry * p[6, k] + rz * p[7, k]
                cos, sin = phasor((p[3, k] + p[4, k] * t) * delay)
                x, y = (real * cos + imaginary * sin) * unit, (imaginary * cos - real * sin) * unit
                a = d0 * p[8, k] + d1 * p[9, k] + d2 * p[10, k]
                a += d3 * p[11, k] + d4 * p[12, k] + d5 * p[13, k]
                b = d0 * p[14, k] + d1 * p[15, k] + d2 * p[16, k]
                b += d3 * p[17, k] + d4 * p[18, k] + d5 * p[19, k]
                a, b = a * root * weight[k] * present, b * root * weight[k] * present
                f[0, k] += a * x
                f[1, k] += a * y
                f[2, k] += b * x
                f[3, k] += b * y
                f[4, k] += a * a + b * b
                f[5, k] += a * a - b * b
                f[6, k] += (a + a) * b
                alone[0, k], alone[1, k] = a * a + b * b, x * x + y * y - present
            for k in range(BATCH):
                own[d, 0, k] += alone[0, k] * alone[1, k]
                own[d, 1, k] += alone[0, k] * alone[0, k]
                own[d, 2, k] += alone[0, k]
        for k in range(BATCH):
            fa, fb = f[0, k] * f[0, k] + f[1, k] * f[1, k], f[2, k] * f[2, k] + f[3, k] * f[3, k]
            both = f[0, k] * f[2, k] + f[1, k] * f[3, k]
            total[0, k] += fa + fb - f[4, k]
            total[1, k] += fa - fb - f[5, k]
            total[2, k] += both + both - f[6, k]
            total[3, k] += f[4, k] * f[4, k]
            total[4, k] += f[4, k] * f[5, k]
            total[5, k] += f[4, k] * f[6, k]
            total[6, k] += f[5, k] * f[5, k]
            total[7, k] += f[5, k] * f[6, k]
            total[8, k] += f[6, k] * f[6, k]
        if len(series):
            for part in range(7):
                for k in range(BATCH):
                    series[i, part, k] = f[part, k]
    return total, own


class Tracks:
    """Sums a network along the tracks of candidates (`CANDIDATE`)."""

    def __init__(self, network: Network, ref_time: float) -> None:
        self.network, self.ref_time = network, ref_time
        first = network.states[0]
        columns = [
            np.column_stack(
                [
                    state.times - ref_time,
                    np.sqrt(sensitivity),
                    state.velocity,
                    state.position - first.position,
                    detector_tensor(state.arms),
                ]
            )
            for state, sensitivity in zip(network.states, network.own_sensitivity, strict=True)
        ]
        self._geometry = np.stack(columns, axis=1).astype(np.float32)

    def _sums(self, batch: Array, series: Floats) -> tuple[Floats, Floats]:
        network, batch = self.network, np.resize(batch, BATCH)
        per_hertz, directions = network.t_fft * network.cells_per_bin, directions_of(batch)
        frequency, spindown = batch["frequency"], batch["spindown"]
        table = [network.cell_of(frequency), spindown * per_hertz, frequency * per_hertz]
        table += [frequency, spindown, directions, *wave_tensors(directions)]
        tracks = np.ascontiguousarray(np.column_stack(table).T, np.float32)
        return _sum_tracks(
            network.cells,
            np.int16(network.mask),
            network.local,
            network.period,
            self._geometry,
            tracks,
            series,
        )

    def series(self, batch: Array) -> Floats:
        """(n_segments, 7, `BATCH`): Re and Im of Fa and Fb, and the means in noise of I, Q and U.

        Their phase is that of the wave at the first detector, in the middle of each segment.
        """
        series = np.empty((len(self._geometry), 7, BATCH), np.float32)
        self._sums(batch, series)
        return series

    def ratios(self, batch: Array) -> tuple[Floats, Floats]:
        """For up to `BATCH` tracks, the critical ratios (n, 8) of all polarisations.

        Also the one to rank by (n,): their best, unless one detector has far more than the others
        allow. Then it is that of I without the surplus, and over the noise that the surplus adds.
        """
        total, own = (
            each[..., : len(batch)].astype(float)
            for each in self._sums(batch, np.empty((0, 7, BATCH), np.float32))
        )
        moments = total[[3, 4, 5, 4, 6, 7, 5, 7, 8]].T.reshape(-1, 3, 3)
        deviations = np.sqrt(variances(moments).clip(1e-30) * self.network.inflation)
        ratios = total[:3].T @ POLARISATIONS.T / deviations

        excess, variance, weight = own.transpose(1, 0, 2)
        share = variance / (variance.sum(axis=0) - variance).clip(1e-30)
        allowed = _SPARE[0] * (excess.sum(axis=0) - excess).clip(0) * share
        allowed += _SPARE[1] * np.sqrt(self.network.inflation * variance * (1 + share))
        surplus = (excess - allowed).clip(0)
        louder = 1 + np.max(surplus / weight.clip(1e-30), axis=0)
        trimmed = (total[0] - surplus.sum(axis=0)) / (deviations[:, 0] * np.sqrt(louder))
        return ratios, np.where(surplus.any(axis=0), trimmed, ratios.max(axis=1))

    def recounted(self, candidates: Array) -> Array:
        """The candidates with the critical ratio to rank them by."""
        result = candidates.copy()
        for batch in self.batches(candidates):
            result["cr"][batch] = self.ratios(candidates[batch])[1]
        return result

    def batches(self, candidates: Array) -> list[Ints]:
        """The candidates' indices, in batches whose tracks lie close together."""
        near = candidates["frequency"] * self.network.t_fft // _NEAR_BINS
        order = np.lexsort((candidates["spindown"], near))
        return [order[first : first + BATCH] for first in range(0, len(order), BATCH)]
