"""The distance between candidates (Sec. X), in steps of the coarse grid.

The paper's steps, 1 / (N_D cos b) in longitude and 1 / (N_D sin b) in latitude, are equal steps in
the sky's projection on the ecliptic plane. So the distance is Euclidean there, wraps in longitude
and is sound at the poles. Between hemispheres the way leads over its rim, the ecliptic.
"""

import math
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Array, Floats, Ints
from fhough.jit import kernel
from fhough.physics.parameters import SPIN_AXES, Axis, independent_spins
from fhough.templates.grid import SearchGrid


@dataclass(frozen=True)
class Steps:
    """The units of distance."""

    n_d: float
    axes: tuple[Axis, ...]  # of the spin, that are searched
    matrix: Floats  # (n_axes, N_SPINS) from spins to independent ones, in steps

    @classmethod
    def between(cls, first: SearchGrid, second: SearchGrid) -> "Steps":
        """For candidates of two datasets, or of one.

        Each knows its frequency best at its own middle; elsewhere its spin-down step adds to it.
        """
        grids = (first, second)
        time = np.average([g.mid_time for g in grids], weights=[g.spindown_step**2 for g in grids])
        blurred = [math.hypot(1 / g.t_fft, g.spindown_step * (time - g.mid_time)) for g in grids]
        steps = np.append(sum(blurred), (first.steps + second.steps)[1:]) / 2
        matrix = independent_spins(float(time - first.ref_time), min(first.t_obs, second.t_obs))
        axes = (SPIN_AXES[0], *first.settings.ranges)
        return cls(first.n_d, axes, (matrix / steps[:, None])[[axis.order for axis in axes]])

    def along(self, k: int, candidates: Array) -> Floats:
        """The candidates' place (n,) on the k-th axis, in steps. The first is the frequency."""
        return np.asarray(sum(candidates[a.name] * self.matrix[k, a.order] for a in self.axes[k:]))

    def coordinates(self, candidates: Array) -> Floats:
        """Rows of x, y, spin-down, frequency and the signed distance from the rim, in steps.

        Any higher spin-downs follow.
        """
        points = np.empty((len(candidates), 3 + len(self.axes)))
        radius = self.n_d * np.cos(candidates["latitude"], dtype=float)
        points[:, 0] = radius * np.cos(candidates["longitude"], dtype=float)
        points[:, 1] = radius * np.sin(candidates["longitude"], dtype=float)
        points[:, 4] = np.copysign(self.n_d - radius, candidates["latitude"])
        for k, column in enumerate((3, 2, *range(5, points.shape[1]))):
            points[:, column] = self.along(k, candidates)
        return points


@kernel
def squared_distance(first: Floats, i: int, second: Floats, j: int) -> float:
    """Between rows of two sets of `Steps.coordinates`."""
    total = 4 * max(-first[i, 4] * second[j, 4], 0.0)  # (a + b)^2 = (a - b)^2 + 4 a b
    for k in range(first.shape[1]):
        total += (first[i, k] - second[j, k]) ** 2 if k != 4 else 0.0
    return float(total)


def cell_keys(sets: list[Floats], side: float, reach: int) -> tuple[list[Ints], Ints]:
    """Number the cubic cells that hold each set's points, with frequency the last digit.

    Also returns what to add to a key to reach each column of cells up to `reach` cells away. In
    sorted keys those columns move forwards only, so one sweep finds all neighbours.
    """
    keys: list[Ints] = [np.zeros(len(points), np.int64) for points in sets]
    columns = np.zeros(1, np.int64)
    for axis in (0, 1, 2, *range(5, sets[0].shape[1]), 3):
        cells = [np.floor(points[:, axis] / side).astype(np.int64) for points in sets]
        low = min(cell.min() for cell in cells) - reach
        size = max(cell.max() for cell in cells) + reach + 1 - low
        for key, cell in zip(keys, cells, strict=True):
            key *= size
            key += cell - low
        spread = axis != 3 and size > 2 * reach + 1
        around = np.arange(-reach, reach + 1) if spread else np.zeros(1, np.int64)
        columns = (columns[:, None] * size + around).ravel()
    return keys, columns


def group_starts(*labels: Array) -> Ints:
    """Where each run of equal labels begins in sorted arrays, and the end."""
    changed = np.any([label[1:] != label[:-1] for label in labels], axis=0)
    return np.flatnonzero(np.concatenate([[True], changed, [True]]))
