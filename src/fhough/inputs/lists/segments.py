"""Segment lists: `start end`, `start end duration` or `index start end duration`, in GPS s."""

import re
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.text import Row, read_table
from fhough.sfdb.segments import union


def read_segments(path: str | Path) -> Floats:
    """Sorted, disjoint segments (n, 2), GPS s."""
    rows = read_table(path)
    return union(np.array([_segment(row) for row in rows]))


def _segment(row: Row) -> tuple[float, float]:
    if not 2 <= len(row.values) <= 4:
        raise row.refuse(
            f"has {len(row.values)} numbers; a segment is `start end`, `start end duration` "
            "or `index start end duration`, in GPS seconds"
        )
    indexed = len(row.values) == 4 or (len(row.values) == 3 and row.values[0] < 1e8 < row.values[2])
    start, end, *duration = row.values[indexed:]
    for word, value in zip(row.words[indexed:], (start, end), strict=False):
        if not 5e8 < value < 2.1e9:
            raise row.refuse(f"{word} is not a GPS time in seconds")
        if "e" in word.lower() and len(re.sub(r"\D", "", word.lower().split("e")[0])) < 9:
            raise row.refuse(f"{word} has been rounded; save GPS times with all their digits")
    if end < start:
        raise row.refuse(f"the segment ends ({end:.0f}) before it starts ({start:.0f})")
    if duration and abs(duration[0] - (end - start)) > 1:
        raise row.refuse(f"the duration {row.words[-1]} is not end - start ({end - start:g})")
    return start, end
