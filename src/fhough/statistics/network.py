"""All detectors' equalised FFTs on one grid of segments, to be combined in phase.

Towards a direction, each detector's amplitude x is read at its own Doppler shift and turned by the
phase of the wave's arrival. With antenna patterns a and b and sensitivity s, the detectors add up
to Fa = sum(a sqrt(s) x) and Fb = sum(b sqrt(s) x), and a segment's vote is |Fa|^2 + |Fb|^2.
"""

import contextlib
import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import bare_kernel
from fhough.peakmap.votes import MISSING, STRUCK_BINS, drawn_by_weight
from fhough.physics import signal
from fhough.physics.antenna import antenna_pattern
from fhough.physics.motion import DetectorState
from fhough.physics.source import Source
from fhough.sfdb.database import sample_phases, window
from fhough.simd import prefetch, scaled, splat, store, where_greater
from fhough.statistics.cells import (
    AUTOMATIC_VETO,
    LANES,
    as_factors,
    as_votes,
    products,
    shared_range,
)
from fhough.statistics.interface import Ballot

VOTE_UNIT = 24
"""The mean of a vote in noise; a byte then holds ten times that."""

_ALIKE = 0.85  # of the window's own overlap: what cells, gaps and the turning Earth leave of it


@bare_kernel
def _vote(
    cells: Ints, mask: np.int16, row: int, pairs: Ints, first: Ints, factors: Ints, out: Ints
) -> None:
    """Votes (n, width) of the segments from `row` on, each detector's from its cell `first`.

    Multiplied out, a vote is a sum over `pairs` of detectors, of their `products` with the
    `factors` (n, n_pairs, 4).
    """
    (n, width), (_, n_segments, n_cells) = out.shape, cells.shape
    for i in range(n):
        low, high = shared_range(cells, first[i], width)
        out[i, :low], out[i, high:] = VOTE_UNIT, VOTE_UNIT
        for c in range(low, high, LANES):
            at, total = min(c, high - LANES), splat(0, LANES)
            for p in range(len(pairs)):
                d, e = pairs[p, 0], pairs[p, 1]
                here = (d * n_segments + row + i) * n_cells + first[i, d] + at
                there = (e * n_segments + row + i) * n_cells + first[i, e] + at
                prefetch(cells, here + n_cells, 1)  # the next segment's would come too slowly
                prefetch(cells, there + n_cells, 1)
                ours, theirs, real, imaginary = products(cells, here, there, mask)
                total = total + scaled(ours, factors[i, p, 0]) + scaled(theirs, factors[i, p, 1])
                total = total + scaled(real, factors[i, p, 2]) + scaled(imaginary, factors[i, p, 3])
            votes = as_votes(total, row + i) + VOTE_UNIT
            most = splat(MISSING - 1, LANES)
            store(out, i * width + at, where_greater(votes, most, MISSING - 1, votes))


@dataclass(frozen=True)
class Network:
    """What the coherent statistic sums. The first detector's frame is the one of reference."""

    t_fft: float  # s
    tukey: float  # the FFTs' window
    first_bin: int  # cell c is at (first_bin + c / cells_per_bin) / t_fft Hz
    k_f: int  # fine bins to a bin
    pitch: int  # fine bins to a cell
    states: tuple[DetectorState, ...]  # at the middle of every segment that any detector has
    cells: Ints  # (n_detectors, n_segments, n_cells) int16: two int8, or 0 without data
    own_sensitivity: Floats  # (n_detectors, n_segments) over the largest; 0 without data
    local: Floats  # (n_periods, n_bins) the root of each bin's sensitivity over its FFT's
    period: Ints  # (n_detectors, n_segments) the row of `local`
    inflation: float  # of the variance of a sum over segments, mostly by their overlap
    mask: int = AUTOMATIC_VETO  # the bits that make a cell count as missing

    @property
    def times(self) -> Floats:
        """The middle of each segment, GPS s."""
        return self.states[0].times

    @property
    def velocity(self) -> Floats:
        """(n_segments, 3) over c."""
        return self.states[0].velocity

    @property
    def slots(self) -> Ints:
        """Each segment's number among those that start at the multiples of half their length."""
        return np.asarray(np.rint(self.times / (self.t_fft / 2)) - 1, np.int64)

    @property
    def overlap(self) -> float:
        """The correlation of the noise in successive segments."""
        taper = window(sample_phases(64), self.tukey)
        return float(_ALIKE * taper[32:] @ taper[:32] / (taper @ taper))

    @functools.cached_property
    def sensitivity(self) -> Floats:
        """Of each segment (n_segments,), in all detectors."""
        return np.asarray(self.own_sensitivity.sum(axis=0))

    @property
    def usable(self) -> bool:
        """Whether there is anything to search."""
        return bool(self.sensitivity.any())

    @property
    def cells_per_bin(self) -> float:
        """How finely the FFTs are interpolated."""
        return self.k_f / self.pitch

    def cell_of(self, frequencies: Floats) -> Floats:
        """Where frequencies (Hz) lie among the cells, unrounded."""
        return np.asarray((frequencies * self.t_fft - self.first_bin) * self.cells_per_bin)

    def patterns(self, direction: Floats) -> Floats:
        """a and b (2, n_detectors, n_segments), times the root of the sensitivity."""
        patterns = [antenna_pattern(state.arms, direction) for state in self.states]
        return np.asarray(np.stack(patterns, axis=1) * np.sqrt(self.own_sensitivity))

    def sampled_arms(self, n: int) -> Floats:
        """The arms (n, 2, 3) at n FFTs of all detectors, drawn by their weight."""
        chosen = drawn_by_weight((self.own_sensitivity * self.sensitivity).ravel(), n)
        return np.concatenate([state.arms for state in self.states])[chosen]

    @functools.cached_property
    def delay_spread(self) -> Floats:
        """The covariance (3, 3) in s^2 of the detectors' places in a segment, by weight."""
        total = np.zeros((3, 3))
        for d, e in itertools.combinations(range(len(self.states)), 2):
            baseline = self.states[d].position - self.states[e].position
            total += (baseline.T * self.own_sensitivity[d] * self.own_sensitivity[e]) @ baseline
        return np.asarray(total / np.sum(self.sensitivity**2))

    @contextlib.contextmanager
    def without(self, source: Source) -> Iterator[None]:
        """Strike out the cells along a track, for a while."""
        middle = np.rint([self.cell_of(signal.track(source, state)) for state in self.states])
        wing = round(STRUCK_BINS * self.cells_per_bin)
        columns = middle.astype(np.int64)[..., None] + np.arange(-wing, wing + 1)
        columns = columns.clip(0, self.cells.shape[2] - 1)
        held = np.take_along_axis(self.cells, columns, axis=2)
        np.put_along_axis(self.cells, columns, 0, axis=2)
        try:
            yield
        finally:
            np.put_along_axis(self.cells, columns, held, axis=2)

    def ballot(self, centre: Source, k_f: int) -> Ballot:
        """The votes in the direction of a template, on the network's own fine bins."""
        assert k_f == self.k_f
        towards = Towards.of(self, signal.direction_of(centre))

        def cells(rows: slice, low: Floats, high: Floats) -> tuple[Ints, Floats]:
            starts, origin, terms = towards.read(rows, low, high)
            width = max(int(np.max(high - low) / self.pitch) + 4, LANES)
            votes, factors = np.empty((len(low), width), np.uint8), as_factors(VOTE_UNIT * terms)
            _vote(
                self.cells, np.int16(self.mask), rows.start, towards.pairs, starts, factors, votes
            )
            return votes, origin

        mean, doppler = np.full(len(self.times), float(VOTE_UNIT)), towards.doppler[:, 0]
        deviation = VOTE_UNIT * towards.deviation
        return Ballot(cells, self.pitch, MISSING - 1, mean, doppler, towards.weights, deviation)


@dataclass(frozen=True)
class Towards:
    """How a network's n segments vote for one direction. A vote has a mean of 1 in noise."""

    network: Network
    pairs: Ints  # (n_pairs, 2) of detectors
    share: Floats  # (n, n_detectors) of each detector's own power
    both: Floats  # (n, n_pairs) the factor of each pair's product
    delay: Floats  # (n, n_detectors) s
    doppler: Floats  # (n, n_detectors)
    weights: Floats  # (n,) they add up to 1
    deviation: float  # in noise, of a count with those weights

    @classmethod
    def of(cls, network: Network, direction: Floats) -> "Towards":
        """For a unit vector."""
        (a, b), states = network.patterns(direction), network.states
        own = a * a + b * b
        weights = own.sum(axis=0).clip(1e-300)
        squares = np.sum(a * a, 0) ** 2 + np.sum(b * b, 0) ** 2 + 2 * np.sum(a * b, 0) ** 2
        pairs = np.array(list(itertools.combinations(range(len(states)), 2)) or [(0, 0)])
        d, e = pairs.T
        return cls(
            network,
            pairs,
            share=(own / weights).T,
            both=(2 * (a[d] * a[e] + b[d] * b[e]) / weights).T * (d != e),
            delay=np.array([state.position @ direction for state in states]).T,
            doppler=np.array([state.doppler(direction) for state in states]).T,
            weights=weights / weights.sum(),
            deviation=np.sqrt(network.inflation * squares.sum()) / weights.sum(),
        )

    def read(self, rows: slice, low: Floats, high: Floats) -> tuple[Ints, Floats, Floats]:
        """How to read some segments, each from a `low` to a `high` fine bin.

        That is each detector's first cell, the fine bin at which those begin, and the weights of
        each pair's `products`.
        """
        network, (d, e), middle = self.network, self.pairs.T, (low + high)[:, None] / 2
        share, doppler, delay = self.share[rows], self.doppler[rows], self.delay[rows]
        shift = middle * (doppler - doppler[:, :1]) / network.pitch
        # The detectors' cells lie whole cells apart, and share what that misses.
        missed = np.sum(share * (shift - np.rint(shift)), axis=1)
        first = np.floor((low - network.first_bin * network.k_f) / network.pitch) - 1
        angle = 2 * np.pi * middle / (network.k_f * network.t_fft) * (delay[:, d] - delay[:, e])
        alone = share / np.bincount(self.pairs.ravel())  # a detector's pairs share its own term
        turned = self.both[rows] * np.cos(angle), self.both[rows] * np.sin(angle)
        return (
            np.ascontiguousarray(first[:, None] + np.rint(shift), np.int64),
            network.first_bin * network.k_f + (first - missed - 0.5) * network.pitch,
            np.stack([alone[:, d], alone[:, e], *turned], axis=-1),
        )
