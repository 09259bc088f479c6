"""Pulsar .par files, as used for hardware injections."""

import math
import re
from pathlib import Path

from fhough.errors import InputError
from fhough.inputs.text import parse_number, read_text
from fhough.physics.constants import DAY
from fhough.physics.source import Orbit, Source
from fhough.physics.timescales import gps_from_mjd

_ALIASES = {"RAJ": "RA", "DECJ": "DEC", "PSR": "PSRJ", "NAME": "PSRJ", "E": "ECC"}


class _Parameters:
    """The `KEY value` lines of a file."""

    def __init__(self, path: str | Path) -> None:
        self.path = path
        self.lines: dict[str, list[tuple[int, str]]] = {}
        for number, line in enumerate(read_text(path).split("\n"), start=1):
            entry = re.match(r"""[\s"]*(\w+)[\s,;="]+([^\s;"#]+)""", line)
            if entry:
                key = _ALIASES.get(entry[1].upper(), entry[1].upper())
                self.lines.setdefault(key, []).append((number, entry[2].rstrip(",")))

    def word(self, key: str) -> tuple[str, str]:
        """The value of a key, and the words that begin an error about it."""
        if key not in self.lines:
            raise InputError(f"{self.path}: has no {key}; add it")
        number, word = self.lines[key][-1]
        place = f"{self.path}, line {number}: {key} {word}"
        if word != self.lines[key][0][1]:
            raise InputError(f"{place} contradicts line {self.lines[key][0][0]}; keep one")
        return word, place

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self.lines:
            return default
        word, place = self.word(key)
        value = parse_number(word)
        if value is None:
            raise InputError(f"{place} is not a number; write it with a decimal point")
        return value

    def sexagesimal(self, key: str, limit: float) -> float:
        word, place = self.word(key)
        parts = re.fullmatch(r"([+-]?)(\d+):([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?", word)
        value = sum(float(parts[k + 2] or 0) / 60**k for k in range(3)) if parts else math.inf
        if value > limit:
            raise InputError(f"{place} is not an angle; write it as 11:53:29.4")
        return -value if word.startswith("-") else value


def read_pulsar(path: str | Path) -> Source:
    """The wave of a pulsar, which is at twice the rotation frequency and phase in the file."""
    par = _Parameters(path)
    return Source(
        frequency=2 * par.number("F0"),
        spindown=2 * par.number("F1", 0),
        spindown2=2 * par.number("F2", 0),
        ra=math.radians(15 * par.sexagesimal("RA", 24)),
        dec=math.radians(par.sexagesimal("DEC", 90)),
        ref_time=gps_from_mjd(par.number("PEPOCH")),
        h0=par.number("H0", 0),
        cos_iota=par.number("COSIOTA", math.cos(par.number("IOTA", math.pi / 2))),
        psi=par.number("PSI", 0),
        phase=2 * par.number("PHI0", 0),
        orbit=_orbit(par) if {"BINARY", "PB"} & par.lines.keys() else None,
        name=par.word("PSRJ")[0] if "PSRJ" in par.lines else Path(path).stem,
    )


def _orbit(par: _Parameters) -> Orbit:
    period = par.number("PB") * DAY
    if "TASC" in par.lines and "T0" not in par.lines:  # the ELL1 form, for near-circular orbits
        sin, cos = par.number("EPS1", 0), par.number("EPS2", 0)
        eccentricity, angle = math.hypot(sin, cos), math.atan2(sin, cos)
        time = gps_from_mjd(par.number("TASC")) + period * angle / (2 * math.pi)
    else:
        eccentricity, angle = par.number("ECC", 0), math.radians(par.number("OM", 0))
        time = gps_from_mjd(par.number("T0"))
    if period <= 0 or not 0 <= eccentricity < 1:
        raise InputError(f"{par.path}: PB must be positive and ECC below 1 for a closed orbit")
    return Orbit(period, par.number("A1"), eccentricity, angle, time)
