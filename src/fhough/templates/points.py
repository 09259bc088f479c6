"""The points of the fast transform, each of which has a Hough map of frequency and spin-down.

A point is a direction (3,). If the search has a second spin-down, that follows in steps (4,). A
track is linear in all four, so the fourth is treated as one more component of the direction.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.physics.coordinates import normalised
from fhough.templates.grid import SearchGrid
from fhough.templates.sky import Sky

_LAYERS = np.array([0, -1, 1]) / 3  # of the refined second spin-down, in steps


class Points:
    """Every direction of a sky with every one of some second spin-downs."""

    def __init__(self, grid: SearchGrid, sky: Sky, seconds: range) -> None:
        self._sky, self._count, self.all = sky, len(seconds), sky.directions
        if grid.settings.second_spindown:
            directions = np.repeat(sky.directions, len(seconds), axis=0)
            self.all = np.column_stack([directions, np.tile(seconds, len(sky))])

    def refined(self, chosen: Ints) -> Floats:
        """The refined points (n, n_near, 3 or 4) about some, each point itself first."""
        near = self._sky[chosen // self._count].refined()
        if self.all.shape[1] == 3:
            return near
        seconds = self.all[chosen, 3:] + np.tile(_LAYERS, near.shape[1])
        return np.dstack([np.repeat(near, len(_LAYERS), axis=1), seconds])


def centre(points: Floats) -> Floats:
    """The point for which the stack maps of a tile of `points` are made."""
    mean = points.mean(axis=0)
    return np.append(normalised(mean[:3]), mean[3:])


def motion(grid: SearchGrid, times: Floats, velocity: Floats) -> Floats:
    """The change (n, 3 or 4) of a track with each component of its point, at n GPS `times`.

    That is the detector's `velocity` over c, and the frequency (Hz) of one step.
    """
    if not grid.settings.second_spindown:
        return velocity
    return np.column_stack([velocity, grid.second_step * (times - grid.ref_time) ** 2 / 2])


def units(size: int, frequency: float, per_hertz: float) -> Floats:
    """What turns `motion` into bins, of which there are `per_hertz`, at a frequency in those."""
    return np.array([frequency, frequency, frequency, per_hertz][:size])


def balance(grid: SearchGrid) -> tuple[float, float]:
    """The frequency and spin-down that keep a track nearest, with one step of the second."""
    lever = grid.mid_time - grid.ref_time
    return grid.second_step * (lever**2 / 2 - grid.t_obs**2 / 24), -grid.second_step * lever
