"""Lists of instrumental lines."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.lists.header import INDEX, OTHER
from fhough.inputs.lists.parts import Kind
from fhough.inputs.lists.rows import Row
from fhough.inputs.lists.table import Table, is_index, read_table
from fhough.inputs.text import Notes

MOST_TEETH = 2_000_000

_O4_EPOCH = 1.3e9  # GPS s, between O3 and O4: the width of a scaling comb was redefined
_HIGHEST = 1e6  # Hz
_LIGO = ("frequency", "type", "offset", "first", "last", "left", "right")
_LAL = ("frequency", "spacing", "count", "left", "right")
_WINGS = ("frequency", "left", "right")
_BAND = ("fmin", "fmax")
_F = r"(?:f|freq|frequency)"
_WIDTH = r"(?:width|wing|band)"
_LOW, _HIGH = (
    "(min|minimum|lo|low|lower|start|begin|from)",
    "(max|maximum|hi|high|upper|end|stop|to)",
)
_NAMES = {
    "fmin": rf"({_F} ?)?{_LOW}( ?({_F}|edge|bound))?|{_F} ?1",
    "fmax": rf"({_F} ?)?{_HIGH}( ?({_F}|edge|bound))?|{_F} ?2",
    "frequency": rf"((line|peak|first|cent(er|re|ral)) ?)?{_F}( ?(0|c|cent(er|re)))?"
    r"|cent(er|re)|freqs|frequencies|hz|frequency or (frequency )?spacing",
    "type": r"(comb |line )?type",
    "offset": rf"({_F} )?offset",
    "first": r"first(( visible)? harmonic)?",
    "last": r"last(( visible)? harmonic)?",
    "left": rf"left ?{_WIDTH}?|{_WIDTH} ?left",
    "right": rf"right ?{_WIDTH}?|{_WIDTH} ?right",
    "spacing": rf"({_F} |comb )?spacing|gap ?{_F}?",
    "count": r"count|(n|num|number of) ?harmonics",
    "width": rf"((full|line|band|{_F}) ?)?width|bw",
    "half width": r"half ?(band ?)?width",
    OTHER: r"amplitude|height|snr|asd|psd|power|strength|significance|persistence|coherence|q",
}


def _has_wings(values: Floats) -> bool:
    return values.shape[1] == 3 and bool(np.all(values[:, 1:].max(axis=1) < values[:, 0] / 2))


def _has_index(values: Floats, first: Row) -> bool:
    """Whether the first column numbers the rows, and the others make better sense without it."""
    (count, width), numbers, rest = values.shape, values[:, 0], values[:, 1:]
    index = is_index(numbers)
    if width == 2:
        spaced = not first.separator and re.match(r"\s*[1-9] \d{3}\b", first.text)
        if spaced and not (index and count > 2) and numbers.min() > 0:
            raise first.refuse("the space may part thousands or columns; write 1083.7 or `1, 100`")
        wide = (rest[:, 0] > 1.5 * numbers) & (rest[:, 0] % 10 > 0) & (numbers >= 10)
        if re.fullmatch(r"\s*\d+,\d+\s*", first.text) and wide.any() and not np.any(values % 1):
            raise first.refuse("commas may be decimal marks or separators; write 59.95 or `59, 95`")
        # As bands, the rows of an index and a frequency would all overlap.
        whole = np.all(numbers % 1 == 0) and len(set(numbers)) == count > 1
        if whole and not index and rest.min() > 2 * numbers.max():
            raise first.refuse(
                "the first column may be an index or the bands' lower edges; "
                "add the header `index, frequency` or `fmin, fmax`"
            )
        return index and count > 1 and bool(rest.min() > numbers.max())
    if width == 3:
        return index and bool(np.all(rest[:, 0] <= rest[:, 1]) and rest[:, 0].max() > 1)
    if width == 8:  # or LIGO's seven, with a type in column 2, and a time
        return index and not np.isin(rest[:, 0], range(4)).all()
    return index and (width == 6 or (count > 1 and _has_wings(rest)))


def _by_order(values: Floats, first: Row) -> Sequence[str]:
    indexed = _has_index(values, first)
    values = values[:, int(indexed) :]
    width = values.shape[1]
    usual = {1: ("frequency",), 2: _BAND, 5: _LAL, 7: _LIGO}.get(min(width, 7))
    layout = _WINGS if _has_wings(values) else usual
    if not layout:
        raise first.refuse(
            f"has {width} numbers; a line is `frequency`, `fmin, fmax`, LAL's three or five "
            "columns or LIGO's seven. Write numbers with decimal points, name the columns in a "
            "header, and put # before a remark that begins with a number"
        )
    return [INDEX] * indexed + list(layout)


_LAYOUTS = (_LIGO, _LAL, _BAND, _WINGS, ("frequency", "width"), ("frequency", "half width"))
_KIND = Kind(_NAMES, (*_LAYOUTS, ("frequency",)), _by_order)


def read_lines(path: str | Path, gps: float = 0.0, notes: Notes | None = None) -> Floats:
    """The bands (n, 2) in Hz of a list of lines, sorted, with every tooth of a comb apart.

    `gps` is any time in the run that the list describes.
    """
    table = read_table(path, _KIND, notes)
    layout = next(each for each in _KIND.layouts if table.columns.keys() >= set(each))
    for role in sorted({"offset", "first", "last", "spacing", "count"} - set(layout)):
        if role in table.columns:
            raise table.rows[0].refuse(
                f"has a comb's `{role}` but not all of its columns; "
                f"give `{', '.join(_LIGO)}` or `{', '.join(_LAL)}`"
            )
    values = np.column_stack([table.values(role) for role in layout])
    unsigned = values[:, [role != "offset" for role in layout]]
    table.refuse_any(
        (unsigned.min(axis=1) < 0) | (np.abs(values).max(axis=1) > _HIGHEST),
        lambda _: f"a frequency, width or harmonic is negative or over {_HIGHEST:g}; correct it",
    )
    if layout == _LAL:
        values = _lal_as_ligo(table, values)
    if layout in (_LIGO, _LAL):
        bands = _combs(table, values, "O4" if gps > _O4_EPOCH else "O3")
    elif layout == _BAND:
        bands = values
        table.refuse_any(
            bands[:, 0] > bands[:, 1],
            lambda k: (
                f"{bands[k, 0]:g} to {bands[k, 1]:g} Hz is not a band; give `fmin, fmax` with "
                "decimal points, or name the columns in a header, as `frequency, width`"
            ),
        )
    else:
        wings = values[:, 1:] / (1 + ("width" in layout)) if len(layout) > 1 else 0 * values
        bands = values[:, :1] + wings * np.array([-1, 1])
    return np.unique(bands, axis=0)


def _lal_as_ligo(table: Table, values: Floats) -> Floats:
    start, spacing, count, left, right = values.T
    table.refuse_any(
        (count < 1) | (count % 1 != 0),
        lambda k: (
            f"{count[k]:g} is not a number of lines; "
            "five columns are first frequency, spacing, count, left and right width"
        ),
    )
    return np.column_stack([spacing, 0 * count + 1, start, 0 * count, count - 1, left, right])


def _combs(table: Table, values: Floats, epoch: str) -> Floats:
    """The teeth of rows (n, 7) in LIGO's columns, which are changed in place."""
    spacing, kind, offset, first, last = values.T[:5]
    table.refuse_any(
        ~np.isin(kind, (0, 1, 2, 3)), lambda k: f"the type is {kind[k]:g}; it must be 0, 1, 2 or 3"
    )
    table.refuse_any(
        (first % 1 != 0) | (last % 1 != 0) | (first > last),
        lambda k: f"{first[k]:g} to {last[k]:g} is not a range of harmonics; correct it",
    )
    table.refuse_any(
        np.cumsum(last - first + 1) > MOST_TEETH,
        lambda _: f"the combs pass the limit of {MOST_TEETH:,} teeth; lower the last harmonics",
    )
    kind[kind == 3] = 0  # a broad band is written as a line is
    if epoch == "O4":  # widths grow from those of the first tooth, which 0 Hz cannot be
        first[(kind == 2) & (first * spacing + offset == 0) & (first < last)] += 1
    lowest = np.where((kind == 2) & (epoch == "O4"), first, last)
    table.refuse_any(
        lowest * spacing + offset <= 0,
        lambda k: f"harmonic {lowest[k]:g} is not above 0 Hz; count the harmonics from 1",
    )
    from lalpulsar.lineFileParser import LineFileParser

    # The parser wants clean CSV of two rows or more; the repeated row is dropped by the caller.
    clean = "\n".join(",".join(map(repr, row)) for row in [*values.tolist(), values[0].tolist()])
    parser = LineFileParser()
    parser.parse_identified_lines_csv(io.StringIO(clean), epoch, delimiter=",")
    return np.column_stack([parser.lines_left_side, parser.lines_right_side])
