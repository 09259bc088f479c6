"""What a star's age says of its spin-down, if it was born spinning much faster than it does now.

With a braking index n, f' = -f / ((n - 1) age), and each derivative is the one before times
(k n - k + 1) f' / f, for k = 1, 2 and so on. Ages are in years.
"""

import math

from fhough.arrays import Floats
from fhough.physics.constants import YEAR, C, G
from fhough.physics.parameters import SPIN_AXES

Pair = tuple[float, float]


def spin_ranges(band: Pair, age: float, indices: Pair) -> dict[str, Pair]:
    """The range of each derivative that a star in a band (Hz) can have, by its key in a config.

    Its index today may differ from the one that it had on average.
    """
    rates = [-1 / ((n - 1) * age * YEAR) for n in reversed(indices)]  # the slowest first
    ranges = {}
    for axis in SPIN_AXES[1:]:
        ends = [
            math.prod(k * n - (k - 1) for k in range(1, axis.order)) * frequency * rate**axis.order
            for n, frequency, rate in zip(indices, band, rates, strict=True)
        ]
        ranges[axis.key] = min(ends), max(ends)
    return ranges


def spindown_ellipticity(frequency: Floats, spindown: Floats, inertia: float) -> Floats:
    """Of a star that only its wave slows, by `spindown` (Hz/s, over 0); `inertia` in kg m^2."""
    return (5 * C**5 * spindown / (32 * math.pi**4 * G * inertia * frequency**5)) ** 0.5
