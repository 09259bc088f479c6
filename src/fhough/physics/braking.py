"""What a star's age says of its spin-down, if it was born spinning much faster than it does now.

With a braking index n, f' = -f / ((n - 1) age) and f'' = n f'^2 / f. Ages are in years.
"""

import math

from fhough.arrays import Floats
from fhough.physics.constants import YEAR, C, G

Pair = tuple[float, float]


def spin_ranges(band: Pair, age: float, indices: Pair) -> tuple[Pair, Pair]:
    """The ranges of f' (Hz/s) and f'' (Hz/s^2) that a star in a band (Hz) can have.

    Its index today may differ from the one that it had on average.
    """
    fastest, slowest = (1 / ((n - 1) * age * YEAR) for n in indices)
    first = -band[1] * fastest, -band[0] * slowest
    return first, (indices[0] * band[0] * slowest**2, indices[1] * band[1] * fastest**2)


def spindown_ellipticity(frequency: Floats, spindown: Floats, inertia: float) -> Floats:
    """Of a star that only its wave slows, by `spindown` (Hz/s, over 0); `inertia` in kg m^2."""
    return (5 * C**5 * spindown / (32 * math.pi**4 * G * inertia * frequency**5)) ** 0.5
