"""Physical constants, in SI units."""

import math

C = 299_792_458.0
G = 6.67430e-11
PARSEC = 3.085677581491367e16
DAY = 86_400.0
YEAR = 365.25 * DAY
SIDEREAL_DAY = 86_164.0905

SOLAR_MASS_SECONDS = 4.925490948e-6
"""G M_sun / c^3."""

OBLIQUITY = math.radians(23.4392794)
"""Of the ecliptic at J2000, rad."""

ORBITAL_SPEED = 0.9937e-4
"""The Earth's mean orbital speed over c, which sets the sky grid."""

MAX_DOPPLER = 1.03e-4
"""No detector on Earth moves faster than this, over c."""
