"""All detectors' equalised FFTs on one grid of segments, to be combined in phase.

Towards a direction, each detector's amplitude x is read at its own Doppler shift and turned by the
phase of the wave's arrival. With antenna patterns a and b and sensitivity s, the detectors add up
to Fa = sum(a sqrt(s) x) and Fb = sum(b sqrt(s) x), and a segment's vote is |Fa|^2 + |Fb|^2.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.physics.antenna import antenna_pattern
from fhough.physics.motion import DetectorState
from fhough.statistics.kernels.cells import AUTOMATIC_VETO, LANES, VOTE_UNIT, as_factors, cast_votes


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
    def slots(self) -> Ints:
        """Each segment's number among those that start at the multiples of half their length."""
        return np.asarray(np.rint(self.times / (self.t_fft / 2)) - 1, np.int64)

    @functools.cached_property
    def sensitivity(self) -> Floats:
        """Of each segment (n_segments,), in all detectors."""
        return np.asarray(self.own_sensitivity.sum(axis=0))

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

    def votes(self, rows: slice, low: Floats, high: Floats) -> tuple[Ints, Floats]:
        """`TileVotes.cells`."""
        network, (starts, origin, terms) = self.network, self.read(rows, low, high)
        width = max(int(np.max(high - low) / network.pitch) + 4, LANES)
        votes, factors = np.empty((len(low), width), np.uint8), as_factors(VOTE_UNIT * terms)
        cast_votes(
            network.cells, np.int16(network.mask), rows.start, self.pairs, starts, factors, votes
        )
        return votes, origin
