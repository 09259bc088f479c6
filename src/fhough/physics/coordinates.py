"""Directions on the sky. Angles are in radians; unit vectors (..., 3) are in ICRS axes."""

import numpy as np

from fhough.arrays import Floats
from fhough.physics.constants import OBLIQUITY

ECLIPTIC_AXES = np.array(
    [
        [1, 0, 0],
        [0, np.cos(OBLIQUITY), np.sin(OBLIQUITY)],
        [0, -np.sin(OBLIQUITY), np.cos(OBLIQUITY)],
    ]
)
"""Rows: the equinox, the solstice and the north ecliptic pole."""


def from_equatorial(ra: Floats | float, dec: Floats | float) -> Floats:
    """Unit vectors for right ascension and declination."""
    return np.stack([np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)], axis=-1)


def to_equatorial(direction: Floats) -> tuple[Floats, Floats]:
    """Right ascension in [0, 2 pi) and declination."""
    x, y, z = np.moveaxis(direction, -1, 0)
    return np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))


def from_ecliptic(longitude: Floats | float, latitude: Floats | float) -> Floats:
    """Unit vectors for ecliptic longitude and latitude."""
    return np.asarray(from_equatorial(longitude, latitude) @ ECLIPTIC_AXES)


def to_ecliptic(direction: Floats) -> tuple[Floats, Floats]:
    """Ecliptic longitude in [0, 2 pi) and latitude."""
    return to_equatorial(direction @ ECLIPTIC_AXES.T)


def normalised(vectors: Floats) -> Floats:
    """Vectors (..., 3) scaled to unit length."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def east_and_north(ra: Floats | float, dec: Floats | float) -> tuple[Floats, Floats]:
    """Unit vectors towards growing `ra` and `dec`."""
    return from_equatorial(ra + np.pi / 2, 0 * dec), from_equatorial(ra, dec + np.pi / 2)
