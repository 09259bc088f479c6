"""The statistic `coherent`: the power of all detectors in phase, summed over segments.

The transform sums I towards a tile's centre. A track's exact score, `coherent_cr`, is that of its
best polarisation. It uses the track's own direction, counts only cells with data, and weighs each
by the noise at its frequency.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Self

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics import signal
from fhough.physics.antenna import detector_tensor, wave_tensors
from fhough.physics.parameters import FACTORIALS, HIGHER_AXES, spins_of
from fhough.physics.source import Source
from fhough.sfdb.database import sample_phases, window
from fhough.statistics.combining import combine
from fhough.statistics.expected import (
    SAMPLED_FFTS,
    along_tracks,
    drawn_by_weight,
    orientations,
    vote_gain,
)
from fhough.statistics.interface import BandData, Statistic, TileVotes, struck
from fhough.statistics.kernels.cells import VOTE_UNIT
from fhough.statistics.kernels.track_sums import BATCH, Data, sum_ffts
from fhough.statistics.network import Network, Towards
from fhough.statistics.polarisation import POLARISATIONS, coherent_gain, variances
from fhough.templates.candidate import directions_of
from fhough.templates.grid import SearchGrid

_SPARE = (1.3, 2.5)  # a detector's excess may be that multiple of the others', and deviations more
_ALIKE = 0.85  # of the window's own overlap: what cells, gaps and the turning Earth leave of it
_FEWEST_RESCORED = 2000
_TRIALS = 60  # for each bin and spin-down; a third of refined noise candidates, at most, beat that
_AT_ONCE = 64 * BATCH  # tracks that share one reading of the network
_NEAR_BINS = 64  # tracks are summed in order of spin-down within so many, to share the cache


def _in_batches(table: Floats) -> Floats:
    """Rows (n, k) as (n_batches, k, `BATCH`)."""
    return np.ascontiguousarray(table.reshape(-1, BATCH, table.shape[1]).transpose(0, 2, 1))


def _kernel_data(network: Network, ref_time: float) -> Data:
    first, roots = network.states[0], np.sqrt(network.own_sensitivity)
    columns = [
        [s.times - ref_time, root, s.velocity, s.position - first.position, detector_tensor(s.arms)]
        for s, root in zip(network.states, roots, strict=True)
    ]
    geometry = np.stack([np.column_stack(each) for each in columns], axis=1).astype(np.float32)
    clock = np.column_stack([first.times - ref_time + first.einstein, first.position])
    mask = np.int16(network.mask)
    return Data(network.cells, mask, network.local, network.period, geometry, clock)


class NetworkPower(Statistic):
    """Each segment is one FFT of every detector."""

    # Its maps cost more than one dataset's, and its candidates are scored again exactly.
    tile_loss, tiny_tiles, smooth, vote_work = 0.014, True, True, 48.0

    def __init__(self, network: Network, grid: SearchGrid) -> None:
        self.network, self.grid, self.cells_per_bin = network, grid, network.cells_per_bin
        self._data = _kernel_data(network, grid.ref_time)
        self.times, self.velocity = network.times, network.states[0].velocity
        self.sensitivity, self.foldable = network.sensitivity, len(network.states) > 1
        self.slots, self.inflation = network.slots, network.inflation  # as `Network`'s
        taper = window(sample_phases(64), network.tukey)
        # The correlation of the noise in successive segments.
        self.overlap = float(_ALIKE * taper[32:] @ taper[:32] / (taper @ taper))

    @staticmethod
    def groups(datasets: Sequence[BandData]) -> list[Sequence[BandData]]:
        return [datasets]

    @staticmethod
    def datasets_needed(count: int) -> int:
        return 1

    @classmethod
    def of(cls, group: Sequence[BandData]) -> Self:
        return cls(combine(group, group[0].peakmap.tukey), group[0].grid)

    @functools.cached_property
    def unvetoed(self) -> Self:
        return type(self)(replace(self.network, mask=0), self.grid)

    def votes_towards(self, centre: Source) -> TileVotes:
        towards = Towards.of(self.network, signal.direction_of(centre))
        mean, doppler = np.full(len(self.times), float(VOTE_UNIT)), towards.doppler[:, 0]
        noise, pitch = VOTE_UNIT * towards.deviation, self.network.pitch
        return TileVotes(towards.votes, pitch, MISSING - 1, mean, doppler, towards.weights, noise)

    def sampled_arms(self, n: int) -> Floats:
        network = self.network
        chosen = drawn_by_weight((network.own_sensitivity * network.sensitivity).ravel(), n)
        return np.concatenate([state.arms for state in network.states])[chosen]

    @functools.cached_property
    def delay_spread(self) -> Floats:
        """The covariance (3, 3) in s^2 of the detectors' places in a segment, by weight."""
        states, own, total = self.network.states, self.network.own_sensitivity, np.zeros((3, 3))
        for d, e in itertools.combinations(range(len(states)), 2):
            baseline = states[d].position - states[e].position
            total += (baseline.T * own[d] * own[e]) @ baseline
        return np.asarray(total / np.sum(self.sensitivity**2))

    def phase_loss(self) -> Floats:
        loss = super().phase_loss()
        loss[:3, :3] = (2 * np.pi * self.grid.band[1]) ** 2 * self.delay_spread
        return loss

    def _summed(self, tracks: Floats, exact: Floats, series: Floats) -> tuple[Floats, Floats]:
        return sum_ffts(self._data, tracks, exact, series)

    def _sums(self, batch: Array, series: Floats) -> tuple[Floats, Floats]:
        """The totals (9, n) and each detector's own (n_detectors, 3, n), in whole batches."""
        network, batch = self.network, np.resize(batch, -(-len(batch) // BATCH) * BATCH)
        per_hertz, directions = network.t_fft * network.cells_per_bin, directions_of(batch)
        frequency, spindown = batch["frequency"], batch["spindown"]
        table = [network.cell_of(frequency), spindown * per_hertz, frequency * per_hertz]
        table += [frequency, spindown, directions, *wave_tensors(directions)]
        table += [batch[axis.name] * per_hertz / FACTORIALS[axis.order] for axis in HIGHER_AXES]
        tracks = _in_batches(np.column_stack(table).astype(np.float32))
        exact = _in_batches(np.column_stack([directions, spins_of(batch) / FACTORIALS[1:]]))
        total, own = self._summed(tracks, exact, series)
        return np.concatenate(total, axis=-1), np.concatenate(own, axis=-1)

    def series(self, batch: Array) -> Floats:
        """(n_segments, 7, `BATCH`): Re and Im of Fa and Fb, and the means in noise of I, Q and U.

        Each track's own phase is taken out.
        """
        series = np.empty((len(self.times), 7, BATCH), np.float32)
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
        deviations = np.sqrt(variances(moments).clip(1e-30) * self.inflation)
        ratios = total[:3].T @ POLARISATIONS.T / deviations

        excess, variance, weight = own.transpose(1, 0, 2)
        share = variance / (variance.sum(axis=0) - variance).clip(1e-30)
        allowed = _SPARE[0] * (excess.sum(axis=0) - excess).clip(0) * share
        allowed += _SPARE[1] * np.sqrt(self.inflation * variance * (1 + share))
        surplus = (excess - allowed).clip(0)
        louder = 1 + np.max(surplus / weight.clip(1e-30), axis=0)
        trimmed = (total[0] - surplus.sum(axis=0)) / (deviations[:, 0] * np.sqrt(louder))
        return ratios, np.where(surplus.any(axis=0), trimmed, ratios.max(axis=1))

    def scores(self, candidates: Array) -> Floats:
        result = np.empty(len(candidates))
        for batch in self.batches(candidates, _AT_ONCE):
            result[batch] = self.ratios(candidates[batch])[1]
        return result

    def rescored(self, candidates: Array) -> Array:
        """The hopeful ones get their exact scores. The others keep those of the maps."""
        grid, sub_bands = self.grid, len(self.grid.sub_band_edges) - 1
        maps = len(grid.sky) * len(grid.slices.first) * grid.slices.n_higher
        share, least = grid.rescored_share(2 * sub_bands * maps), -math.inf
        if (count := max(round(share * len(candidates)), _FEWEST_RESCORED)) < len(candidates):
            # Lines may raise most candidates, but not the bar beyond what noise would set.
            bins = (grid.band[1] - grid.band[0]) * grid.t_fft / sub_bands
            noise = -NormalDist().inv_cdf(1 / (_TRIALS * grid.per_slice * bins))
            least = min(np.sort(candidates["cr"])[-count], noise)
        hopeful = candidates["cr"] >= least
        candidates["cr"][hopeful] = self.scores(candidates[hopeful])
        return candidates

    def batches(self, candidates: Array, size: int = BATCH) -> list[Ints]:
        """The candidates' indices, in batches whose tracks lie close together."""
        near = candidates["frequency"] * self.network.t_fft // _NEAR_BINS
        order = np.lexsort((candidates["spindown"], near))
        return [order[first : first + size] for first in range(0, len(order), size)]

    def without(self, source: Source) -> contextlib.AbstractContextManager[None]:
        network = self.network
        track = np.rint([network.cell_of(signal.track(source, each)) for each in network.states])
        return struck(network.cells, track.astype(np.int64), self.cells_per_bin, 0)

    @staticmethod
    def strengths(sources: Sequence[Source], votes: Sequence[Votes], grid: SearchGrid) -> Floats:
        times, segment = np.unique(np.concatenate([v.times for v in votes]), return_inverse=True)
        total = np.bincount(segment, np.concatenate([each.sensitivity for each in votes])).astype(
            float
        )
        chosen, patterns = drawn_by_weight(total**2, SAMPLED_FFTS), []
        for each in votes:
            rows = np.searchsorted(each.times, times[chosen]).clip(max=len(each.times) - 1)
            share = each.sensitivity[rows] * (each.times[rows] == times[chosen]) / total[chosen]
            a, b, local = along_tracks(sources, each, rows)
            patterns.append(np.sqrt(share[:, None] * local) * [a, b])
        a, b = np.stack(patterns, axis=1)
        gained = coherent_gain(a, b, np.full(len(chosen), 1 / len(chosen)), *orientations(sources))
        best = max(votes, key=lambda each: np.sum(each.sensitivity**2))
        noise = best.deviation(best.sensitivity) / np.linalg.norm(best.sensitivity)
        return np.asarray(gained * vote_gain(best) * np.linalg.norm(total) / noise).clip(1e-100)
