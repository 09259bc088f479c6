"""The coherent statistic along single tracks, with the polarisation step.

I = |Fa|^2 + |Fb|^2 suits a circular wave. With Q = |Fa|^2 - |Fb|^2 and U = 2 Re(Fa Fb*), the sum
I + Q cos(4 psi) + U sin(4 psi) suits a linear one, the hardest to find. A track's critical ratio is
the best of these, each over its own deviation. Unlike the stack maps, this uses the track's own
direction, counts only cells with data, and weighs each by the noise at its frequency.
"""

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.physics.antenna import detector_tensor, wave_tensors
from fhough.statistics.demodulation import Demodulated
from fhough.statistics.network import Network
from fhough.statistics.track_sums import BATCH, Data, sum_ffts, sum_segments
from fhough.templates.candidate import directions_of

_ANGLES = np.arange(7) * 2 * np.pi / 7
POLARISATIONS = np.vstack(
    [[1, 0, 0], np.column_stack([_ANGLES * 0 + 1, np.cos(_ANGLES), np.sin(_ANGLES)])]
)
"""The factors (8, 3) of I, Q and U: for a circular wave, and for seven linear ones."""

_SPARE = (1.3, 2.5)  # a detector's excess may be that multiple of the others', and deviations more
_AT_ONCE = 64 * BATCH  # tracks that share one reading of the network
_ROUNDING = 1e-4  # of the variance of I: what sums in single precision still resolve well
_NEAR_BINS = 64  # tracks are summed in order of spin-down within so many, to share the cache


def variances(moments: Floats) -> Floats:
    """Of each polarisation's sum (..., 8), from the summed products (..., 3, 3) of noise means.

    A track with few cells left can be blind to a linear wave. Its sum and variance then cancel to
    their rounding errors, whose ratio means nothing.
    """
    result = np.einsum("pi,...ij,pj->...p", POLARISATIONS, moments, POLARISATIONS, optimize=True)
    result[..., 0] = np.trace(moments, axis1=-2, axis2=-1) / 2
    return np.asarray(np.maximum(result, _ROUNDING * result[..., :1]))


def _in_batches(table: Floats) -> Floats:
    """Rows (n, k) as (n_batches, k, `BATCH`)."""
    return np.ascontiguousarray(table.reshape(-1, BATCH, table.shape[1]).transpose(0, 2, 1))


class Tracks:
    """Sums a network along the tracks of candidates (`CANDIDATE`)."""

    def __init__(self, segments: Network | Demodulated, ref_time: float) -> None:
        self.segments, self.ref_time = segments, ref_time
        self.network = segments if isinstance(segments, Network) else segments.network
        first = self.network.states[0]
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
            for state, sensitivity in zip(
                self.network.states, self.network.own_sensitivity, strict=True
            )
        ]
        self._data = Data(
            self.network.cells,
            np.int16(self.network.mask),
            self.network.local,
            self.network.period,
            np.stack(columns, axis=1).astype(np.float32),
            np.column_stack([first.times - ref_time + first.einstein, first.position]),
        )

    def _sums(self, batch: Array, series: Floats) -> tuple[Floats, Floats]:
        """The totals (9, n) and each detector's own (n_detectors, 3, n), in whole batches."""
        network, batch = self.network, np.resize(batch, -(-len(batch) // BATCH) * BATCH)
        per_hertz, directions = network.t_fft * network.cells_per_bin, directions_of(batch)
        frequency, spindown, second = (batch[x] for x in ("frequency", "spindown", "spindown2"))
        table = [network.cell_of(frequency), spindown * per_hertz, frequency * per_hertz]
        table += [
            frequency,
            spindown,
            directions,
            *wave_tensors(directions),
            second * per_hertz / 2,
        ]
        exact = np.column_stack([frequency, spindown / 2, second / np.float64(6), directions])
        tracks, exact = _in_batches(np.column_stack(table).astype(np.float32)), _in_batches(exact)
        if isinstance(segments := self.segments, Demodulated):
            edges, noise, cell = (
                segments.edges,
                segments.noise,
                np.float32(1 / network.cells_per_bin),
            )
            sums = [
                sum_segments(self._data, ours, theirs, series, edges, noise, cell)
                for ours, theirs in zip(tracks, exact, strict=True)
            ]
            totals, owns = zip(*sums, strict=True)
            return np.concatenate(totals, axis=-1), np.concatenate(owns, axis=-1)
        total, own = sum_ffts(self._data, tracks, exact, series)
        return np.concatenate(total, axis=-1), np.concatenate(own, axis=-1)

    def series(self, batch: Array) -> Floats:
        """(n_segments, 7, `BATCH`): Re and Im of Fa and Fb, and the means in noise of I, Q and U.

        Each track's own phase is taken out.
        """
        series = np.empty((len(self.segments.times), 7, BATCH), np.float32)
        self._sums(batch, series)
        return series

    def ratios(self, batch: Array) -> tuple[Floats, Floats]:
        """For n tracks, the critical ratios (n, 8) of all polarisations.

        Also the one to rank by (n,): their best, unless one detector has far more than the others
        allow. Then it is that of I without the surplus, and over the noise that the surplus adds.
        """
        total, own = (
            each[..., : len(batch)].astype(float)
            for each in self._sums(batch, np.empty((0, 7, BATCH), np.float32))
        )
        moments = total[[3, 4, 5, 4, 6, 7, 5, 7, 8]].T.reshape(-1, 3, 3)
        deviations = np.sqrt(variances(moments).clip(1e-30) * self.segments.inflation)
        ratios = total[:3].T @ POLARISATIONS.T / deviations

        excess, variance, weight = own.transpose(1, 0, 2)
        share = variance / (variance.sum(axis=0) - variance).clip(1e-30)
        allowed = _SPARE[0] * (excess.sum(axis=0) - excess).clip(0) * share
        allowed += _SPARE[1] * np.sqrt(self.segments.inflation * variance * (1 + share))
        surplus = (excess - allowed).clip(0)
        louder = 1 + np.max(surplus / weight.clip(1e-30), axis=0)
        trimmed = (total[0] - surplus.sum(axis=0)) / (deviations[:, 0] * np.sqrt(louder))
        return ratios, np.where(surplus.any(axis=0), trimmed, ratios.max(axis=1))

    def recounted(self, candidates: Array) -> Array:
        """The candidates with the critical ratio to rank them by."""
        result = candidates.copy()
        for batch in self.batches(candidates, _AT_ONCE):
            result["cr"][batch] = self.ratios(candidates[batch])[1]
        return result

    def batches(self, candidates: Array, size: int = BATCH) -> list[Ints]:
        """The candidates' indices, in batches whose tracks lie close together."""
        near = candidates["frequency"] * self.network.t_fft // _NEAR_BINS
        order = np.lexsort((candidates["spindown"], near))
        return [order[first : first + size] for first in range(0, len(order), size)]
