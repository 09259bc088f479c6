"""GPS seconds and the other time scales, from astropy's ERFA with its built-in leap seconds."""

from datetime import UTC, datetime

import erfa
import numpy as np

from fhough.arrays import Floats
from fhough.physics.constants import DAY

GPS_EPOCH_JD = 2444244.5
GPS_LIMIT = 2.0**31  # s; the field's formats count no further

TCB_RATE = 1 / (1 - erfa.ELB)
"""Seconds of TCB in one of TDB."""

_GPS_EPOCH_MJD = 44244
_TAI_MINUS_GPS = 19.0
_TT_MINUS_GPS = 51.184


def terrestrial_days(gps: Floats) -> Floats:
    """Julian date in TT, less `GPS_EPOCH_JD`."""
    return (gps + _TT_MINUS_GPS) / DAY


def utc_days(gps: Floats) -> Floats:
    """Julian date in UTC, less `GPS_EPOCH_JD`."""
    # The bare ufunc does not warn of years whose leap seconds cannot yet be known.
    whole, days, _ = erfa.ufunc.taiutc(GPS_EPOCH_JD, (gps + _TAI_MINUS_GPS) / DAY)
    return np.asarray(whole - GPS_EPOCH_JD + days)


def gps_from_mjd(mjd: float) -> float:
    """Barycentric GPS seconds for a modified Julian date in TDB."""
    return (mjd - _GPS_EPOCH_MJD) * DAY - _TT_MINUS_GPS


def tdb_from_tcb(mjd: float) -> float:
    """A modified Julian date in TDB, from one in TCB."""
    whole, days = erfa.tcbtdb(erfa.DJM0, mjd)
    return float(whole - erfa.DJM0 + days)


def gps_from_utc(moment: datetime) -> float:
    """GPS seconds of a date, which is in UTC unless it has a time zone."""
    utc = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    tai_minus_utc, _ = erfa.ufunc.dat(utc.year, utc.month, utc.day, 0.0)
    elapsed = (utc - datetime(1980, 1, 6, tzinfo=UTC)).total_seconds()
    return elapsed + float(tai_minus_utc) - _TAI_MINUS_GPS


def utc_date(gps: float) -> str:
    """The UTC day of a GPS time, as 2019-04-01."""
    year, month, day, _ = erfa.jd2cal(GPS_EPOCH_JD, utc_days(np.array(gps)))
    return f"{year}-{month:02d}-{day:02d}"
