"""The multi-detector F-statistic near a heterodyne, coherent within segments.

With antenna patterns a and b at psi = 0, a signal is (alpha a + beta b) exp(i phase). Then
2F = x* M^-1 x, where x sums the data times a and b, and M sums the weights times their products.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Array, Complexes, Floats, Ints
from fhough.followup.baseband import Baseband, Samples
from fhough.jit import fast_kernel
from fhough.physics import signal
from fhough.physics.antenna import antenna_pattern, detector_tensor, wave_tensors
from fhough.physics.motion import detector_state
from fhough.physics.parameters import (
    FACTORIALS,
    N_OFFSETS,
    N_SPINS,
    SKY,
    SPINS,
    cycle_terms,
    frequency_at,
    spins_of,
)
from fhough.physics.phasor import phasor
from fhough.physics.source import Source

_BATCH = 32  # templates that are summed together
_REGULARISATION = 1e-5  # a segment of minutes sees only one polarisation


@dataclass(frozen=True)
class Atoms:
    """Short sums of all datasets' heterodyned samples, in time order."""

    source: Source  # the heterodyne
    samples: Samples
    dataset: Ints  # (n,)
    elapsed: Floats  # (n,) barycentric s since the reference time
    position: Floats  # (n, 3) light seconds
    arms: Floats  # (n, 2, 3)

    @classmethod
    def of(cls, source: Source, parts: Sequence[tuple[str, Samples]]) -> "Atoms":
        """From each dataset's detector and samples, heterodyned to `source`."""
        states = [detector_state(detector, samples.times) for detector, samples in parts]
        order = np.argsort(np.concatenate([state.times for state in states]), kind="stable")

        def joined(arrays: Sequence[Array]) -> Array:
            return np.concatenate(arrays)[order]

        direction = signal.direction_of(source)
        fields = ([getattr(s, name) for _, s in parts] for name in ("times", "values", "weights"))
        return cls(
            source,
            Samples(*map(joined, fields)),
            joined([np.full(len(state.times), k) for k, state in enumerate(states)]),
            joined([state.times - source.ref_time + state.delay(direction) for state in states]),
            joined([state.position for state in states]),
            joined([state.arms for state in states]),
        )

    @property
    def patterns(self) -> Floats:
        """a and b (n, 2) towards the heterodyne's source."""
        return np.column_stack(antenna_pattern(self.arms, signal.direction_of(self.source)))

    @property
    def frequency(self) -> Floats:
        """The source's frequency (n,) at each atom, Hz."""
        return frequency_at(spins_of(self.source), self.elapsed)

    @property
    def phase_gradient(self) -> Floats:
        """Radians of phase per unit offset (n, N_OFFSETS)."""
        sky = self.frequency[:, None] * self.position
        return 2 * np.pi * np.column_stack([cycle_terms(self.elapsed), sky])

    def amplitudes(self, chosen: slice | Ints = slice(None)) -> tuple[float, Complexes, Floats]:
        """At the heterodyne, fully coherent: 2F, the estimates of (alpha, beta), and M."""
        patterns = self.patterns[chosen]
        matrix = (patterns.T * self.samples.weights[chosen]) @ patterns
        sums = self.samples.values[chosen] @ patterns
        estimates = np.linalg.pinv(matrix, rcond=_REGULARISATION) @ sums
        return float(np.vdot(sums, estimates).real), estimates, matrix

    def dataset_two_f(self) -> list[float]:
        """The same 2F in each dataset alone."""
        numbers = range(self.dataset.max() + 1)
        return [self.amplitudes(np.flatnonzero(self.dataset == k))[0] for k in numbers]


def atoms_of(data: Sequence[Baseband], source: Source, length: float) -> Atoms:
    """All datasets, heterodyned to `source` and summed over `length` s."""
    origin = min(baseband.times[0] for baseband in data)
    parts = [(each.detector, each.heterodyned(source).binned(origin, length)) for each in data]
    return Atoms.of(source, parts)


@fast_kernel
def _excess(atoms: Floats, starts: Ints, templates: Floats) -> Floats:
    """2F less its mean in noise, summed over segments; `SummedTwoF` lays out the arrays.

    Phases and sums need double precision. What lies between them is twice as fast in single.
    """
    result, tensors = np.zeros((len(templates), _BATCH)), atoms[:, 8:].astype(np.float32)
    turn, terms = np.empty(_BATCH, np.float32), np.empty((4, _BATCH), np.float32)
    for batch in range(len(templates)):
        p, n = templates[batch, :N_SPINS].copy(), templates[batch, N_SPINS : N_OFFSETS + 1].copy()
        w = templates[batch, N_OFFSETS + 1 :].astype(np.float32)
        for segment in range(len(starts) - 1):
            sums = np.zeros((7, _BATCH))
            for i in range(starts[segment], starts[segment + 1]):
                t, x, y, z, frequency, real, imag, weight = atoms[i, :8]
                d0, d1, d2, d3, d4, d5 = tensors[i]
                for k in range(_BATCH):
                    delay, cycles = x * n[0, k] + y * n[1, k] + z * n[2, k], 0.0
                    for order in range(N_SPINS):
                        cycles = t * (p[N_SPINS - 1 - order, k] + cycles)
                    cycles += delay * (frequency + p[0, k] + 2 * t * p[1, k] + delay * n[3, k])
                    turn[k] = cycles - np.floor(cycles + 0.5)
                for k in range(_BATCH):
                    terms[0, k], terms[1, k] = phasor(turn[k])
                    plus = d0 * w[0, k] + d1 * w[1, k] + d2 * w[2, k]
                    terms[2, k] = plus + d3 * w[3, k] + d4 * w[4, k] + d5 * w[5, k]
                    cross = d0 * w[6, k] + d1 * w[7, k] + d2 * w[8, k]
                    terms[3, k] = cross + d3 * w[9, k] + d4 * w[10, k] + d5 * w[11, k]
                for k in range(_BATCH):
                    cos, sin, a, b = terms[0, k], terms[1, k], terms[2, k], terms[3, k]
                    u, v = real * cos + imag * sin, imag * cos - real * sin
                    sums[0, k] += a * u
                    sums[1, k] += a * v
                    sums[2, k] += b * u
                    sums[3, k] += b * v
                    sums[4, k] += weight * a * a
                    sums[5, k] += weight * b * b
                    sums[6, k] += weight * a * b
            for k in range(_BATCH):
                au, av, bu, bv, aa, bb, ab = sums[:, k]
                floor = _REGULARISATION * (aa + bb)
                power = (bb + floor) * (au * au + av * av - 2 * aa)
                power += (aa + floor) * (bu * bu + bv * bv - 2 * bb)
                power -= 2 * ab * (au * bu + av * bv - 2 * ab)
                result[batch, k] += power / ((aa + floor) * (bb + floor) - ab * ab)
    return result.ravel()


class SummedTwoF:
    """2F of templates near the atoms' heterodyne, summed over segments of `length` s."""

    def __init__(self, atoms: Atoms, origin: float, length: float) -> None:
        self._atoms, samples = atoms, atoms.samples
        segment = (samples.times - origin) // length
        self._starts = np.flatnonzero(np.diff(segment, prepend=-np.inf, append=np.inf))
        self.n_segments = len(self._starts) - 1
        tensor = detector_tensor(atoms.arms)
        values = (samples.values.real, samples.values.imag, samples.weights)
        self._table = np.column_stack(
            [atoms.elapsed, atoms.position, atoms.frequency, *values, tensor]
        )

    def excess(self, offsets: Floats) -> Floats:
        """The summed 2F less its mean in noise, for n offsets from the heterodyne."""
        source = self._atoms.source
        padded = np.resize(offsets, (-(-len(offsets) // _BATCH) * _BATCH, N_OFFSETS))
        plus, cross = wave_tensors(signal.direction_of(source) + padded[:, SKY])
        spins, spindown = padded[:, SPINS] / FACTORIALS[1:], source.spindown + padded[:, 1]
        table = np.column_stack([spins, padded[:, SKY], spindown / 2, plus, cross])
        batches = np.ascontiguousarray(table.reshape(-1, _BATCH, table.shape[1]).transpose(0, 2, 1))
        return _excess(self._table, self._starts, batches)[: len(offsets)]

    def own_excess(self) -> float:
        """That of the heterodyne itself."""
        return float(self.excess(np.zeros((1, N_OFFSETS)))[0])

    def phase_metric(self) -> Floats:
        """The covariance (6, N_OFFSETS) of the phase gradient within segments."""
        atoms, first = self._atoms, self._starts[:-1]
        weight = atoms.samples.weights * np.sum(atoms.patterns**2, axis=1)
        gradient = atoms.phase_gradient
        means = np.add.reduceat(gradient * weight[:, None], first)
        means /= np.add.reduceat(weight, first)[:, None]
        gradient -= np.repeat(means, np.diff(self._starts), axis=0)
        return np.asarray((gradient.T * weight) @ gradient / weight.sum())
