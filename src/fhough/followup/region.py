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
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.templates.grid import SearchGrid

SKY = slice(3, 6)
"""An offset is (frequency, spin-down, second spin-down, x, y, z of the direction), in SI units."""


class Scope(Followup):
    """The follow-up's settings, and what its search adds to them."""

    directed: bool = False  # the direction is known

    @classmethod
    def of(cls, settings: Followup, grid: SearchGrid) -> "Scope":
        """For the candidates of a grid. If it has a second spin-down, that stays free."""
        values, searched = settings.model_dump(), grid.settings.second_spindown
        if searched:
            width = max(searched[1] - searched[0], grid.second_step)
            values["second_spindown"] = max(settings.second_spindown, width)
        return cls(**values, directed=grid.settings.directed)


def moved(source: Source, offset: Floats) -> Source:
    """`source` plus an offset (6,)."""
    ra, dec = source.ra, source.dec
    if offset[SKY].any():
        ra, dec = map(float, to_equatorial(direction_of(source) + offset[SKY]))
    return replace(
        source,
        frequency=source.frequency + float(offset[0]),
        spindown=source.spindown + float(offset[1]),
        spindown2=source.spindown2 + float(offset[2]),
        ra=ra,
        dec=dec,
    )


def free_axes(source: Source, scope: Scope) -> dict[str, Floats]:
    """The offset (6,) for a unit of each parameter that may move; on the sky, for a radian."""
    spins = ["frequency", "spindown", *["spindown2"] * (scope.second_spindown > 0)]
    axes: dict[str, Floats] = dict(zip(spins, np.eye(6), strict=False))
    if not scope.directed:
        axes["ra"], axes["dec"] = np.array(east_and_north(source.ra, source.dec)) @ np.eye(6)[SKY]
    return axes


@kernel
def _onto_sphere(points: Floats, stiffness: Floats) -> Floats:
    """The nearest unit vectors in a diagonal metric, by bisection for the Lagrange multiplier."""
    result = np.empty_like(points)
    excess = stiffness - stiffness[0]
    for k in range(len(points)):
        low, high = stiffness[0] * 1e-12, stiffness[2] * 1e3
        for _ in range(60):
            middle, length = np.sqrt(low * high), 0.0
            for axis in range(3):
                result[k, axis] = stiffness[axis] * points[k, axis] / (excess[axis] + middle)
                length += result[k, axis] ** 2
            low, high = (middle, high) if length > 1 else (low, middle)
    return result


@dataclass(frozen=True)
class Metric:
    """Mismatch = offset . matrix . offset: the share of a signal's power that an offset loses."""

    matrix: Floats  # (6, 6)
    scope: Scope  # which parameters may move

    def mismatch(self, offsets: Floats) -> Floats:
        """For offsets (..., 6)."""
        return np.asarray(np.sum((offsets @ self.matrix) * offsets, axis=-1))

    def _factors(self, radius: float) -> tuple[Floats, Floats, Floats, Floats]:
        """Spin offsets per unit mismatch and per sky offset; the sky's eigenvalues and axes."""
        n = 3 if self.scope.second_spindown else 2
        spin = self.matrix[:n, :n].copy()
        if self.scope.second_spindown:
            spin[2, 2] += radius / (1.5 * self.scope.second_spindown) ** 2
        scale = 1 / np.sqrt(np.diag(spin))
        lower = np.linalg.cholesky(spin * np.outer(scale, scale) + 1e-12 * np.eye(n))
        whiten = np.zeros((3, n))
        whiten[:n] = scale[:, None] * np.linalg.inv(lower).T
        coupling = whiten[:n].T @ self.matrix[:n, SKY]
        stiffness, axes = np.linalg.eigh(self.matrix[SKY, SKY] - coupling.T @ coupling)
        # No two directions are more than 2 apart.
        return whiten, -whiten @ coupling, np.maximum(stiffness, 0) + radius / 2.5**2, axes

    def draw(self, direction: Floats, radius: float, n: int, random: np.random.Generator) -> Floats:
        """n offsets (n, 6) from `direction`, over mismatches up to `radius`; the first is 0."""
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
        """The offset (6,) to the other place on the sky with nearly the same track."""
        _, follow, _, axes = self._factors(1e-6)
        sky = -2 * (direction @ axes[:, 0]) * axes[:, 0]
        return np.concatenate([follow @ sky, sky])

    def templates_for(self, offsets: Floats, mismatch: float) -> float:
        """How many cells of radius `mismatch` fill the region that `offsets` (n, 6) sample."""
        spread = np.linalg.eigvalsh(offsets @ self.matrix @ offsets.T / len(offsets))[-6:]
        return float(np.prod(np.sqrt(np.maximum(7 * spread / mismatch, 1))))


def uncertainty(excess: float, dof: float) -> float:
    """The mismatch that noise causes along each axis, for a summed 2F of dof + `excess`."""
    return (excess + dof) / max(excess, 1) ** 2
