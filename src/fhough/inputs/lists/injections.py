"""Files of injected sources: LAL's, with `key = value` lines in sections, and .par files."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from fhough.errors import InputError
from fhough.inputs.lists.parameters import GPS_EPOCHS, MJD_EPOCHS, Parameters
from fhough.inputs.lists.pulsars import read_pulsar
from fhough.inputs.text import Notes, numbered_lines, parse_number, read_text
from fhough.physics.source import Orbit, Source
from fhough.physics.timescales import gps_from_mjd

MOST_MEGABYTES = 10

_NAMES = "Alpha Delta Freq refTime h0 cosi aPlus aCross psi phi0 f1dot f2dot orbitasini orbitPeriod"
_KEYS = {key.lower(): key for key in [*_NAMES.split(), "orbitEcc", "orbitArgp", "orbitTp"]}
_LEFT_OUT = re.compile(r"(?i)f[3-6]dot|transient(WindowType|StartTime|Tau|TauDays)")
_LAL_KEY = re.compile(r"""(?:^|[{;])[ \t"]*(?:freq|alpha)[ \t"]*=""", re.IGNORECASE | re.MULTILINE)


def _sections(path: str | Path, lines: Iterable[tuple[int, str]]) -> list[Parameters]:
    sections = [Parameters(path)]
    for number, line in lines:
        for part in re.split("[#%]", line, maxsplit=1)[0].split(";"):
            part = part.strip(" \t{}\"',")
            if heading := re.fullmatch(r"\[(.+)\]", part):
                sections.append(Parameters(path, heading[1].strip()))
            elif part:
                key, _, word = (each.strip(" \t\"'") for each in part.partition("="))
                if key.lower() not in _KEYS and not _LEFT_OUT.fullmatch(key):
                    fault = "is not a key of LAL's injections; correct it or start the line with #"
                    raise InputError(f"{path}, line {number}: {key[:40]!r} {fault}")
                sections[-1].add(_KEYS.get(key.lower(), key), number, word)
    return sections if sections[0] else sections[1:]


def _epoch(par: Parameters, key: str) -> float:
    word = par.word(key).upper()
    value = parse_number(word.removesuffix("MJD").removesuffix("GPS").strip()) or 0
    least, most = MJD_EPOCHS if word.endswith("MJD") else GPS_EPOCHS
    if not least < value < most:
        raise par.refuse(key, "is not a time; give GPS seconds, or an MJD as 58596.5MJD")
    return gps_from_mjd(value) if word.endswith("MJD") else value


def _amplitude(par: Parameters) -> tuple[float, float]:
    """h0 and cos iota."""
    if "aPlus" not in par and "aCross" not in par:
        return par.number("h0", 0), par.number("cosi", 0, -1, 1)
    plus = par.number("aPlus", None, 0, 1e12)
    if "h0" in par:
        raise par.refuse("h0", "and aPlus both give the amplitude; keep one")
    cross = par.number("aCross", None, -plus, plus)
    h0 = plus + math.sqrt(plus**2 - cross**2)
    return h0, cross / h0 if h0 else 0.0


def _orbit(par: Parameters) -> Orbit | None:
    radius = par.number("orbitasini", 0, 0, 1e6)
    if not radius:
        return None
    shape = par.number("orbitEcc", 0), par.number("orbitArgp", 0)
    return par.checked(Orbit(par.number("orbitPeriod"), radius, *shape, _epoch(par, "orbitTp")))


def _source(par: Parameters) -> Source:
    """LAL's frequency and phase are the wave's own."""
    spindowns = par.number("f1dot", 0, -1, 1), par.number("f2dot", 0, -1, 1)
    h0, cos_iota = _amplitude(par)
    return Source(
        frequency=par.number("Freq", None, 1e-6, 1e5),
        spindown=spindowns[0],
        spindown2=spindowns[1],
        ra=par.angle("Alpha", "ra"),
        dec=par.angle("Delta", "dec"),
        # A steady frequency has the same track from any epoch.
        ref_time=_epoch(par, "refTime") if "refTime" in par or any(spindowns) else 1e9,
        h0=h0,
        cos_iota=cos_iota,
        psi=par.number("psi", 0),
        phase=par.number("phi0", 0),
        orbit=_orbit(par),
        name=":".join(filter(None, [Path(par.path).stem, par.section])),
    )


def read_injections(path: str | Path, notes: Notes | None = None) -> list[Source]:
    """The waves of the sources in a file of either kind."""
    text = read_text(path, MOST_MEGABYTES)
    lines, notes = numbered_lines(path, text), notes or Notes()
    if not _LAL_KEY.search(text) or re.search(r"^[ \t]*PEPOCH", text, re.I | re.M):
        return [read_pulsar(path, lines, notes)]
    sources = list(map(_source, sections := _sections(path, lines)))
    for section in sections:
        section.note_unused("", notes)
    return sources
