"""Regions of parameter space shaped by a metric, and random templates within them.

Phase is very nearly linear in frequency, spin-downs and the three components of the direction. So
a region is an ellipsoid in those, cut by the unit sphere: that follows the long, curved ridges of a
short run, and takes in both ecliptic hemispheres while the data cannot tell them apart.
"""

from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Floats
from fhough.config.schema import Followup
from fhough.jit import kernel
from fhough.physics.coordinates import east_and_north, normalised, to_equatorial
from fhough.physics.parameters import (
    N_OFFSETS,
    N_SPINS,
    SKY,
    SPIN_AXES,
    SPINS,
    Axis,
    named,
    spins_of,
)
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.templates.grid import SearchGrid


@dataclass(frozen=True)
class Scope:
    """Which parameters may move, and what a climb must beat."""

    false_alarm: float  # as in the config's `followup`
    higher: dict[Axis, float]  # the higher spin-downs that are free, with how far each may go
    directed: bool  # the direction is known

    @classmethod
    def of(cls, settings: Followup, grid: SearchGrid) -> "Scope":
        """For the candidates of a grid. What that searches stays free."""
        higher = settings.higher
        for axis, (low, high) in grid.settings.higher.items():
            higher[axis] = max(higher.get(axis, 0), high - low, grid.steps[axis.order])
        return cls(settings.false_alarm, higher, grid.settings.directed)

    @property
    def axes(self) -> list[Axis]:
        """Those of the spin that are free."""
        return [*SPIN_AXES[:2], *sorted(self.higher)]


def moved(source: Source, offset: Floats) -> Source:
    """`source` plus an offset."""
    ra, dec = source.ra, source.dec
    if offset[SKY].any():
        ra, dec = map(float, to_equatorial(direction_of(source) + offset[SKY]))
    return replace(source, **named(spins_of(source) + offset[SPINS]), ra=ra, dec=dec)


def free_axes(source: Source, scope: Scope) -> dict[str, Floats]:
    """The offset for a unit of each parameter that may move; on the sky, for a radian."""
    unit = np.eye(N_OFFSETS)
    axes: dict[str, Floats] = {axis.name: unit[axis.order] for axis in scope.axes}
    if not scope.directed:
        axes["ra"], axes["dec"] = np.array(east_and_north(source.ra, source.dec)) @ unit[SKY]
    return axes


@kernel
def _onto_sphere(points: Floats, stiffness: Floats) -> Floats:
    """The nearest unit vectors in a diagonal metric, by bisection for the Lagrange multiplier."""
    pulled, (_, e1, e2) = np.ascontiguousarray((points * stiffness).T), stiffness - stiffness[0]
    low, factor = np.full(len(points), stiffness[0] * 1e-12), 1e15 * stiffness[2] / stiffness[0]
    for _ in range(60):
        factor = np.sqrt(factor)
        for k in range(len(low)):  # innermost, so that it vectorises
            m = low[k] * factor
            x, y, z = pulled[0, k] / m, pulled[1, k] / (e1 + m), pulled[2, k] / (e2 + m)
            low[k] = m if x * x + y * y + z * z > 1 else low[k]
    return np.asarray(points * stiffness / (stiffness - stiffness[0] + low.reshape(-1, 1)))


@dataclass(frozen=True)
class Metric:
    """Mismatch = offset . matrix . offset: the share of a signal's power that an offset loses."""

    matrix: Floats  # (N_OFFSETS, N_OFFSETS)
    scope: Scope  # which parameters may move

    def mismatch(self, offsets: Floats) -> Floats:
        """For offsets (..., N_OFFSETS)."""
        return np.asarray(np.sum((offsets @ self.matrix) * offsets, axis=-1))

    def _factors(self, radius: float) -> tuple[Floats, Floats, Floats, Floats]:
        """Spin offsets per unit mismatch and per sky offset; the sky's eigenvalues and axes."""
        free, most = [axis.order for axis in self.scope.axes], self.scope.higher
        prior = [radius / (1.5 * most.get(axis, np.inf)) ** 2 for axis in self.scope.axes]
        spin = self.matrix[np.ix_(free, free)] + np.diag(prior)
        scale = 1 / np.sqrt(np.diag(spin))
        lower = np.linalg.cholesky(spin * np.outer(scale, scale) + 1e-12 * np.eye(len(free)))
        whiten = np.zeros((N_SPINS, len(free)))
        whiten[free] = scale[:, None] * np.linalg.inv(lower).T
        coupling = whiten.T @ self.matrix[SPINS, SKY]
        stiffness, axes = np.linalg.eigh(self.matrix[SKY, SKY] - coupling.T @ coupling)
        # No two directions are more than 2 apart.
        return whiten, -whiten @ coupling, np.maximum(stiffness, 0) + radius / 2.5**2, axes

    def draw(self, direction: Floats, radius: float, n: int, random: np.random.Generator) -> Floats:
        """n offsets from `direction`, over mismatches up to `radius`; the first is 0."""
        whiten, follow, stiffness, axes = self._factors(radius)
        size = 3 * (not self.scope.directed) + whiten.shape[1]
        ball = normalised(random.standard_normal((n, size))) * np.sqrt(radius)
        ball *= random.random((n, 1)) ** (1 / size)
        sky = np.zeros((n, 3))
        if not self.scope.directed:
            points = _onto_sphere(direction @ axes + ball[:, :3] / np.sqrt(stiffness), stiffness)
            sky = normalised(points @ axes.T) - direction
        offsets = np.hstack([ball[:, -whiten.shape[1] :] @ whiten.T + sky @ follow.T, sky])
        offsets[0] = 0
        return offsets

    def mirror(self, direction: Floats) -> Floats:
        """The offset to the other place on the sky with nearly the same track."""
        _, follow, _, axes = self._factors(1e-6)
        sky = -2 * (direction @ axes[:, 0]) * axes[:, 0]
        return np.concatenate([follow @ sky, sky])

    def templates_for(self, offsets: Floats, mismatch: float) -> float:
        """How many cells of radius `mismatch` fill the region that n `offsets` sample."""
        spread = np.linalg.eigvalsh(offsets @ self.matrix @ offsets.T / len(offsets))[-N_OFFSETS:]
        return float(np.prod(np.sqrt(np.maximum(7 * spread / mismatch, 1))))


def uncertainty(excess: float, dof: float) -> float:
    """The mismatch that noise causes along each axis, for a summed 2F of dof + `excess`."""
    return (excess + dof) / max(excess, 1) ** 2
