"""What a real detector adds to Gaussian noise, made up from a seed.

Each hertz and each stretch of time has a seed of its own, so nothing depends on the band or the
span that is asked for. Strengths are over the noise power of one bin.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats
from fhough.physics.constants import DAY
from fhough.physics.drift import Drift
from fhough.sfdb.bursts import burst_noise
from fhough.sfdb.database import Sfdb
from fhough.sfdb.segments import difference
from fhough.sfdb.waveform import Adder

_STEADY_PER_HERTZ, _WANDERING_PER_HERTZ = 5, 1.5
_STRENGTHS = (0.1, 250)
_WANDER = (0.5e-3, 6e-3)  # Hz, at the most from the line's middle
_TRANSIENT_DAYS = (2, 6)
_COMB_SPACING = 0.5  # Hz
_BUMP_WIDTHS, _BUMP_POWERS = (2e-3, 10e-3), (2, 9)  # Hz; times the floor's power
_FLOOR_DRIFT = 0.15  # rms, of the ASD
_DEAD_SHARE, _DEAD_POWERS = 0.01, (1e-8, 1 / 30)
_LINES, _BUMPS, _FLOOR, _STRETCHES, BURSTS = range(2**31, 2**31 + 5)  # keep the seeds apart


def _log_uniform(random: np.random.Generator, limits: tuple[float, float]) -> float:
    return float(np.exp(random.uniform(*np.log(limits))))


class Line(NamedTuple):
    """A tone in the detector."""

    frequency: float  # Hz
    strength: float
    phase: float  # cycles
    wander: float  # rms, Hz
    drift: Drift
    start: float = 0.0  # GPS s
    end: float = math.inf


def _line(random: np.random.Generator, frequency: float) -> Line:
    strength = _log_uniform(random, _STRENGTHS)
    return Line(frequency, strength, random.random(), 0, Drift.draw(random, 2, 15))


@dataclass(frozen=True)
class Disturbances:
    """Those of one detector over `segments` (n, 2; GPS s)."""

    seed: Sequence[int]
    segments: Floats
    t_fft: int

    def _random(self, kind: int, number: int = 0) -> np.random.Generator:
        return np.random.default_rng([*self.seed, kind, number])

    def lines(self, low: float, high: float) -> Iterator[Line]:
        """The lines of each hertz that touches a band."""
        for hertz in range(max(math.floor(low), 0), math.floor(high) + 1):
            random = self._random(_LINES, hertz)
            yield from (_line(random, hertz + place) for place in np.arange(0, 1, _COMB_SPACING))
            for place in random.random(random.poisson(_STEADY_PER_HERTZ)):
                yield _line(random, hertz + place)
            for place in random.random(random.poisson(_WANDERING_PER_HERTZ)):
                yield _line(random, hertz + place)._replace(wander=random.uniform(*_WANDER) / 2)
            start = random.uniform(self.segments[0, 0] - DAY, self.segments[-1, 1] - DAY)
            end = start + DAY * random.uniform(*_TRANSIENT_DAYS)
            yield _line(random, hertz + random.random())._replace(start=start, end=end)

    def level(self, times: Floats, frequencies: Floats) -> Floats:
        """The noise power (n_times, n_frequencies) over the clean one's, without bursts."""
        level = np.ones((len(times), len(frequencies)))
        for hertz in range(max(int(frequencies.min()) - 1, 0), int(frequencies.max()) + 2):
            random = self._random(_BUMPS, hertz)
            offset = frequencies - hertz - random.random()
            width, power = random.uniform(*_BUMP_WIDTHS), random.uniform(*_BUMP_POWERS)
            height = (power - 1) * np.clip(0.65 + 0.2 * Drift.draw(random, 5, 60).at(times), 0, 1)
            near = np.abs(offset) < 1
            level[:, near] += np.outer(height, 1 / (1 + (offset[near] / width) ** 2))
        floor = Drift.draw(self._random(_FLOOR), 1, 40).at(times)
        return np.asarray(level * np.exp(2 * _FLOOR_DRIFT * floor)[:, None])

    def stretches(self, start: Floats) -> Floats:
        """The noise power of the stretches of `t_fft` that begin at `start`: 1 unless dead."""

        def power(number: int) -> float:
            random = self._random(_STRETCHES, number)
            return _log_uniform(random, _DEAD_POWERS) if random.random() < _DEAD_SHARE else 1.0

        return np.array([power(round(each / self.t_fft)) for each in start])

    def coloured(self, noise: Sfdb, asd: Floats) -> Sfdb:
        """Clean FFTs, end to end, with a drifting floor, bumps, bursts and dead stretches.

        `asd` has rows of frequency and the clean noise's level.
        """
        data = noise.data * np.sqrt(self.level(noise.times, noise.frequencies), dtype=np.float32)
        rms = np.interp(noise.frequencies, *asd.T) * math.sqrt(self.t_fft / 2)
        data += burst_noise([*self.seed, BURSTS], noise) * rms.astype(np.float32)
        power = self.stretches(noise.start)
        data[power < 1] = noise.data[power < 1] * np.sqrt(power[power < 1, None])
        return replace(noise, data=data)

    def where_alive(self, part: Sfdb) -> Sfdb:
        """The same data, whose segments lack the dead stretches: those hold no line or signal."""
        first, last = part.start[[0, -1]] // self.t_fft
        start = np.arange(first, last + 2) * self.t_fft
        dead = start[self.stretches(start) < 1, None] + np.array([0, self.t_fft])
        return replace(part, segments=difference(part.segments, dead))

    def add_lines(self, part: Sfdb, asd: Floats) -> None:
        """Add the lines in place. `asd` has rows of frequency and the clean noise's level."""
        adder, margin = Adder(part), 0.02 + 32 / self.t_fft
        low, high = part.frequencies[0] - margin, part.frequencies[-1] + margin
        for line in self.lines(low, high):
            if low < line.frequency < high:
                cycles = line.frequency * (adder.node_times - self.segments[0, 0]) + line.phase
                if line.wander:
                    cycles += line.wander * line.drift.integral(adder.node_times)
                size = np.interp(line.frequency, *asd.T) * math.sqrt(2 * line.strength / self.t_fft)
                on = (adder.times >= line.start) & (adder.times < line.end)
                adder.add(cycles - np.floor(cycles[:, :1]), np.float32(size) * on)
