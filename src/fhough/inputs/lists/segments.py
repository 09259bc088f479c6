"""Lists of segments in GPS seconds: tables, and the segment database's XML and JSON."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.lists.flags import GPS_RANGE, read_flag
from fhough.inputs.lists.header import INDEX, OTHER
from fhough.inputs.lists.parts import Kind
from fhough.inputs.lists.rows import Row
from fhough.inputs.lists.table import Table, read_table
from fhough.inputs.text import Notes, counted, head_of
from fhough.sfdb.segments import union

_HOUR = 3600
_TIME = r"((gps|t|time|seg|segment) ?)?({})( ?(gps|time))*"


def _by_order(values: Floats, first: Row) -> Sequence[str]:
    indexed = values.shape[1] > 2 and values[0, 0] < 1e8 < values[0, 2]
    start, *others = values.T[int(indexed) :]
    if not 1 <= len(others) <= 3:
        raise first.refuse(
            f"has {counted(values.shape[1], 'number')}; a segment is `start end` in GPS seconds, "
            "and may have an index before it and a duration or LAL's columns after it"
        )
    roles = [INDEX] * int(indexed) + ["start", "end"]
    if len(others) == 1:
        return roles
    length, third = others[0] - start, others[1]
    if np.any(np.abs(third - length) <= 1):
        return [*roles, "duration"]
    counts = np.all((third % 1 == 0) & (third >= 0) & (third < length))
    if len(others) == 2 and counts:
        if set(third) == {0, 1}:
            return [*roles, "flag"]
        return [*roles, OTHER]  # LAL's number of SFTs
    hours = len(others) == 3 or np.any(np.abs(third - length / _HOUR) < 0.1)
    return [*roles, "hours" if hours else "duration"]


_KIND = Kind(
    {
        "start": _TIME.format("start|begin|from") + "|t ?0",
        "end": _TIME.format("end|stop|to"),
        "duration": r"duration|dur|length",
        "hours": r"hours",
        "start ns": r"start time ns",
        "end ns": r"end time ns",
        "detector": r"detector|ifos?",
        "flag": r"flag|active|state|status",
    },
    (("start", "end"), ("start", "duration")),
    _by_order,
)


def read_segments(path: str | Path, detector: str = "", notes: Notes | None = None) -> Floats:
    """Sorted, disjoint segments (n, 2), GPS s: those of `detector`, if the file names several."""
    named = str(path).lower().removesuffix(".gz").endswith((".json", ".xml"))
    if named or re.match(r"""<[?!a-zA-Z]|\{|\[\s*[\[{\]]""", head_of(path)):
        return union(read_flag(path, detector, notes or Notes()))
    table = read_table(path, _KIND, notes)
    start = _times(table, "start")
    end = _times(table, "end") if "end" in table.columns else start + table.values("duration")
    table.refuse_any(
        (end < start) | (end > GPS_RANGE[1]),
        lambda k: (
            f"the segment ends ({end[k]:.0f}) before it starts ({start[k]:.0f}) or after 2046"
        ),
    )
    for role in sorted({"duration", "hours"} & table.columns.keys()):
        _check_length(table, role, end - start)
    return union(np.column_stack([start, end])[_wanted(path, table, detector, notes or Notes())])


def _times(table: Table, role: str) -> Floats:
    values, words = table.values(role), table.words(role)
    table.refuse_any(
        (values <= GPS_RANGE[0]) | (values >= GPS_RANGE[1]),
        lambda k: f"{words[k]} is not a GPS time in seconds; correct it, or name the columns",
    )
    rounded = [
        "e" in word.lower() and len(re.sub(r"\D", "", word.lower().split("e")[0])) < 9
        for word in words
    ]
    table.refuse_any(
        np.array(rounded),
        lambda k: f"{words[k]} has been rounded; save GPS times with all their digits",
    )
    return values + 1e-9 * table.values(f"{role} ns") if f"{role} ns" in table.columns else values


def _check_length(table: Table, role: str, length: Floats) -> None:
    """A length that is not end - start, to the digits written, shows a slip in one of the three."""
    words, unit = table.words(role), _HOUR if role == "hours" else table.units.get(role, 1.0)
    stated = table.values(role) / table.units.get(role, 1.0)
    decimals = np.array([len(re.split("[.,]", word + ".")[1]) for word in words])
    table.refuse_any(
        np.abs(stated * unit - length) > np.maximum(unit * 0.1**decimals, 1),
        lambda k: f"the duration {words[k]} is not end - start ({length[k] / unit:g}); correct it",
    )


def _wanted(path: str | Path, table: Table, detector: str, notes: Notes) -> list[bool]:
    """Which rows are for the detector."""
    wanted = [True] * len(table.rows)
    if "detector" in table.columns and detector:
        named = [detector in word.upper() for word in table.words("detector")]
        if not any(named):
            notes.warnings.append(f"{path}: no row names {detector}, so all are used")
        elif not all(named):
            wanted = named
            notes.read.append(f"{Path(path).name}: {sum(named):,} of them are for {detector}")
    if "flag" in table.columns:
        flags = {word for word, ours in zip(table.words("flag"), wanted, strict=True) if ours}
        if len(flags) > 1:
            raise InputError(
                f"{path}: has rows of several flags ({', '.join(sorted(flags)[:4])}); "
                "keep only the times to use"
            )
    return wanted
