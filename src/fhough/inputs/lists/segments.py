"""Lists of segments in GPS seconds: tables, and the segment database's XML and JSON."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.lists.flags import GPS_RANGE, read_flag
from fhough.inputs.lists.header import OTHER, Kind
from fhough.inputs.lists.table import Table, read_table
from fhough.inputs.text import Notes, head_of
from fhough.sfdb.segments import union

_TIME = r"((gps|t|time|seg|segment) ?)?({})( ?(gps|time))*"


def _by_order(values: Floats) -> Sequence[str]:
    indexed = int(values.shape[1] > 2 and values[0, 0] < 1e8 < values[0, 2])
    (start, *others), roles = values.T[indexed:], [OTHER] * indexed + ["start", "end"]
    if not 1 <= len(others) <= 3:
        raise ValueError("give `start end` in GPS seconds, and at most a duration or LAL's columns")
    if len(others) == 1:
        return roles
    length, third = others[0] - start, others[1]
    if np.any(np.abs(third - length) <= 1):
        return [*roles, "duration"]
    if len(others) == 2 and np.all((third % 1 == 0) & (third >= 0) & (third < length)):
        return [*roles, "flag" if set(third) == {0, 1} else OTHER]  # LAL's number of SFTs
    hours = len(others) == 3 or np.any(np.abs(third - length / 3600) < 0.1)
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
    dict.fromkeys(("start", "end", "duration"), "s"),
)


def read_segments(path: str | Path, detector: str = "", notes: Notes | None = None) -> Floats:
    """Sorted, disjoint segments (n, 2), GPS s: those of `detector`, if the file names several."""
    notes, name = notes or Notes(), str(path).lower().removesuffix(".gz")
    if name.endswith((".json", ".xml")) or re.match(r"<[?!a-zA-Z]|\{|\[\s*[\[{\]]", head_of(path)):
        return union(read_flag(path, detector, notes))
    table = read_table(path, _KIND, notes)
    start = _times(table, "start")
    end = _times(table, "end") if "end" in table.columns else start + table.values("duration")
    table.refuse_any(
        (end < start) | (end > GPS_RANGE[1]),
        lambda k: f"the segment ends ({end[k]:.0f}) before it starts, or after 2046",
    )
    for role in sorted({"duration", "hours"} & table.columns.keys()):
        _check_length(table, role, end - start)
    ours = np.ones(len(start), bool)
    if "detector" in table.columns:
        ours = np.array([detector in word.upper() for word in table.words("detector")])
        notes.read[-1] += f", {ours.sum():,} of them for {detector}"
        notes.warnings += [f"{path}: no row names {detector}, so all are used"] * (not ours.any())
        ours |= not ours.any()
    if "flag" in table.columns:
        flags, remedy = np.array(table.words("flag")), "keep only the times to use"
        table.refuse_any(ours & (flags != flags[ours][0]), lambda _: f"has several flags; {remedy}")
    return union(np.column_stack([start, end])[ours])


def _times(table: Table, role: str) -> Floats:
    values, words = table.values(role), table.words(role)
    table.refuse_any(
        (values <= GPS_RANGE[0]) | (values >= GPS_RANGE[1]),
        lambda k: f"{words[k]} is not a GPS time in seconds; correct it, or name the columns",
    )
    table.refuse_any(
        np.array([bool(re.match(r"[\d.,]{1,9}[eE]", word)) for word in words]),
        lambda k: f"{words[k]} has been rounded; save GPS times with all their digits",
    )
    return values + 1e-9 * table.values(f"{role} ns") if f"{role} ns" in table.columns else values


def _check_length(table: Table, role: str, length: Floats) -> None:
    """A length that is not end - start, to the digits written, shows a slip in one of the three."""
    words, to_seconds = table.words(role), 3600 if role == "hours" else 1
    digit = 0.1 ** np.array([len(re.split("[.,]", word + ".")[1]) for word in words])
    allowed = np.maximum(digit * to_seconds * table.factors[role], 1)
    table.refuse_any(
        np.abs(table.values(role) * to_seconds - length) > allowed,
        lambda k: f"the duration {words[k]} is not end - start ({length[k]:g} s); correct it",
    )
