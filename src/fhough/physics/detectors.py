"""Where the detectors are and how their arms point."""

import functools
from dataclasses import dataclass, replace

import erfa
import numpy as np

from fhough.arrays import Floats
from fhough.physics.constants import C


@dataclass(frozen=True)
class Detector:
    """A site on the WGS 84 ellipsoid. Angles are in degrees, azimuths from north to east."""

    latitude: float
    longitude: float
    elevation: float  # m
    azimuths: tuple[float, ...]  # of the x and y arms, or of a bar
    altitudes: tuple[float, ...]

    @property
    def is_bar(self) -> bool:
        """Whether it is a resonant bar."""
        return len(self.azimuths) == 1

    @property
    def position(self) -> Floats:
        """Earth-fixed position (3,), light seconds."""
        angles = np.radians([self.longitude, self.latitude])
        return np.asarray(erfa.gd2gc(erfa.WGS84, *angles, self.elevation) / C)

    @property
    def arms(self) -> Floats:
        """Earth-fixed unit vectors (2, 3) along the x and y arms.

        A bar responds as an x arm of length sqrt(2) alone.
        """
        lat, lon = np.radians([self.latitude, self.longitude])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        azimuth = np.radians(self.azimuths)[:, None]
        altitude = np.radians(self.altitudes)[:, None]
        level = np.cos(azimuth) * np.cross(up, east) + np.sin(azimuth) * east
        arms = np.cos(altitude) * level + np.sin(altitude) * up
        return np.asarray(arms * [[np.sqrt(2)], [0]] if self.is_bar else arms)


DETECTORS = {
    "H1": Detector(46.4551467, -119.4076571, 142.554, (324.0006, 234.0006), (-0.0355, 0.0007)),
    "L1": Detector(30.5628943, -90.7742404, -6.574, (252.2835, 162.2835), (-0.0179, -0.0350)),
    "V1": Detector(43.6314145, 10.5044966, 51.884, (19.4326, 289.4326), (0.0, 0.0)),
    "K1": Detector(36.4118603, 137.3059560, 414.181, (60.3962, 330.3964), (0.1800, -0.2078)),
    "G1": Detector(52.2451467, 9.8071928, 114.425, (68.3883, 334.0569), (0.0, 0.0)),
    "H2": Detector(46.4551467, -119.4076571, 142.554, (324.0006, 234.0006), (-0.0355, 0.0007)),
    "V0": Detector(43.6314145, 10.5044966, 51.884, (19.4326, 289.4326), (0.0, 0.0)),
    "I1": Detector(19.613306, 77.030861, 440.0, (332.3844, 242.3835), (0.0, 0.0)),
    "T1": Detector(35.6765556, 139.5360556, 90.0, (270.0, 180.0), (0.0, 0.0)),
    "C1": Detector(34.17, -118.13, 0.0, (180.0, 90.0), (0.0, 0.0)),
    "E1": Detector(43.6314145, 10.5044966, 51.884, (19.4326, 319.4326), (0.0, 0.0)),
    "E2": Detector(43.7162833, 10.5457803, 59.735, (259.4611, 199.4611), (-0.0449, -0.09)),
    "E3": Detector(43.6997565, 10.4238193, 59.727, (139.3769, 79.3769), (-0.0899, -0.0448)),
    "A1": Detector(30.4125306, -91.1788239, 0.0, (320.0,), (0.0,)),
    "B1": Detector(-31.9333333, 115.8166667, 0.0, (0.0,), (0.0,)),
    "N1": Detector(41.8238889, 12.6725, 0.0, (44.0,), (0.0,)),
    "O1": Detector(45.3533333, 11.9483333, 0.0, (44.0,), (0.0,)),
    "X1": Detector(46.45, 6.2, 0.0, (39.0,), (0.0,)),
}
"""By LALSuite's names. Its U1 and E0 have no arms, and so are left out."""

_MIRROR = -16.0  # degrees of longitude; it moves each of H1, L1, V1 and K1 by over 50


def misplaced(detector: str) -> str:
    """Its name on the false Earth, which is the true one mirrored in a meridian.

    Distances and latitudes are the same there, and so is a search's grid. But no star of the true
    sky has the daily Doppler shifts, antenna patterns and phases that such detectors would see.
    """
    return f"false {detector}"


def _mirrored(site: Detector) -> Detector:
    azimuths = tuple(-each for each in site.azimuths)
    return replace(site, longitude=2 * _MIRROR - site.longitude, azimuths=azimuths)


SITES = DETECTORS | {misplaced(name): _mirrored(site) for name, site in DETECTORS.items()}


@functools.cache
def longest_baseline(detectors: frozenset[str]) -> float:
    """The largest distance between these detectors, in light seconds."""
    sites = np.array([DETECTORS[name].position for name in detectors])
    return float(np.linalg.norm(sites - sites[:, None], axis=-1).max())
