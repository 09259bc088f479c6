"""Segments that are longer than an FFT in which a signal stays in one bin.

Hann windows that overlap by half add up to 1. So a cell of successive FFTs is a time series of the
strain near its frequency, and all of a network's cells are the band's time series. To demodulate
it, each FFT is read on the track of a template, turned back by its phase and weighed by its antenna
patterns. A short Fourier transform over a segment's FFTs then resolves each cell.

Segments have no window, and overlap by half. A gap is a term that is missing from the sum. The only
error is the aliasing of a cell's series, which is under 0.3% of the power within 0.3 bins.
"""

import functools
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics import signal
from fhough.physics.parameters import frequency_at, frequency_terms, spins_of
from fhough.physics.source import Source
from fhough.statistics.combining import combine
from fhough.statistics.expected import along_tracks, drawn_by_weight, orientations
from fhough.statistics.interface import BandData, TileVotes
from fhough.statistics.kernels.cells import AMPLITUDE_UNIT, VOTE_UNIT
from fhough.statistics.kernels.demodulation import APART, cell_noise, segment_votes
from fhough.statistics.kernels.track_sums import sum_segments
from fhough.statistics.network import Network
from fhough.statistics.network_power import NetworkPower
from fhough.statistics.polarisation import coherent_gain
from fhough.templates.grid import SearchGrid
from fhough.templates.points import unit_spins

DEMODULATED_GAIN = 0.5 / 1.55**0.5
"""A demodulated segment's excess is half of lambda, and overlap adds over half to its variance."""

_MEASURED_CELLS = 4096  # of each FFT, at most
_SAMPLED_SEGMENTS, _PARTS = 96, 7  # that foretell a star's score, and FFTs of each
_WORK = (90, 16)  # of a vote, and more for each FFT of its segment


def _response(bins: Floats) -> Floats:
    """Of a Hann window's FFT, so many bins off its frequency."""
    return np.asarray(np.sinc(bins) / (1 - bins**2))


def _parts(cycles: Floats) -> Floats:
    """The cosine and sine (..., 2, n) of phases (..., n)."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-2)


class DemodulatedPower(NetworkPower):
    """Each segment is made of `grid.length` FFTs of every detector, which have Hann windows."""

    sharpness, smooth = math.pi**2 / 3, False  # a segment has no window

    def __init__(self, network: Network, grid: SearchGrid) -> None:
        super().__init__(network, grid)
        self.length, self.foldable = grid.length, False
        self.vote_work = _WORK[0] + _WORK[1] * grid.length
        self.overlap, self.inflation = 0.45, 1.0  # the sums allow for that overlap themselves
        halves = network.slots // self.length
        # The first FFT of each half of a segment, and the end. The outermost halves are empty.
        self.edges = np.searchsorted(halves, np.arange(halves[0] - 1, halves[-1] + 3))
        self.slots = np.flatnonzero(self.edges[2:] > self.edges[:-2])  # each segment's first half
        self.sensitivity = self._in_segments(network.sensitivity)
        self.times = np.maximum.accumulate(self._mean(network.times[:, None])[:, 0])
        share = (network.own_sensitivity + 1e-12) / (network.own_sensitivity + 1e-12).sum(axis=0)
        velocities = [state.velocity for state in network.states]
        self.velocity = self._mean(np.einsum("di,dik->ik", share, velocities))

    @classmethod
    def of(cls, group: Sequence[BandData]) -> Self:
        return cls(combine(group, tukey=1.0), group[0].grid)

    def _in_halves(self, values: Floats) -> Floats:
        """Sums (n_halves, ...) of values (n_ffts, ...)."""
        sums, filled = np.zeros((len(self.edges) - 1, *values.shape[1:])), np.diff(self.edges) > 0
        sums[filled] = np.add.reduceat(values, self.edges[:-1][filled])
        return sums

    def _in_segments(self, values: Floats) -> Floats:
        halves = self._in_halves(values)
        return np.asarray(halves[self.slots] + halves[self.slots + 1])

    def _mean(self, values: Floats) -> Floats:
        """Of values (n_ffts, k) in each segment, by sensitivity."""
        weights = self.network.sensitivity[:, None] + 1e-12
        return self._in_segments(weights * values) / self._in_segments(weights)

    @functools.cached_property
    def delay_spread(self) -> Floats:
        """The covariance (3, 3) in s^2 of the detectors' places about a segment's steady motion."""
        network, total = self.network, np.zeros((3, 3))
        places = np.array([state.position for state in network.states])
        for first, end, velocity in zip(
            self.edges[self.slots], self.edges[self.slots + 2], self.velocity, strict=True
        ):
            weights = network.own_sensitivity[:, first:end].ravel() + 1e-12
            moved = np.outer(network.times[first:end] - network.times[first], velocity)
            apart = (places[:, first:end] - moved).reshape(-1, 3)
            apart -= weights @ apart / weights.sum()
            total += weights.sum() * (apart.T * weights) @ apart
        return np.asarray(total / np.sum(self.sensitivity**2))

    def phase_loss(self) -> Floats:
        # A segment that is demodulated with a wrong spin-down loses (pi error T^2)^2 / 180.
        loss, terms = super().phase_loss(), frequency_terms(self.times - self.grid.ref_time)
        error = np.pi * self.grid.t_fft**2 * terms[:, :-1] @ unit_spins(self.grid)[:, 1:].T
        loss[3:, 3:] = (error.T * self.sensitivity**2) @ error / np.sum(self.sensitivity**2) / 180
        return loss

    @functools.cached_property
    def noise(self) -> Floats:
        """Each cell's variance and its covariance with the FFT before (2, n_detectors, n_ffts).

        They are measured, since gaps change both.
        """
        network = self.network
        chosen = slice(None, None, network.cells.shape[2] // _MEASURED_CELLS + 1)
        bins = network.first_bin + np.arange(network.cells.shape[2])[chosen] / network.cells_per_bin
        turns = _parts(bins / 2)
        measured = [cell_noise(np.ascontiguousarray(d[:, chosen]), turns) for d in network.cells]
        noise = np.stack(measured, axis=1)
        noise[0, noise[0] == 0] = 1  # where automatic vetoes cover all
        noise[1] *= np.diff(network.slots, prepend=0) == 1
        return noise

    def _transform(self, first: int, n: int) -> tuple[Floats, Floats, Floats]:
        """What resolves n cells from the one that is `first` above the template's track."""
        length, cell = self.length, 1 / self.cells_per_bin
        places, cells = np.arange(length), first + np.arange(n)
        bins = (places - (length - 1) / 2) * cell / length  # from a cell's own frequency
        cos, sin = _parts(-np.outer(bins, places) / 2).transpose(1, 0, 2) / _response(bins)[:, None]
        later = -length / 2 * (bins[:, None] + cell * cells)
        fourier = np.block([[cos, -sin], [sin, cos]]).astype(np.float32)
        return (
            _parts(-cell / 2 * np.outer(places, cells)),
            fourier,
            _parts(np.array([later, -later])),
        )

    def _moments(self, patterns: Floats, cells: Floats) -> tuple[Floats, Floats]:
        """The means (n, 3) of Fa Fa*, Fb Fb* and Fa Fb* in noise, for segments and halves."""
        (a, b), (variance, covariance) = patterns, self.noise
        step = np.diff(cells, prepend=0) / self.cells_per_bin
        c, d = np.roll(patterns, 1, axis=2) * covariance * (1 - APART * step**2).clip(0)
        alone = np.sum(np.array([a * a, b * b, a * b]) * variance, axis=1).T
        links = np.sum([2 * a * c, 2 * b * d, a * d + b * c], axis=1).T
        halves, first = self._in_halves(alone + links), self.edges[self.slots]
        before = links[first] * (self.edges[self.slots + 1] > first)[:, None]
        return halves[self.slots] + halves[self.slots + 1] - before, halves

    def votes_towards(self, centre: Source) -> TileVotes:
        network, length, pitch = self.network, self.length, self.network.pitch
        direction = signal.direction_of(centre)
        exact = np.array([network.cell_of(signal.track(centre, each)) for each in network.states])
        nearest, patterns = np.rint(exact), network.patterns(direction)
        segments, halves = self._moments(patterns, nearest)
        weights, own = (segments[:, 0] + segments[:, 1]).clip(1e-30), np.sum(patterns**2, axis=0)
        turns = _parts(np.array([signal.cycles(centre, each) for each in network.states]))
        gain = AMPLITUDE_UNIT * _response((exact - nearest) / self.cells_per_bin)
        terms = np.stack([*turns.transpose(1, 0, 2), *patterns / gain, own], -1, dtype=np.float32)
        whole = self._in_segments(own.sum(axis=0)).clip(1e-30)
        scales = (VOTE_UNIT / np.column_stack([weights, whole])).astype(np.float32)
        place, start = network.slots % length, nearest.astype(np.int64)

        t, doppler = self.times - centre.ref_time, 1 + self.velocity @ direction
        track = frequency_at(spins_of(centre), t) * (doppler * self.grid.fine_per_hertz)

        def cells(rows: slice, low: Floats, high: Floats) -> tuple[Ints, Floats]:
            first = round(np.min(low - track[rows]) / (pitch * length) - 1 / length - 0.5)
            n = round(np.max(high - track[rows]) / (pitch * length) + 1 / length + 1.5) - first
            votes, slots = np.empty((len(low), n * length), np.uint8), self.slots[rows]
            edges, ffts = self.edges[slots[0] : slots[-1] + 3], (start + first, terms, place)
            transform, mask = self._transform(first, n), np.int16(network.mask)
            segment_votes(network.cells, mask, ffts, edges, transform, scales[rows], votes)
            return votes, track[rows] + (first - 0.5) * length * pitch

        variance = np.sum(np.vstack([segments**2, 2 * halves**2]) @ [1, 1, 2])
        deviation = VOTE_UNIT * np.sqrt(variance) / weights.sum()
        mean = np.full(len(weights), float(VOTE_UNIT))
        weights = weights / weights.sum()
        return TileVotes(cells, pitch, MISSING - 1, mean, doppler, weights, deviation)

    def _summed(self, tracks: Floats, exact: Floats, series: Floats) -> tuple[Floats, Floats]:
        cell = np.float32(1 / self.cells_per_bin)
        sums = [
            sum_segments(self._data, ours, theirs, series, self.edges, self.noise, cell)
            for ours, theirs in zip(tracks, exact, strict=True)
        ]
        return np.array([total for total, _ in sums]), np.array([own for _, own in sums])

    @staticmethod
    def strengths(sources: Sequence[Source], votes: Sequence[Votes], grid: SearchGrid) -> Floats:
        t_fft, length = grid.t_stored, grid.length
        halves = [np.rint(each.peakmap.start / (t_fft / 2)).astype(int) // length for each in votes]
        first, weights = min(each[0] for each in halves) - 1, [each.sensitivity for each in votes]
        total = np.convolve(
            np.bincount(np.concatenate(halves) - first, np.concatenate(weights)), [1, 1]
        )
        chosen = drawn_by_weight(total[1:] ** 2, _SAMPLED_SEGMENTS)
        patterns = []
        for each, ours in zip(votes, halves, strict=True):
            # A few FFTs, spread evenly over the weight of each segment, stand for all of it.
            summed = np.append(0, np.cumsum(each.sensitivity))
            low, high = (summed[np.searchsorted(ours, first + chosen + k)] for k in (0, 2))
            for part in (np.arange(_PARTS) + 0.5) / _PARTS:
                rows = np.searchsorted(summed, low + part * (high - low)).clip(1, len(ours)) - 1
                a, b, local = along_tracks(sources, each, rows)
                share = (high - low) / total[1:][chosen] / _PARTS
                patterns.append((np.sqrt(share[:, None] * local) * [a, b]).astype(np.float32))
        a, b = np.stack(patterns, axis=1)
        gained = coherent_gain(a, b, np.full(len(chosen), 1 / len(chosen)), *orientations(sources))
        return np.asarray(gained * DEMODULATED_GAIN * t_fft / 2 * np.linalg.norm(total)).clip(
            1e-100
        )
