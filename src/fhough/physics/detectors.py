"""Where the detectors are and how their arms point."""

from dataclasses import dataclass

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
    azimuths: tuple[float, float]  # of the x and y arms
    altitudes: tuple[float, float]

    @property
    def position(self) -> Floats:
        """Earth-fixed position (3,), light seconds."""
        angles = np.radians([self.longitude, self.latitude])
        return np.asarray(erfa.gd2gc(erfa.WGS84, *angles, self.elevation) / C)

    @property
    def arms(self) -> Floats:
        """Earth-fixed unit vectors (2, 3) along the x and y arms."""
        lat, lon = np.radians([self.latitude, self.longitude])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        azimuth = np.radians(self.azimuths)[:, None]
        altitude = np.radians(self.altitudes)[:, None]
        level = np.cos(azimuth) * np.cross(up, east) + np.sin(azimuth) * east
        return np.asarray(np.cos(altitude) * level + np.sin(altitude) * up)


DETECTORS = {
    "H1": Detector(46.4551467, -119.4076571, 142.554, (324.0006, 234.0006), (-0.0355, 0.0007)),
    "L1": Detector(30.5628943, -90.7742404, -6.574, (252.2835, 162.2835), (-0.0179, -0.0350)),
    "V1": Detector(43.6314145, 10.5044966, 51.884, (19.4326, 289.4326), (0.0, 0.0)),
    "K1": Detector(36.4118603, 137.3059560, 414.181, (60.3962, 330.3964), (0.1800, -0.2078)),
    "G1": Detector(52.2451467, 9.8071928, 114.425, (68.3883, 334.0569), (0.0, 0.0)),
}
