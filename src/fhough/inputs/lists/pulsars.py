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
_ALIASES |= {"PSR": "PSRJ", "NAME": "PSRJ", "FB": "FB0", "P": "P0", "PDOT": "P1"}
_UNUSED = r"F[3-9]|F1\d|FB[1-9]|P2|PBDOT|OMDOT|XDOT|A1DOT|GLF[012]D?_\d+|PB_\d"
_JD_OF_MJD = 2_400_000.5


def _parameters(path: str | Path, lines: Iterable[tuple[int, str]]) -> Parameters:
    par = Parameters(path)
    for number, line in lines:
        entry = re.match(r"""[\s,;"']*(\w+)[\s,;=:"']*([^\s;"'#]*)""", line)
        if entry:
            par.add(_ALIASES.get(entry[1].upper(), entry[1].upper()), number, entry[2].rstrip(","))
    return par


def _in_tcb(par: Parameters) -> bool:
    if "UNITS" not in par:
        return par.number("EPHVER", 2) >= 5  # TEMPO2's files are in TCB unless they say otherwise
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
        ra, dec = 15 * par.sexagesimal("RA", 0, 24), par.sexagesimal("DEC", -90, 90)
        return math.radians(ra), math.radians(dec)
    angles = par.number("ELONG", within=(-360, 360)), par.number("ELAT", within=(-90, 90))
    found = to_equatorial(from_ecliptic(*map(math.radians, angles)))
    return float(found[0]), float(found[1])


def _rotation(par: Parameters) -> tuple[float, float]:
    """Hz and Hz/s."""
    if "F0" in par or "P0" not in par:
        return par.number("F0", within=(1e-6, 1e5)), par.number("F1", 0, (-1, 1))
    period, slowing = par.number("P0", within=(1e-5, 1e6)), par.number("P1", 0)
    slowing *= 1e-15 if abs(slowing) > 1e-7 else 1  # TEMPO's unit
    return 1 / period, -slowing / period**2


def _orbit(par: Parameters, rate: float) -> Orbit:
    if "FB0" in par and "PB" not in par:
        period = 1 / par.number("FB0", within=(1e-12, 1))
    else:
        period = par.number("PB", within=(0, 1e7)) * DAY
    period /= rate
    if "TASC" in par and "T0" not in par:  # the ELL1 form, for near-circular orbits
        sin, cos = par.number("EPS1", 0), par.number("EPS2", 0)
        eccentricity, angle = math.hypot(sin, cos), math.atan2(sin, cos)
        time = _epoch(par, "TASC") + period * angle / (2 * math.pi)
    else:
        eccentricity, angle = par.number("ECC", 0), math.radians(par.number("OM", 0))
        time = _epoch(par, "T0")
    radius = par.number("A1", within=(0, 1e6)) / rate
    return par.checked(Orbit(period, radius, eccentricity, angle, time))


def read_pulsar(path: str | Path, lines: Iterable[tuple[int, str]], notes: Notes) -> Source:
    """The wave of a pulsar, which is at twice the rotation frequency and phase in the file."""
    par = _parameters(path, lines)
    rate = TCB_RATE if _in_tcb(par) else 1.0
    (frequency, spindown), (ra, dec) = _rotation(par), _position(par)
    binary = "BINARY" in par or "PB" in par or "FB0" in par or par.number("A1", 0)
    par.note_unused(_UNUSED, notes)
    return Source(
        frequency=2 * frequency * rate,
        spindown=2 * spindown * rate**2,
        spindown2=2 * par.number("F2", 0, (-1, 1)) * rate**3,
        ra=ra,
        dec=dec,
        ref_time=_epoch(par, "PEPOCH"),
        h0=par.number("H0", 0),
        cos_iota=par.number("COSIOTA", math.cos(par.number("IOTA", math.pi / 2)), (-1, 1)),
        psi=par.number("PSI", 0),
        phase=2 * par.number("PHI0", 0),
        orbit=_orbit(par, rate) if binary else None,
        name=par.word("PSRJ") if "PSRJ" in par else Path(path).stem,
    )
