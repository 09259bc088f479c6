from datetime import datetime

import astropy.units as u
import lal
import lalpulsar
import numpy as np
import pytest
from astropy.coordinates import BarycentricMeanEcliptic, SkyCoord, get_body_barycentric
from astropy.time import Time

from fhough.physics import coordinates
from fhough.physics.antenna import antenna_pattern
from fhough.physics.constants import MAX_DOPPLER, C
from fhough.physics.detectors import DETECTORS
from fhough.physics.motion import detector_state
from fhough.physics.timescales import gps_from_utc, utc_date

from support.lal import ephemeris

TIMES = np.sort(np.random.default_rng(0).integers(1126000000, 1400000000, 60)).astype(float)


def test_every_detector_of_lals_that_responds_is_known():
    responding = {d.frDetector.prefix for d in lal.CachedDetectors if np.any(d.response)}
    assert set(DETECTORS) == responding


@pytest.mark.parametrize("name", ["H1", "L1", "V1", "K1", "G1"])
def test_velocity_agrees_with_lal_to_2_metres_per_second(name):
    """From O1 to O3. This routine of LAL's strays from its own `Barycenter` as the years pass."""
    times = TIMES[TIMES < 1269363618]
    stamps = lalpulsar.CreateTimestampVector(len(times))
    for k, time in enumerate(times):
        stamps.data[k] = lal.LIGOTimeGPS(time)
    site = lal.cached_detector_by_prefix[name]
    states = lalpulsar.GetDetectorStates(stamps, site, ephemeris(), 0)
    expected = np.array([state.vDetector for state in states.data])
    velocity = detector_state(name, times).velocity
    assert np.linalg.norm(velocity - expected, axis=1).max() * C < 2
    assert np.linalg.norm(velocity, axis=1).max() < MAX_DOPPLER


def barycentred(name, ra, dec):
    """LAL's delay to the barycentre at each time, and its rate."""
    given = lalpulsar.BarycenterInput()
    given.site, given.alpha, given.delta = lal.cached_detector_by_prefix[name], ra, dec
    given.site.location = given.site.location / C
    found = []
    for time in TIMES:
        earth, emission = lalpulsar.EarthState(), lalpulsar.EmissionTime()
        given.tgps = lal.LIGOTimeGPS(time)
        lalpulsar.BarycenterEarth(earth, given.tgps, ephemeris())
        lalpulsar.Barycenter(emission, given, earth)
        found.append((emission.deltaT, emission.tDot))
    return np.transpose(found)


@pytest.mark.parametrize("name", DETECTORS)
def test_velocity_agrees_with_lals_barycentring_from_o1_to_o4(name):
    axes = [(0, 0), (np.pi / 2, 0), (0, np.pi / 2)]
    expected = [
        (barycentred(name, ra, dec)[1] - barycentred(name, ra + np.pi, -dec)[1]) / 2
        for ra, dec in axes
    ]
    assert np.linalg.norm(detector_state(name, TIMES).velocity.T - expected, axis=0).max() * C < 0.2


@pytest.mark.parametrize("name", DETECTORS)
def test_antenna_pattern_agrees_with_lal(name):
    random, arms = np.random.default_rng(1), detector_state(name, TIMES).arms
    response = lal.cached_detector_by_prefix[name].response
    for k, time in enumerate(TIMES):
        ra, dec, psi = random.uniform([0, -1.57, -2], [6.28, 1.57, 2])
        expected = lal.ComputeDetAMResponse(
            response, ra, dec, psi, lal.GreenwichMeanSiderealTime(time)
        )
        found = antenna_pattern(arms[[k]], coordinates.from_equatorial(ra, dec), psi)
        assert np.ravel(found) == pytest.approx(expected, abs=1e-2)


def test_arrival_time_agrees_with_lal_within_the_ephemeris_error():
    ra, dec = 2.1, 0.3
    expected = barycentred("L1", ra, dec)[0]
    delay = detector_state("L1", TIMES).delay(coordinates.from_equatorial(ra, dec))
    assert np.abs(delay - expected).max() < 45e-6  # ERFA's orbit is good to 13 km


def test_interpolated_orbit_is_astropys():
    earth = (
        get_body_barycentric("earth", Time(TIMES, format="gps").tt, "builtin").xyz.to_value(u.m).T
    )
    site = detector_state("V1", TIMES).position * C - earth
    assert np.linalg.norm(site, axis=1) == pytest.approx(
        np.linalg.norm(DETECTORS["V1"].position) * C, abs=20
    )


def test_ecliptic_coordinates_are_astropys():
    expected = SkyCoord(4.0, -0.7, unit="rad").transform_to(BarycentricMeanEcliptic())
    found = coordinates.to_ecliptic(coordinates.from_equatorial(4.0, -0.7))
    assert found == pytest.approx((expected.lon.rad, expected.lat.rad), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "gps"),
    [
        ("2015-09-14T09:50:45", 1126259462),
        ("2019-04-01T15:00", 1238166018),
        ("2019-04-01T17:00+02:00", 1238166018),
    ],
)
def test_utc_dates(text, gps):
    assert gps_from_utc(datetime.fromisoformat(text)) == gps
    assert utc_date(gps) == text[:10]
