"""Pulsar .par files, as TEMPO, TEMPO2 and PINT write them."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from fhough.inputs.lists.parameters import GPS_EPOCHS, MJD_EPOCHS, Parameters
from fhough.inputs.text import Notes
from fhough.physics.constants import DAY
from fhough.physics.coordinates import from_ecliptic, to_equatorial
from fhough.physics.source import Orbit, Source
from fhough.physics.timescales import TCB_RATE, gps_from_mjd, tdb_from_tcb

_ALIASES = {"RAJ": "RA", "DECJ": "DEC", "LAMBDA": "ELONG", "BETA": "ELAT", "E": "ECC"}
_ALIASES |= {"FB": "FB0", "P": "P0", "PDOT": "P1", "X": "A1"}
_NAMES = ("PSRJ", "PSRB", "PSR", "NAME")
# Keys of the radio pulses, of the fit and the clocks, and of delays too small to move a track.
_HARMLESS = (
    r"C|PSR[JB]?|NAME|BINARY|EPHVER|(POS|DM)EPOCH|PM\w*|PX|DIST|M2|SINI|GAMMA|H[34]|STIG\w*|K(IN|OM)"
    r"|(DM|FD[\dJ]|SW|TN|T2|TZR|RN|JUMP|EFAC|EQUAD|ECORR|CHI2|CLK|CLOCK|EPHEM|NE_SW|SOLARN)\w*"
    r"|START|FINISH|NTOA|TRES|MODE|NITS|NPRNT|INFO|ECL|RM|TIMEEPH|DILATEFREQ|PLANET_\w+|CORRECT_\w+"
)
_JD_OF_MJD = 2_400_000.5


def _in_tcb(par: Parameters) -> bool:
    if "UNITS" not in par:
        # TEMPO2's files are in TCB. Hardware injections were made in TDB, by Makefakedata.
        return par.number("EPHVER", 2) >= 5
    if par.word("UNITS").upper() not in ("TDB", "TCB", "SI"):
        raise par.refuse("UNITS", "is not a time scale of pulsar timing; use TDB or TCB")
    return par.word("UNITS").upper() != "TDB"


def _epoch(par: Parameters, key: str) -> float:
    """Barycentric GPS seconds. An MJD, a Julian date and a GPS time are told apart by size."""
    value = par.number(key)
    if GPS_EPOCHS[0] < value < GPS_EPOCHS[1]:
        return value
    mjd = value - _JD_OF_MJD if value > _JD_OF_MJD else value
    if not MJD_EPOCHS[0] < mjd < MJD_EPOCHS[1]:
        raise par.refuse(key, "is not an MJD, a Julian date or a GPS time; give an MJD, as 58596.5")
    return gps_from_mjd(tdb_from_tcb(mjd) if _in_tcb(par) else mjd)


def _position(par: Parameters) -> tuple[float, float]:
    if "RA" in par or not ("ELONG" in par or "ELAT" in par):
        if bare := [key for key in ("RA", "DEC") if ":" not in par.word(key)]:
            raise par.refuse(bare[0], "is not an angle; write it as 11:53:29.4")
        return par.angle("RA", "ra"), par.angle("DEC", "dec")
    angles = par.number("ELONG", None, -360, 360), par.number("ELAT", None, -90, 90)
    found = to_equatorial(from_ecliptic(*map(math.radians, angles)))
    return float(found[0]), float(found[1])


def _rotation(par: Parameters) -> tuple[float, float]:
    """Hz and Hz/s. Each may be given by the period, whatever the other is."""
    if "F0" in par or "P0" not in par:
        frequency = par.number("F0", None, 1e-6, 1e5)
    else:
        frequency = 1 / par.number("P0", None, 1e-5, 1e6)
    if "F1" in par:
        return frequency, par.number("F1", None, -1, 1)
    slowing = par.number("P1", 0)
    slowing *= 1e-15 if abs(slowing) > 1e-7 else 1  # TEMPO's unit
    return frequency, 0.0 - slowing * frequency**2


def _orbit(par: Parameters, rate: float) -> Orbit:
    if "FB0" in par and "PB" not in par:
        period = 1 / par.number("FB0", None, 1e-12, 1)
    else:
        period = par.number("PB", None, 0, 1e7) * DAY
    period /= rate
    if "ECC" in par or not ("EPS1" in par or "EPS2" in par):
        eccentricity, angle = par.number("ECC", 0), math.radians(par.number("OM", 0))
    else:  # the ELL1 form, for near-circular orbits
        sin, cos = par.number("EPS1", 0), par.number("EPS2", 0)
        eccentricity, angle = math.hypot(sin, cos), math.atan2(sin, cos)
    if "TASC" in par and "T0" not in par:
        time = _epoch(par, "TASC") + period * angle / (2 * math.pi)
    else:
        time = _epoch(par, "T0")
    radius = par.number("A1", None, 0, 1e6) / rate
    return par.checked(Orbit(period, radius, eccentricity, angle, time))


def read_pulsar(path: str | Path, lines: Iterable[tuple[int, str]], notes: Notes) -> Source:
    """The wave of a pulsar, which is at twice the rotation frequency and phase in the file."""
    par = Parameters(path)
    for number, line in lines:
        if entry := re.match(r"""[\s,;"']*(\w+)[\s,;=:"']*([^\s;"'#]*)""", line):
            par.add(_ALIASES.get(entry[1].upper(), entry[1].upper()), number, entry[2].rstrip(","))
    rate = TCB_RATE if _in_tcb(par) else 1.0
    (frequency, spindown), (ra, dec) = _rotation(par), _position(par)
    binary = "BINARY" in par or "PB" in par or "FB0" in par or par.number("A1", 0)
    source = Source(
        frequency=2 * frequency * rate,
        spindown=2 * spindown * rate**2,
        spindown2=2 * par.number("F2", 0, -1, 1) * rate**3,
        ra=ra,
        dec=dec,
        ref_time=_epoch(par, "PEPOCH"),
        h0=par.number("H0", 0),
        cos_iota=par.number("COSIOTA", math.cos(par.number("IOTA", math.pi / 2)), -1, 1),
        psi=par.number("PSI", 0),
        phase=2 * par.number("PHI0", 0),
        orbit=_orbit(par, rate) if binary else None,
        name=next((par.word(key) for key in _NAMES if key in par), Path(path).stem),
    )
    par.note_unused(_HARMLESS, notes)
    taken = f"{Path(path).name}: has no UNITS, and is read in {'TDB' if rate == 1 else 'TCB'}"
    notes.read += [taken] * ("UNITS" not in par)
    return source
