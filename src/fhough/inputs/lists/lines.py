"""Lists of instrumental lines."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.lists.header import OTHER, Kind
from fhough.inputs.lists.table import Table, read_table
from fhough.inputs.text import Notes

MOST_TEETH = 2_000_000

_O4_EPOCH = 1.3e9  # GPS s, between O3 and O4: the width of a scaling comb was redefined
_HIGHEST = 1e6  # Hz
_LIGO = ("frequency", "type", "offset", "first", "last", "left", "right")
_LAL = ("frequency", "spacing", "count", "left", "right")
_WINGS, _BAND = ("frequency", "left", "right"), ("fmin", "fmax")
_F, _WIDTH = "(f|freq|frequency)", "(width|wing|band)"
_LOW = "(min|minimum|lo|low|lower|start|begin|from)"
_HIGH = "(max|maximum|hi|high|upper|end|stop|to)"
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


def _by_order(values: Floats) -> Sequence[str]:
    width, first, last = values.shape[1], values[:, 0], values[:, -1]
    layout = {1: ("frequency",), 2: _BAND, 3: _WINGS, 5: _LAL, 7: _LIGO}.get(width)
    # An index, or a number cut at a comma or space, would pass for a very wide line.
    wide = width == 2 and not any(first % 1) and any(last % 1) and all(last > 2 * first)
    if not layout or wide or (width == 3 and any(values[:, 1:].max(axis=1) >= first / 2)):
        raise ValueError(
            "a line is `frequency`, `fmin, fmax`, LAL's three or five columns or LIGO's seven, "
            "with decimal points. For an index or very wide bands, name the columns in a header"
        )
    return layout


_LAYOUTS = (_LIGO, _LAL, _BAND, _WINGS, ("frequency", "width"), ("frequency", "half width"))
_UNITS = dict.fromkeys((*_WINGS, *_BAND, "offset", "spacing", "width", "half width"), "Hz")
_KIND = Kind(_NAMES, (*_LAYOUTS, ("frequency",)), _by_order, _UNITS)


def read_lines(path: str | Path, gps: float = 0.0, notes: Notes | None = None) -> Floats:
    """The bands (n, 2) in Hz of a list of lines, sorted, with every tooth of a comb apart.

    `gps` is any time in the run that the list describes.
    """
    table = read_table(path, _KIND, notes)
    layout = _KIND.layout(table.columns)
    if comb := {"offset", "first", "last", "spacing", "count"} & table.columns.keys() - {*layout}:
        remedy = f"give `{', '.join(_LIGO)}` or `{', '.join(_LAL)}`"
        raise table.rows[0].refuse(f"has a comb's `{min(comb)}` but not all its columns; {remedy}")
    values = np.column_stack([table.values(role) for role in layout])
    unsigned = values[:, [role != "offset" for role in layout]]
    table.refuse_any(
        (unsigned.min(axis=1) < 0) | (np.abs(values).max(axis=1) > _HIGHEST),
        lambda _: f"a frequency, width or harmonic is negative or over {_HIGHEST:g}; correct it",
    )
    if layout == _LAL:
        start, spacing, count, left, right = values.T
        values = np.column_stack([spacing, 0 * count + 1, start, 0 * count, count - 1, left, right])
    if layout in (_LIGO, _LAL):
        return np.unique(_teeth(table, values, gps > _O4_EPOCH), axis=0)
    if layout == _BAND:
        remedy = "give `fmin, fmax` with decimal points, or a header such as `frequency, width`"
        table.refuse_any(
            values[:, 0] > values[:, 1],
            lambda k: f"{values[k, 0]:g} to {values[k, 1]:g} Hz is not a band; {remedy}",
        )
        return np.unique(values, axis=0)
    wings = values[:, 1:] / (1 + ("width" in layout)) if len(layout) > 1 else 0 * values
    return np.unique(values[:, :1] + wings * np.array([-1, 1]), axis=0)


def _teeth(table: Table, values: Floats, o4: bool) -> Floats:
    """The bands of rows (n, 7) in LIGO's columns."""
    spacing, kind, offset, first, last = values.T[:5]
    table.refuse_any(~np.isin(kind, range(4)), lambda k: f"the type is {kind[k]:g}; give 0 to 3")
    table.refuse_any(
        (first % 1 != 0) | (last % 1 != 0) | (first > last) | (last * spacing + offset <= 0),
        lambda k: f"harmonics {first[k]:g} to {last[k]:g} are no range above 0 Hz; count from 1",
    )
    first = first + (o4 & (kind == 2) & (first * spacing + offset <= 0))  # 0 Hz has no width
    table.refuse_any(
        np.cumsum(counts := last - first + 1) > MOST_TEETH,
        lambda _: f"the combs pass the limit of {MOST_TEETH:,} teeth; lower the last harmonics",
    )
    row = np.repeat(np.arange(len(values)), counts.astype(int))
    number = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
    middle, lowest = number * spacing[row] + offset[row], (first * spacing + offset)[row]
    scale = np.where(kind[row] == 2, middle / lowest.clip(1e-9) if o4 else number, 1)
    return np.asarray(middle[:, None] + scale[:, None] * values[row, 5:] * np.array([-1, 1]))
