"""The record of a first-level candidate."""

import numpy as np

from fhough.arrays import Array, Floats
from fhough.physics.coordinates import from_ecliptic, to_equatorial
from fhough.physics.source import Source

CANDIDATE = np.dtype(
    [
        ("frequency", "f8"),  # Hz at the reference time
        ("spindown", "f4"),  # Hz/s
        ("longitude", "f4"),  # ecliptic, rad
        ("latitude", "f4"),
        ("cr", "f4"),  # after refinement
        ("order", "u1"),  # 1 for a sub-band's best, 2 for a second-order candidate
        ("second_search", "?"),  # found with the automatic vetoes off
    ]
)


def directions_of(candidates: Array) -> Floats:
    """ICRS unit vectors (n, 3)."""
    return from_ecliptic(*(candidates[name].astype(float) for name in ("longitude", "latitude")))


def as_source(candidate: np.void, ref_time: float) -> Source:
    """The track of one candidate."""
    direction = from_ecliptic(float(candidate["longitude"]), float(candidate["latitude"]))
    ra, dec = map(float, to_equatorial(direction))
    return Source(float(candidate["frequency"]), float(candidate["spindown"]), ra, dec, ref_time)
