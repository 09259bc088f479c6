"""Antenna patterns."""

import numpy as np

from fhough.arrays import Floats
from fhough.physics.coordinates import east_and_north, to_equatorial

_ROWS, _COLUMNS = np.triu_indices(3)


def _outer(first: Floats, second: Floats) -> Floats:
    """The six components (n, 6) of the symmetric product of vectors (n, 3)."""
    return (first[:, _ROWS] * second[:, _COLUMNS] + first[:, _COLUMNS] * second[:, _ROWS]) / 2


def detector_tensor(arms: Floats) -> Floats:
    """Six numbers (n, 6) whose products with `wave_tensors` are F+ and Fx at psi = 0."""
    x, y = arms[:, 0], arms[:, 1]
    return (_outer(x, x) - _outer(y, y)) * np.where(_ROWS == _COLUMNS, 0.5, 1)


def wave_tensors(directions: Floats) -> tuple[Floats, Floats]:
    """The two polarisations (n, 6) of waves from directions (n, 3), for kernels."""
    east, north = east_and_north(*to_equatorial(directions))
    return _outer(east, east) - _outer(north, north), -2 * _outer(east, north)


def antenna_pattern(arms: Floats, direction: Floats, psi: float = 0.0) -> tuple[Floats, Floats]:
    """F+ and Fx for `arms` (n, 2, 3); at psi = 0 they are the paper's A+ and Ax.

    `direction` is (3,) or (m, 3), and the results are (n,) or (n, m).
    """
    east, north = east_and_north(*to_equatorial(direction))
    every = arms.reshape(-1, 3)  # one product of matrices is much faster than n
    x = every @ (north * np.sin(psi) - east * np.cos(psi)).T
    y = every @ (north * np.cos(psi) + east * np.sin(psi)).T
    plus, cross = (x * x - y * y) / 2, x * y
    return plus[::2] - plus[1::2], cross[::2] - cross[1::2]


def antenna_power(arms: Floats, direction: Floats) -> Floats:
    """F+^2 + Fx^2, which does not depend on the polarisation angle."""
    plus, cross = antenna_pattern(arms, direction)
    return plus**2 + cross**2
