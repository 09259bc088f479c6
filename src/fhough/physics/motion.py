"""A detector's motion about the solar system's barycentre, in ICRS axes.

The Earth's orbit and rotation come from ERFA, astropy's built-in ephemeris, so nothing is ever
downloaded. UT1 is taken as UTC, which misplaces a detector by 1 microsecond at most.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import erfa
import numpy as np

from fhough.arrays import Floats
from fhough.physics.constants import DAY, SIDEREAL_DAY, SOLAR_MASS_SECONDS, C
from fhough.physics.detectors import SITES
from fhough.physics.timescales import GPS_EPOCH_JD, terrestrial_days, utc_days

GOLDEN = 0.6180339887
"""Steps of this fill the numbers from 0 to 1 most evenly, once whole numbers are dropped."""

_STEP = DAY / 2  # cubic interpolation between nodes this far apart is good to a few metres
_PAGE = 32  # nodes computed at once


@dataclass(frozen=True)
class DetectorState:
    """A detector at n times."""

    times: Floats  # (n,) GPS s
    position: Floats  # (n, 3) light seconds
    velocity: Floats  # (n, 3) over c
    arms: Floats  # (n, 2, 3) unit vectors
    einstein: Floats  # (n,) TDB - TT, s
    from_sun: Floats  # (n, 3) the Earth's heliocentric position, au

    def delay(self, direction: Floats) -> Floats:
        """Arrival time at the barycentre less that at the detector (n,), s."""
        distance = np.sqrt(np.einsum("ij,ij->i", self.from_sun, self.from_sun))
        behind_sun = np.maximum(distance + self.from_sun @ direction, 1e-5)  # the Sun's limb
        shapiro = 2 * SOLAR_MASS_SECONDS * np.log(behind_sun)
        return np.asarray(self.position @ direction + self.einstein + shapiro)

    def doppler(self, direction: Floats) -> Floats:
        """Received over emitted frequency (n,)."""
        return 1 + self.velocity @ direction


def scattered(n: int) -> Floats:
    """n numbers from 0 to 1 at golden-ratio steps, so that they follow no period of the data."""
    return np.asarray(np.arange(1, n + 1) * GOLDEN % 1)


def sample_times(intervals: Sequence[tuple[float, float]], n: int) -> Floats:
    """n times in each dataset's interval, spread over the year and the day."""
    return np.concatenate([start + scattered(n) * (end - start) for start, end in intervals])


@functools.lru_cache(maxsize=512)
def _page(number: int) -> Floats:
    """Rows of position, velocity, heliocentric position, TDB - TT, spin lag, precession."""
    gps = (number * _PAGE + np.arange(_PAGE)) * _STEP
    days = terrestrial_days(gps)
    einstein = erfa.dtdb(GPS_EPOCH_JD, days, 0.0, 0.0, 0.0, 0.0)
    heliocentric, barycentric = erfa.epv00(GPS_EPOCH_JD, days + einstein / DAY)
    light_au = erfa.DAU / C
    return np.column_stack(
        [
            barycentric["p"] * light_au,
            barycentric["v"] * light_au / DAY,
            heliocentric["p"],
            einstein,
            utc_days(gps) - gps / DAY,
            erfa.c2i00b(GPS_EPOCH_JD, days).reshape(-1, 9),
        ]
    )


def detector_state(detector: str, times: Floats) -> DetectorState:
    """The state of a detector, such as "H1", at `times` (n,) in GPS seconds."""
    times = np.asarray(times, dtype=float)
    node = np.floor(times / _STEP).astype(int)
    first = node.min() // _PAGE
    table = np.concatenate([_page(k) for k in range(first, (node.max() + 1) // _PAGE + 1)])
    index = node - first * _PAGE
    before, after = table[index, :11], table[index + 1, :11]
    x = (times / _STEP - node)[:, None]

    # Cubic Hermite interpolation of the orbit; straight lines for the slow terms.
    chord = (after[:, :3] - before[:, :3]) / _STEP
    square = 3 * chord - 2 * before[:, 3:6] - after[:, 3:6]
    cube = before[:, 3:6] + after[:, 3:6] - 2 * chord
    position = before[:, :3] + _STEP * x * (before[:, 3:6] + x * (square + x * cube))
    velocity = before[:, 3:6] + x * (2 * square + 3 * x * cube)
    slow = before[:, 6:] + x * (after[:, 6:] - before[:, 6:])

    angle = erfa.era00(GPS_EPOCH_JD, times / DAY + slow[:, 4])
    cos, sin = np.cos(angle), np.sin(angle)
    precession = table[index, 11:].reshape(-1, 3, 3)

    def celestial(fixed: Floats) -> Floats:
        spun = [cos * fixed[0] - sin * fixed[1], sin * fixed[0] + cos * fixed[1], 0 * x[:, 0]]
        spun[2] += fixed[2]
        return np.asarray(np.einsum("nji,jn->ni", precession, spun))

    site = SITES[detector]
    return DetectorState(
        times=times,
        position=position + celestial(site.position),
        velocity=velocity + celestial(np.cross([0, 0, 2 * np.pi / SIDEREAL_DAY], site.position)),
        arms=np.stack([celestial(arm) for arm in site.arms], axis=1),
        einstein=slow[:, 3],
        from_sun=slow[:, :3],
    )
