"""What the Gravitational Wave Open Science Center holds, through its own client."""

import os
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import requests
from gwosc.api import DEFAULT_URL, v2
from gwosc.timeline import get_segments

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.remote.transfer import NotFoundError, patiently
from fhough.inputs.strain.flags import CATEGORY_1, Quality
from fhough.physics.timescales import utc_date
from fhough.sfdb.segments import intersection, union

ATTEMPTS = 5
"""Of a request that somebody waits for."""

_PAGE = 500  # rows asked for at once


class Run(NamedTuple):
    """An observing run, or a part of one."""

    name: str
    start: int  # GPS s
    end: int
    detectors: list[str]


def _rows(fetch: Callable[..., Iterable[Any]], *arguments: Any, **named: Any) -> list[Any]:
    """All pages of an answer. The client waits for a busy server, but not for a lost connection."""
    host = os.environ.get("GWOSC_SERVER_URL", DEFAULT_URL)

    def ask() -> list[Any]:
        with warnings.catch_warnings(action="ignore"), requests.Session() as session:
            return list(fetch(*arguments, **named, host=host, session=session, pagesize=_PAGE))

    try:
        return patiently(host, ask, ATTEMPTS)
    except (KeyError, TypeError) as error:
        raise InputError(f"{host}: does not answer as GWOSC does ({error!r})") from None


def runs_of(name: str | None, times: tuple[float, float], detector: str = "") -> list[Run]:
    """The runs within `times` (GPS s), the longest first. A `name` such as O3 takes O3a and O3b."""
    every = [
        Run(row["name"], row["gps_start"], row["gps_end"], row["detectors"])
        for row in _rows(v2.fetch_runs)
    ]
    found = [
        run
        for run in every
        if not name or re.fullmatch(rf"(?i){re.escape(name)}[a-z]?", run.name)
        if run.start < times[1] and run.end > times[0] and detector in ("", *run.detectors)
    ]
    if not found:
        held = "; ".join(
            f"{run.name} ({' '.join(run.detectors)}, {utc_date(run.start)} to {utc_date(run.end)})"
            for run in sorted(every, key=lambda run: run.start)
        )
        wanted = f"run {name}" if name else "run"
        wanted += f" of {detector}" * bool(detector)
        raise InputError(f"GWOSC has no {wanted} in the times given. It has {held}")
    return sorted(found, key=lambda run: run.start - run.end)


def addresses_in(run: Run, detector: str, times: tuple[int, int], rate: int) -> list[str]:
    """Those of its HDF5 files at a sample `rate` (Hz)."""
    rows = _rows(v2.fetch_run_strain_files, run.name, detector, *times, sample_rate=rate)
    return [row["hdf5_url"] for row in rows]


def good_times(detector: str, times: tuple[int, int], quality: Quality) -> tuple[Floats, list[str]]:
    """The segments (n, 2), GPS s, that pass some flags, and the names of those."""

    def passing(flag: str) -> Floats:
        try:
            rows = _rows(get_segments, f"{detector}_{flag}", *times)
        except NotFoundError:
            if flag == "DATA":
                raise
            rows = []
        return union(np.array(rows))

    found = {flag.upper(): passing(flag.upper()) for flag in {"DATA", *(quality or ())}}
    for flag in CATEGORY_1 if quality is None else ():
        if len(segments := passing(flag)):
            found[flag] = segments
            break
    good: Floats = np.array([times], float)
    for flag, segments in found.items():
        if not len(segments) and flag != "DATA" and len(found["DATA"]):
            raise InputError(f"GWOSC has no time that passes {detector}_{flag}; correct `quality`")
        good = intersection(good, segments)
    return good, sorted(found, key=lambda flag: (flag != "DATA", flag))
