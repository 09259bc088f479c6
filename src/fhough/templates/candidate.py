"""The record of a first-level candidate."""

from collections.abc import Sequence

import numpy as np

from fhough.arrays import Array, Floats
from fhough.physics.coordinates import from_ecliptic, to_ecliptic, to_equatorial
from fhough.physics.parameters import HIGHER_AXES, named, set_spins, spins_of
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.templates.grid import SearchGrid

CANDIDATE = np.dtype(
    [
        ("frequency", "f8"),  # Hz at the reference time
        ("spindown", "f4"),  # Hz/s
        ("longitude", "f4"),  # ecliptic, rad
        ("latitude", "f4"),
        ("cr", "f4"),  # its latest score: by the transform's statistic, or by the second stage
        ("order", "u1"),  # 1 for a sub-band's best, 2 for any other
        ("second_search", "?"),  # found with the automatic vetoes off
        *[(axis.name, "f4") for axis in HIGHER_AXES],
    ]
)


def directions_of(candidates: Array) -> Floats:
    """ICRS unit vectors (n, 3)."""
    return from_ecliptic(*(candidates[name].astype(float) for name in ("longitude", "latitude")))


def as_source(candidate: np.void, grid: SearchGrid) -> Source:
    """The track of one candidate of a grid."""
    direction = from_ecliptic(float(candidate["longitude"]), float(candidate["latitude"]))
    ra, dec = map(float, to_equatorial(direction))
    if (region := grid.settings.sky) and grid.settings.directed:
        ra, dec = region.ra, region.dec  # single precision is not exact enough
    return Source(**named(spins_of(candidate)), ra=ra, dec=dec, ref_time=grid.ref_time)


def as_candidates(sources: Sequence[Source]) -> Array:
    """The inverse of `as_source`, for sources at the grid's reference time."""
    found = np.zeros(len(sources), CANDIDATE)
    set_spins(found, np.array([spins_of(source) for source in sources]))
    directions = np.array([direction_of(source) for source in sources])
    found["longitude"], found["latitude"] = to_ecliptic(directions)
    return found
