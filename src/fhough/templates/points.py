"""The points of the fast transform, each of which has a Hough map of frequency and spin-down.

A point is a direction (3,), followed by each higher spin-down that is searched, in steps. A track
is linear in all of them, so the transform treats the latter as more components of the direction.
"""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.physics.coordinates import normalised
from fhough.physics.parameters import N_SPINS, frequency_terms
from fhough.templates.grid import SearchGrid
from fhough.templates.sky import Sky

_LAYERS = (0, -1 / 3, 1 / 3)  # of a refined higher spin-down, in steps


def _combinations(axes: Iterable[Iterable[float]]) -> Floats:
    return np.array(list(itertools.product(*axes)), float)


class Points:
    """Every direction of a sky with every combination of some `Slices.higher`."""

    def __init__(self, sky: Sky, higher: Sequence[range]) -> None:
        spins, self._layers = _combinations(higher), _combinations([_LAYERS] * len(higher))
        self._sky, self._count, self.all = sky, len(spins), sky.directions
        if higher:
            directions = np.repeat(sky.directions, len(spins), axis=0)
            self.all = np.column_stack([directions, np.tile(spins, (len(sky), 1))])

    def refined(self, chosen: Ints) -> Floats:
        """The refined points (n, n_near, size) about some, each point itself first."""
        near = self._sky[chosen // self._count].refined()
        spins = self.all[chosen, None, 3:] + np.tile(self._layers, (near.shape[1], 1))
        return np.dstack([np.repeat(near, len(self._layers), axis=1), spins])


def centre(points: Floats) -> Floats:
    """The point for which the stack maps of a tile of `points` are made."""
    mean = points.mean(axis=0)
    return np.append(normalised(mean[:3]), mean[3:])


def unit_spins(grid: SearchGrid) -> Floats:
    """The spins (size - 3, N_SPINS) that a unit of each component after the direction adds."""
    return np.asarray(np.eye(N_SPINS) * grid.steps)[[axis.order for axis in grid.settings.higher]]


def motion(grid: SearchGrid, times: Floats, velocity: Floats) -> Floats:
    """The change (n, size) of a track with each component of its point, at n GPS `times`.

    That is the detector's `velocity` over c, and then the frequency (Hz) of one step.
    """
    return np.column_stack([velocity, frequency_terms(times - grid.ref_time) @ unit_spins(grid).T])


def units(size: int, frequency: float, per_hertz: float) -> Floats:
    """What turns `motion` into bins, of which there are `per_hertz`, at a frequency in those."""
    return np.array([frequency] * 3 + [per_hertz] * (size - 3))
