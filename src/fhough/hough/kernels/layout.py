"""How the fast transform stores Hough maps, and where a line is in one.

Every map has the same meaning: row r, column x holds the weighted votes, less their mean, along the
line f(t) = x + slope_r t, where t counts from the reference time. Frequencies are in fine bins, and
slopes in fine bins per second. Any other line (f, s) is read from the row of the nearest slope, at
the column that meets it at the map's middle time: x = f + (s - slope_r) t_mid.

A row is dealt into P planes, where P fine bins make a cell of the votes: columns 0, P, 2 P, ...,
then 1, P + 1, ..., and so on. A vector read anywhere in it thus runs over consecutive cells, as one
read from the votes does, and no stage has to shuffle lanes.

Smooth maps store only every GAP-th column, so that a cell is P x GAP fine bins. The columns between
are interpolated where they matter.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.errors import InputError
from fhough.jit import inline_kernel, kernel
from fhough.simd import LINE

WIDE = 128
"""Cells that a kernel sums at once in 16 bits. It may write that many beyond a plane's end."""

START, FIRST, WIDTH, PLANES, ROWS, LOWEST, STEP, TIME, GAP = range(9)
"""Of a map: its index in `Maps.counts`, its first column, the cells of a plane, its other sizes,
and t_mid in seconds. Row r is for slopes from LOWEST + r STEP to LOWEST + (r + 1) STEP."""


class Maps(NamedTuple):
    """Maps in one flat array."""

    counts: Ints  # int16 or int8
    layout: Floats  # (n_maps, 9)


class Extent(NamedTuple):
    """The lines that each of a set of maps must hold."""

    first: Floats  # their frequencies at the reference time
    last: Floats
    lowest: Floats  # their slopes
    highest: Floats


@kernel
def lay_out(extent: Extent, step: Floats, time: Floats, planes: int, gap: int = 1) -> Floats:
    """The layout of maps with middle times `time`, and slopes at most `step` apart."""
    layout, start, longest = np.empty((len(time), 9)), 0.0, np.abs(time).max()
    for m, ours in enumerate(layout):
        slopes = abs(extent.highest[m] - extent.lowest[m])
        ours[ROWS] = max(np.ceil(slopes / step[m]), 1)
        ours[STEP] = slopes / ours[ROWS] + 1e-20
        margin = ours[STEP] / 2 * longest + 2
        ours[FIRST] = np.floor(extent.first[m] - margin)
        cells = (extent.last[m] + margin - ours[FIRST]) / (planes * gap) + 1
        ours[WIDTH], ours[GAP] = max(np.ceil(cells / LINE), 2) * LINE, gap
        ours[PLANES], ours[LOWEST], ours[TIME] = planes, extent.lowest[m], time[m]
        ours[START], start = start, start + ours[ROWS] * planes * ours[WIDTH]
    return layout


def hull(extents: Sequence[Extent]) -> Extent:
    """The least extent that holds all of these."""
    least, most = np.min(extents, axis=0), np.max(extents, axis=0)
    return Extent(least[0], most[1], least[2], most[3])


def window_of(layout: Floats, extent: Extent) -> Floats:
    """The layout of just those rows and cells of some maps that hold a smaller extent."""
    window, step, cell = layout.copy(), layout[:, STEP], layout[:, PLANES] * layout[:, GAP]
    low, high = (
        ((slope - layout[:, LOWEST]) // step).clip(0, layout[:, ROWS] - 1) for slope in extent[2:]
    )
    margin = step / 2 * np.abs(layout[:, TIME]) + 2
    first = ((extent.first - margin - layout[:, FIRST]) // cell).clip(0)
    window[:, ROWS], window[:, LOWEST] = high - low + 1, layout[:, LOWEST] + low * step
    window[:, FIRST] += first * cell
    window[:, WIDTH] = np.ceil(((extent.last + margin - window[:, FIRST]) / cell + 1) / LINE) * LINE
    window[:, START] = np.cumsum(sizes(window)) - sizes(window)
    return window


def sizes(layout: Floats) -> Floats:
    """How many counts each map holds."""
    return np.asarray(layout[:, ROWS] * layout[:, PLANES] * layout[:, WIDTH])


@kernel
def reach(layout: Floats, times: Floats, doppler: Floats) -> tuple[Floats, Floats]:
    """The first and last fine bin that a map reads in each FFT."""
    width, slopes = layout[WIDTH] * layout[PLANES] * layout[GAP], layout[ROWS] * layout[STEP]
    centre = (layout[FIRST] + width / 2 + (layout[LOWEST] + slopes / 2) * times) * doppler
    half = (width + slopes * np.abs(times)) / 2 + 2
    return centre - half, centre + half


class Memory:
    """Room for one array at a time. Fresh memory is slow, so it is used again."""

    def __init__(self) -> None:
        self._bytes = np.empty(0, np.int8)

    def of(self, shape: tuple[int, ...], dtype: type[np.integer]) -> Ints:
        """An array that holds whatever was there."""
        needed = math.prod(shape) * np.dtype(dtype).itemsize
        if len(self._bytes) < needed:
            del self._bytes
            fresh = np.zeros(int(needed * 1.1) + LINE, np.int8)
            self._bytes = fresh[-fresh.ctypes.data % LINE :]  # aligned stores are faster
        return self._bytes[:needed].view(dtype).reshape(shape)

    def maps(self, layout: Floats, dtype: type[np.integer], count: int = 1) -> Ints:
        """The counts (count, n) of so many sets of maps."""
        size = int(sizes(layout).sum()) + 16 * WIDE  # vectors reach past the end
        if size >= 2**31:
            raise InputError("search.spindown: is too wide for one search; split it into several")
        return self.of((count, size), dtype)


class Frame(NamedTuple):
    """One map as seen from one line, so that single precision serves for the lines near it."""

    start: np.int32  # the index of that line's row
    row: np.float32  # where its slope lies in that row, from 0 to 1
    column: np.float32  # where it would meet a row of its own slope, plus 1/2
    per_slope: np.float32  # rows
    time: np.float32
    skew: np.float32  # columns from one row to the next
    lowest: np.float32  # the map's first and last row
    highest: np.float32
    planes: np.float32
    width: np.int32
    gap: np.float32


@inline_kernel
def frame_of(layout: Floats, m: int, frequency: float, slope: float, stretch: float) -> Frame:
    """Map m as seen from a line. Other lines' frequencies move by `stretch` s times their slope."""
    step, time, planes = layout[m, STEP], layout[m, TIME], layout[m, PLANES]
    exact, last = (slope - layout[m, LOWEST]) / step, layout[m, ROWS] - 1
    row = min(max(np.floor(exact), 0.0), last)
    return Frame(
        np.int32(layout[m, START] + row * planes * layout[m, WIDTH]),
        np.float32(exact - row),
        np.float32(frequency - layout[m, FIRST] + 0.5 + (exact - row - 0.5) * step * time),
        np.float32(1 / step),
        np.float32(time + stretch),
        np.float32(step * time),
        np.float32(-row),
        np.float32(last - row),
        np.float32(planes),
        np.int32(layout[m, WIDTH]),
        np.float32(layout[m, GAP]),
    )


@inline_kernel
def place(frame: Frame, frequency: np.float32, slope: np.float32) -> tuple[np.float32, np.float32]:
    """The row and column of the line that differs from the frame's by a frequency and a slope."""
    row = min(max(np.floor(frame.row + slope * frame.per_slope), frame.lowest), frame.highest)
    return row, np.floor(frame.column + frequency + slope * frame.time - row * frame.skew)


@inline_kernel
def stored_at(frame: Frame, column: np.float32) -> np.float32:
    """The number of the last stored column up to this one."""
    return np.float32(np.floor((column + np.float32(0.25)) * (np.float32(1) / frame.gap)))


@inline_kernel
def index_of(frame: Frame, row: np.float32, column: np.float32) -> np.int32:
    """Where a row's stored column of that number is in `Maps.counts`."""
    cell = np.floor((column + np.float32(0.5)) * (np.float32(1) / frame.planes))
    plane = np.int32((row - cell) * frame.planes + column)
    return np.int32(frame.start + np.int32(plane * frame.width) + np.int32(cell))
