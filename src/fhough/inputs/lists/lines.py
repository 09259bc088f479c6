"""Lists of instrumental lines."""

import io
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.text import Row, read_table

_O4_EPOCH = 1.3e9  # GPS s, between O3 and O4: the width of a scaling comb was redefined


def read_lines(path: str | Path, gps: float = 0.0) -> Floats:
    """The bands (n, 2) in Hz of a list of lines, sorted, with every tooth of a comb apart.

    Rows are `frequency`, `fmin fmax`, or LIGO's seven columns: spacing, type, offset, first and
    last harmonic, left and right width. `gps` is any time in the run that the list describes.
    """
    rows = read_table(path)
    columns = len(rows[0].values)
    if columns >= 7:
        bands = _combs(rows, "O4" if gps > _O4_EPOCH else "O3")
    elif columns <= 2:
        bands = np.array([_band(row, columns) for row in rows])
    else:
        raise rows[0].refuse(
            f"has {columns} numbers; a line is `frequency`, `fmin, fmax` or LIGO's seven columns. "
            "Write numbers with decimal points, and put # before a remark that begins with one"
        )
    return np.unique(bands.reshape(-1, 2), axis=0)


def _band(row: Row, columns: int) -> tuple[float, float]:
    if columns == 1 and row.next_word[:1].isdigit() and " " not in row.next_word:
        raise row.refuse(f"{row.next_word!r} is not a number")
    low, high = row.values[0], row.values[columns - 1]
    if not 0 <= low <= high:
        raise row.refuse(f"{low:g} to {high:g} Hz is not a band; give `fmin, fmax`")
    return low, high


def _combs(rows: list[Row], epoch: str) -> Floats:
    from lalpulsar.lineFileParser import LineFileParser

    for row in rows:
        spacing, kind, _, first, last, left, right = row.values[:7]
        if kind not in (0, 1, 2, 3):
            raise row.refuse(f"the type in column 2 is {kind:g}; it must be 0, 1, 2 or 3")
        if not (first.is_integer() and last.is_integer() and 0 <= first <= last < 1e6):
            raise row.refuse(f"{first:g} to {last:g} (columns 4 and 5) is not a range of harmonics")
        if min(spacing, left, right) < 0:
            raise row.refuse("a frequency or width is negative")
    # The parser wants clean CSV of two rows or more; the repeated row is dropped by the caller.
    clean = "\n".join(",".join(map(repr, row.values[:7])) for row in [*rows, rows[0]])
    parser = LineFileParser()
    parser.parse_identified_lines_csv(io.StringIO(clean), epoch, delimiter=",")
    return np.column_stack([parser.lines_left_side, parser.lines_right_side])
