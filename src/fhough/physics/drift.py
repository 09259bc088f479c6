"""Smooth random functions of time, for whatever wanders in a simulation."""

from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats
from fhough.physics.constants import DAY

_TERMS = 12


@dataclass(frozen=True)
class Drift:
    """A sum of sinusoids of mean 0 and rms 1. Each is as large as its period, so slow ones lead."""

    rates: Floats  # (n,) rad/s
    sizes: Floats  # (n,)
    phases: Floats  # (n,) rad

    @classmethod
    def draw(cls, random: np.random.Generator, shortest: float, longest: float) -> "Drift":
        """With periods between these, in days."""
        steps = (np.arange(_TERMS) + random.random(_TERMS)) / _TERMS
        periods = DAY * shortest * (longest / shortest) ** steps
        sizes = periods * np.sqrt(2) / np.linalg.norm(periods)
        return cls(2 * np.pi / periods, sizes, random.uniform(0, 2 * np.pi, _TERMS))

    def _angles(self, times: Floats) -> Floats:
        return times[..., None] * self.rates + self.phases

    def at(self, times: Floats) -> Floats:
        """The value at GPS `times` of any shape."""
        return np.asarray(np.sin(self._angles(times)) @ self.sizes)

    def slope(self, times: Floats) -> Floats:
        """Its derivative, 1/s."""
        return np.asarray(np.cos(self._angles(times)) @ (self.sizes * self.rates))

    def integral(self, times: Floats) -> Floats:
        """An integral of it, s."""
        return np.asarray(-np.cos(self._angles(times)) @ (self.sizes / self.rates))
