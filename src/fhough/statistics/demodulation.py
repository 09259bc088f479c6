"""Segments that are longer than an FFT in which a signal stays in one bin.

Hann windows that overlap by half add up to 1. So a cell of successive FFTs is a time series of the
strain near its frequency, and all of a network's cells are the band's time series. To demodulate
it, each FFT is read on the track of a template, turned back by its phase and weighed by its antenna
patterns. A short Fourier transform over a segment's FFTs then resolves each cell.

Segments have no window, and overlap by half. A gap is a term that is missing from the sum. The only
error is the aliasing of a cell's series, which is under 0.3% of the power within 0.3 bins.
"""

import functools
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import fast_kernel, inline_kernel
from fhough.peakmap.votes import MISSING, Votes
from fhough.physics import signal
from fhough.physics.source import Source
from fhough.statistics.cells import AMPLITUDE_UNIT, AUTOMATIC_VETO, unpacked
from fhough.statistics.interface import Ballot
from fhough.statistics.network import VOTE_UNIT, Network

APART = 0.16
"""The share of two successive FFTs' covariance that is lost for each square bin between cells."""

_KNEE = (MISSING - 2) / 2 / VOTE_UNIT  # times the mean; a vote levels off at twice that
_MEASURED_CELLS = 4096  # of each FFT, at most


@inline_kernel
def softened(power: np.float32, knee: np.float32) -> np.float32:
    """Power that levels off at twice the `knee`. A hard clip would hide a loud signal's maximum."""
    return power if power <= knee else knee * (np.float32(2) - knee / power)


@fast_kernel
def _noise(cells: Ints, turns: Floats) -> Floats:
    """Rows of each FFT's mean power, and mean product with the one before times `turns`."""
    result, mask = np.zeros((2, len(cells))), np.int16(AUTOMATIC_VETO)
    for i in range(len(cells)):
        now, before = cells[i], cells[max(i - 1, 0)]
        power = count = product = pairs = np.float32(0)
        for c in range(len(now)):
            x, y, one = unpacked(now[c], mask)
            u, v, other = unpacked(before[c], mask)
            power, count, pairs = power + x * x + y * y, count + one, pairs + one * other
            product += (x * u + y * v) * turns[0, c] + (y * u - x * v) * turns[1, c]
        result[0, i], result[1, i] = power / (count + 1e-9), product / (pairs + 1e-9)
    return result / AMPLITUDE_UNIT**2


@fast_kernel
def _add_fft(
    cells: Ints, first: int, mask: np.int16, terms: Floats, sums: Floats, present: Floats
) -> None:
    """Add one FFT from its cell `first` on to Fa and Fb (4, n), and its weight to `present`."""
    cos, sin, a, b, weight = terms
    low = max(-first, 0)
    ar, ai, br, bi = sums[0, low:], sums[1, low:], sums[2, low:], sums[3, low:]
    ours, share = cells[first + low :], present[low:]
    for c in range(min(len(ours), len(share))):
        real, imaginary, one = unpacked(ours[c], mask)
        x, y = real * cos + imaginary * sin, imaginary * cos - real * sin
        ar[c] += a * x
        ai[c] += a * y
        br[c] += b * x
        bi[c] += b * y
        share[c] += weight * one


@fast_kernel
def _turn(values: Floats, turns: Floats, real: Floats, imaginary: Floats) -> None:
    """Fa and then Fb (4, n) times `turns` (2, n), as their two parts (2 n,)."""
    n = values.shape[1]
    for part in range(2):
        x, y, u, v = values[2 * part], values[2 * part + 1], real[part * n :], imaginary[part * n :]
        for c in range(n):
            u[c] = x[c] * turns[0, c] - y[c] * turns[1, c]
            v[c] = x[c] * turns[1, c] + y[c] * turns[0, c]


@fast_kernel
def _cast(
    halves: Floats, present: Floats, turns: Floats, scale: Floats, votes: Floats, out: Ints
) -> None:
    """A segment's votes, from its two halves (2, 2 length, 2 n). `turns` are the later one's."""
    length, n = len(turns), present.shape[1]
    knee, half = np.float32(_KNEE * VOTE_UNIT), np.float32(0.5)
    for o in range(length):
        x, y, u, v = halves[0, o], halves[0, length + o], halves[1, o], halves[1, length + o]
        cos, sin = turns[o, 0], turns[o, 1]
        for c in range(n):
            ar, ai = x[c] + u[c] * cos[c] - v[c] * sin[c], y[c] + u[c] * sin[c] + v[c] * cos[c]
            br = x[n + c] + u[n + c] * cos[c] - v[n + c] * sin[c]
            bi = y[n + c] + u[n + c] * sin[c] + v[n + c] * cos[c]
            lacking = np.float32(VOTE_UNIT) - scale[1] * (present[0, c] + present[1, c])
            vote = scale[0] * (ar * ar + ai * ai + br * br + bi * bi) + lacking
            votes[c] = softened(vote, knee) + half
        for c in range(n):
            out[np.uint64(c * length + o)] = np.int32(votes[c])


@fast_kernel
def _votes(
    cells: Ints,
    mask: np.int16,
    ffts: tuple[Ints, Floats, Ints],
    edges: Ints,
    transform: tuple[Floats, Floats, Floats],
    scales: Floats,
    out: Ints,
) -> None:
    """The votes of the segments whose halves hold the FFTs between `edges`.

    `ffts` are each one's first cell and terms, for each detector, and its place in its half.
    """
    (first, terms, place), (within, fourier, between) = ffts, transform
    length, n = len(within), within.shape[2]
    sums, series = np.empty((4, n), np.float32), np.empty((2 * length, 2 * n), np.float32)
    halves, present = np.zeros((2, 2 * length, 2 * n), np.float32), np.zeros((2, n), np.float32)
    done = now = 0
    for h in range(len(edges) - 1):
        if edges[max(h - 1, 0)] == edges[h + 1]:
            continue
        now = 1 - now
        series[:], present[now] = 0, 0
        for i in range(edges[h], edges[h + 1]):
            sums[:] = 0
            for d in range(len(cells)):
                if terms[d, i, 4]:
                    _add_fft(cells[d, i], first[d, i], mask, terms[d, i], sums, present[now])
            _turn(sums, within[place[i]], series[place[i]], series[length + place[i]])
        np.dot(fourier, series, halves[now])
        if h:
            # If the later half is the first in memory, turning that one back comes to the same.
            _cast(halves, present, between[1 - now], scales[done], sums[0], out[done])
            done += 1


def _response(bins: Floats) -> Floats:
    """Of a Hann window's FFT, so many bins off its frequency."""
    return np.asarray(np.sinc(bins) / (1 - bins**2))


def _parts(cycles: Floats) -> Floats:
    """The cosine and sine (..., 2, n) of phases (..., n)."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-2)


@dataclass(frozen=True)
class Demodulated:
    """A network's FFTs, which have Hann windows, in segments of `length` times their own."""

    network: Network
    length: int

    overlap = 0.45  # the correlation of the noise in successive segments
    inflation = 1.0  # that overlap is in the sums

    @property
    def t_fft(self) -> float:
        """The coherence, s."""
        return self.length * self.network.t_fft

    @functools.cached_property
    def edges(self) -> Ints:
        """The first FFT of each half of a segment, and the end. The outermost halves are empty."""
        halves = self.network.slots // self.length
        return np.searchsorted(halves, np.arange(halves[0] - 1, halves[-1] + 3))

    @functools.cached_property
    def slots(self) -> Ints:
        """The first half of each segment that has FFTs."""
        return np.flatnonzero(self.edges[2:] > self.edges[:-2])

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
    def sensitivity(self) -> Floats:
        """Of each segment (n_segments,), in all detectors."""
        return self._in_segments(self.network.sensitivity)

    @functools.cached_property
    def times(self) -> Floats:
        """The middle of each segment's data, GPS s."""
        return np.maximum.accumulate(self._mean(self.network.times[:, None])[:, 0])

    @functools.cached_property
    def velocity(self) -> Floats:
        """The mean (n_segments, 3) of all detectors, over c."""
        network = self.network
        share = (network.own_sensitivity + 1e-12) / (network.own_sensitivity + 1e-12).sum(axis=0)
        return self._mean(np.einsum("di,dik->ik", share, [s.velocity for s in network.states]))

    @property
    def usable(self) -> bool:
        """Whether there is anything to search."""
        return self.network.usable

    @property
    def cells_per_bin(self) -> float:
        """How finely a segment's bins are resolved."""
        return self.network.cells_per_bin

    def sampled_arms(self, n: int) -> Floats:
        """The arms (n, 2, 3) at n FFTs of all detectors, drawn by their weight."""
        return self.network.sampled_arms(n)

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

    @functools.cached_property
    def noise(self) -> Floats:
        """Each cell's variance and its covariance with the FFT before (2, n_detectors, n_ffts).

        They are measured, since gaps change both.
        """
        network = self.network
        chosen = slice(None, None, network.cells.shape[2] // _MEASURED_CELLS + 1)
        bins = network.first_bin + np.arange(network.cells.shape[2])[chosen] / network.cells_per_bin
        turns = _parts(bins / 2)
        measured = [_noise(np.ascontiguousarray(each[:, chosen]), turns) for each in network.cells]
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

    def ballot(self, centre: Source, k_f: int) -> Ballot:
        """The votes about a template, on fine bins of the segments' length."""
        network, length, pitch = self.network, self.length, self.network.pitch
        assert k_f == network.k_f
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
        track = centre.frequency + t * (centre.spindown + t * centre.spindown2 / 2)
        track *= doppler * k_f * self.t_fft

        def cells(rows: slice, low: Floats, high: Floats) -> tuple[Ints, Floats]:
            first = round(np.min(low - track[rows]) / (pitch * length) - 1 / length - 0.5)
            n = round(np.max(high - track[rows]) / (pitch * length) + 1 / length + 1.5) - first
            votes, slots = np.empty((len(low), n * length), np.uint8), self.slots[rows]
            edges, ffts = self.edges[slots[0] : slots[-1] + 3], (start + first, terms, place)
            transform, mask = self._transform(first, n), np.int16(network.mask)
            _votes(network.cells, mask, ffts, edges, transform, scales[rows], votes)
            return votes, track[rows] + (first - 0.5) * length * pitch

        variance = np.sum(np.vstack([segments**2, 2 * halves**2]) @ [1, 1, 2])
        deviation = VOTE_UNIT * np.sqrt(variance) / weights.sum()
        mean = np.full(len(weights), float(VOTE_UNIT))
        return Ballot(cells, pitch, MISSING - 1, mean, doppler, weights / weights.sum(), deviation)


Voters = Votes | Network | Demodulated
"""What the fast transform takes."""
