"""How the fast transform stores Hough maps, and where a line is in one.

Every map has the same meaning: row r, column x holds the weighted votes, less their mean, along the
line f(t) = x + slope_r t, where t counts from the reference time. Frequencies are in fine bins, and
slopes in fine bins per second. Any other line (f, s) is read from the row of the nearest slope, at
the column that meets it at the map's middle time: x = f + (s - slope_r) t_mid.

A block map's row is dealt into `PHASES` parts: columns 0, 3, 6, ..., then 1, 4, 7, ..., then the
rest. So a vector read anywhere in it holds every third column, which is what the scan wants.
"""

from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import inline_kernel

PHASES = 3

WIDE = 128
"""Lanes that a kernel sums at once."""

START, FIRST, WIDTH, ROWS, LOWEST, STEP, TIME = range(7)
"""Of a map: its index in `Maps.counts`, its first column, its size, and t_mid in seconds. Row r is
for slopes from LOWEST + r STEP to LOWEST + (r + 1) STEP."""


class Maps(NamedTuple):
    """Maps in one flat array."""

    counts: Ints  # int16
    layout: Floats  # (n_maps, 7)


class Extent(NamedTuple):
    """The lines that each of a set of maps must hold."""

    first: Floats  # their frequencies at the reference time
    last: Floats
    lowest: Floats  # their slopes
    highest: Floats


def lay_out(extent: Extent, step: Floats, time: Floats, phases: int) -> Floats:
    """The layout of maps with middle times `time`, and slopes at most `step` apart."""
    layout, slopes = np.empty((len(time), 7)), np.abs(extent.highest - extent.lowest)
    layout[:, ROWS] = rows = np.ceil(slopes / step).clip(1)
    layout[:, STEP] = step = slopes / rows + 1e-30
    margin = step / 2 * np.abs(time).max() + 2
    layout[:, FIRST] = first = np.floor(extent.first - margin)
    layout[:, WIDTH] = np.ceil((extent.last + margin - first) / (phases * WIDE)) * phases * WIDE
    sizes = layout[:, ROWS] * layout[:, WIDTH]
    layout[:, START], layout[:, LOWEST], layout[:, TIME] = (
        np.cumsum(sizes) - sizes,
        extent.lowest,
        time,
    )
    return layout


@inline_kernel
def row_slopes(layout: Floats) -> Floats:
    """The slope of each row of one map."""
    slopes: Floats = layout[LOWEST] + (np.arange(int(layout[ROWS])) + 0.5) * layout[STEP]
    return slopes


@inline_kernel
def locate(
    layout: Floats,
    m: int,
    phases: int,
    slopes: Floats,
    frequency: float,
    lever: float,
    tilt: float,
    out: Ints,
) -> None:
    """Where map m holds each line (frequency + lever x slope, slope + tilt).

    The indices go to out[0, m], and the parts of their rows that they are in to out[1, m].
    """
    step, time, width, last = (
        layout[m, STEP],
        layout[m, TIME],
        layout[m, WIDTH],
        layout[m, ROWS] - 1,
    )
    start, lowest, per_step = layout[m, START], layout[m, LOWEST] - tilt, 1 / step
    frequency, part, per_phase = frequency - layout[m, FIRST] + 0.5, width / phases, 1 / phases
    for k in range(len(slopes)):
        row = min(max(np.floor((slopes[k] - lowest) * per_step), 0.0), last)
        missed = slopes[k] - (lowest + (row + 0.5) * step)
        column = np.floor(frequency + lever * slopes[k] + missed * time)
        place = np.floor((column + 0.5) * per_phase)
        phase = column - place * phases
        out[0, m, k], out[1, m, k] = (
            np.int32(start + row * width + phase * part + place),
            np.int32(phase),
        )


@inline_kernel
def next_column(layout: Floats, located: Ints) -> None:
    """Move what `locate` found in block maps one fine bin up."""
    for m in range(len(layout)):
        part = np.int32(layout[m, WIDTH] / PHASES)
        for k in range(located.shape[2]):
            wraps = located[1, m, k] == PHASES - 1
            located[0, m, k] += np.int32(1 - (PHASES - 1) * part) if wraps else part
            located[1, m, k] = np.int32(0 if wraps else located[1, m, k] + 1)
