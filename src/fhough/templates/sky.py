"""The coarse sky grid (Sec. VII C, Appendix C), and its division into patches."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.config.schema import SkyRegion
from fhough.physics.constants import ORBITAL_SPEED
from fhough.physics.coordinates import (
    ECLIPTIC_AXES,
    east_and_north,
    from_ecliptic,
    from_equatorial,
    normalised,
    to_ecliptic,
)

REFINED_LAYERS = 2
"""The refined sky grid has this many layers about a candidate: 5 x 5 points within its cell."""


def doppler_bins(frequency: float, t_fft: float) -> float:
    """N_D: the largest Doppler shift, in frequency bins."""
    return frequency * ORBITAL_SPEED * t_fft


def _descend(step: float, least_sine: float, most: int) -> list[float]:
    """Latitudes from the pole, each step / sin(latitude) below the last, until one reaches 0."""
    latitudes = [math.pi / 2]
    while latitudes[-1] > 0 and len(latitudes) <= most:
        latitudes.append(latitudes[-1] - step / max(math.sin(latitudes[-1]), least_sine))
    return latitudes


@functools.lru_cache(maxsize=64)
def rings(n_d: float, widest: float = math.inf) -> tuple[Floats, Ints]:
    """The latitude of each ring of the grid from north to south, and its number of points.

    Near the ecliptic, where the Doppler shift would allow more, rings are `widest` rad apart.
    """
    least_sine = 1 / (n_d * widest)
    steps = len(_descend(1 / n_d, least_sine, 10**9)) - 1
    low, high = max(1 - 2 / steps, 0.0), 1.0  # bisect for the K that lands the last step on 0
    for _ in range(24):
        middle = (low + high) / 2
        reached = _descend(middle / n_d, least_sine, steps)[-1] <= 0
        low, high = (low, middle) if reached else (middle, high)
    north = np.array(_descend(low / n_d, least_sine, steps)[:steps])
    latitudes = np.concatenate([north, [0], -north[::-1]])
    return latitudes, np.maximum(np.ceil(2 * np.pi * n_d * np.cos(latitudes)), 1).astype(np.int64)


def sky_count(n_d: float, widest: float = math.inf) -> int:
    """The number of points in the whole sky, about 2 pi N_D^2."""
    return int(rings(n_d, widest)[1].sum())


@dataclass(frozen=True)
class Sky:
    """Points of the grid. Angles are ecliptic, in radians."""

    longitude: Floats  # (n,)
    latitude: Floats  # (n,)
    cell: Floats  # (n, 3) the arc to the next point east, north and south

    def __len__(self) -> int:
        return len(self.longitude)

    def __getitem__(self, which: Ints) -> "Sky":
        return Sky(self.longitude[which], self.latitude[which], self.cell[which])

    @functools.cached_property
    def directions(self) -> Floats:
        """ICRS unit vectors (n, 3)."""
        return from_ecliptic(self.longitude, self.latitude)

    def refined(self) -> Floats:
        """The refined grid (Sec. IX C) about each point: (n, 25, 3), the point itself first.

        An exact position has no cell, and is its only refined point.
        """
        if not self.cell.any():
            return self.directions[:, None]
        layers = np.roll(np.arange(-REFINED_LAYERS, REFINED_LAYERS + 1), -REFINED_LAYERS)
        across, up = (x.ravel() / len(layers) for x in np.meshgrid(layers, layers))
        east, north = (
            axis @ ECLIPTIC_AXES for axis in east_and_north(self.longitude, self.latitude)
        )
        eastwards = self.cell[:, :1] * across
        northwards = np.where(up > 0, self.cell[:, 1:2], self.cell[:, 2:]) * up
        moved = eastwards[..., None] * east[:, None] + northwards[..., None] * north[:, None]
        return normalised(self.directions[:, None] + moved)


def sky_grid(n_d: float, region: SkyRegion | None = None, widest: float = math.inf) -> Sky:
    """The whole grid, or the points whose cells may touch `region`; or its centre, at radius 0."""
    if region is not None:
        longitude, latitude = to_ecliptic(from_equatorial(region.ra, region.dec)[None])
        if not region.radius:
            return Sky(longitude, latitude, np.zeros((1, 3)))
    latitudes, counts = rings(n_d, widest)
    gaps = -np.diff(latitudes)
    east = np.where(counts > 1, 2 * np.pi * np.cos(latitudes) / counts, gaps[0])
    cells = np.column_stack([east, np.append(gaps[0], gaps), np.append(gaps, gaps[0])])
    reach = 0.55 * np.hypot(east, cells[:, 1:].max(axis=1))
    made = counts  # a long coherence has too many points to make those of every ring
    if region is not None:
        made = counts * (np.abs(latitudes - latitude) <= region.radius + reach + 1e-7)
    ring = np.repeat(np.arange(len(counts)), made)
    along = np.arange(len(ring)) - (np.cumsum(made) - made)[ring]
    sky = Sky(2 * np.pi * along / counts[ring], latitudes[ring], cells[ring])
    if region is None:
        return sky
    angle = np.arccos(np.clip(sky.directions @ from_equatorial(region.ra, region.dec), -1, 1))
    return sky[np.flatnonzero(angle <= region.radius + reach[ring])]


@functools.cache
def _axes(size: int) -> Floats:
    """The axes of so many dimensions, and the diagonals between each two."""
    axes = np.eye(size)
    pairs = itertools.combinations(axes, 2)
    return np.vstack([axes, *((a + s * b) / math.sqrt(2) for a, b in pairs for s in (1, -1))])


def bisect(points: Floats, parts: int) -> tuple[Ints, Ints]:
    """Cut `points` (n, 3 or 4) across their longest axis, for `parts // 2` and the other parts."""
    centred = points - points.mean(axis=0)
    # Of a fixed set of axes, and rounded, so that every processor makes the same cut.
    along = np.round(centred @ _axes(points.shape[1]).T, 9)
    order = np.argsort(along[:, np.argmax(np.round(along.var(axis=0), 9))], kind="stable")
    cut = len(points) * (parts // 2) // parts
    return order[:cut], order[cut:]


def patch(sky: Sky, number: int, count: int) -> Sky:
    """Patch `number` (from 0) of `count` compact patches of equal size that cover `sky` once."""
    chosen = np.arange(len(sky))
    while count > 1 and len(chosen):
        first, second = bisect(sky.directions[chosen], count)
        if number < count // 2:
            chosen, count = chosen[first], count // 2
        else:
            chosen, number, count = chosen[second], number - count // 2, count - count // 2
    return sky[np.sort(chosen)]
