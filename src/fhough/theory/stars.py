"""Strain, ellipticity and distance (Sec. II). Distances are in kpc and frequencies in Hz."""

import math

from fhough.physics.constants import PARSEC, YEAR, C, G

MOMENT_OF_INERTIA = 1e38
"""The usual I_zz, kg m^2."""


def strain(
    ellipticity: float, frequency: float, distance: float, inertia: float = MOMENT_OF_INERTIA
) -> float:
    """h0 of a star whose wave has `frequency`."""
    metres = 1e3 * PARSEC * distance
    return 4 * math.pi**2 * G / C**4 * inertia * ellipticity * frequency**2 / metres


def ellipticity(
    h0: float, frequency: float, distance: float, inertia: float = MOMENT_OF_INERTIA
) -> float:
    """The ellipticity that gives `h0`."""
    return h0 / strain(1, frequency, distance, inertia)


def distance(
    h0: float, frequency: float, ellipticity: float, inertia: float = MOMENT_OF_INERTIA
) -> float:
    """The distance at which a star gives `h0`."""
    return strain(ellipticity, frequency, 1, inertia) / h0


def age_limit(age: float, distance: float, inertia: float = MOMENT_OF_INERTIA) -> float:
    """h0 of a star of `age` years that gravitational waves alone have slowed from a fast birth."""
    return math.sqrt(5 * G * inertia / (8 * C**3 * age * YEAR)) / (1e3 * PARSEC * distance)
