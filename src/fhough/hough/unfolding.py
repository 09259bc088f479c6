"""The kernel of `folds` for each facet: its block maps are a weighted sum of the summed folds.

It works in 16 bits, with the folds amplified by up to `FULL_GAIN`. At that gain its rounding adds
0.005 deviations of noise for each block, and no bias: products are rounded down and up in turn.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.layout import FIRST, LOWEST, PLANES, ROWS, START, STEP, WIDE, WIDTH
from fhough.jit import bare_kernel, kernel
from fhough.lanes import add_from, prefetch, scaled, scaled_down, splat, store

FULL_GAIN = 8.0

WEIGHT_UNIT = 0.465
"""What a weight of 1 is kept as: under 1/2, and no simple fraction, so that ties are rare."""

_LANES = 32


@bare_kernel
def _amplify(source: Ints, first: int, gain: np.float32, ahead: int, out: Ints) -> None:
    """out = gain x source[:, first:], where that has any. What is `ahead` of it is fetched."""
    most = np.float32(2**15 - 1)
    for k in range(len(out)):
        ours, theirs = out[k, max(-first, 0) :], source[k, max(first, 0) :]
        for c in range(min(len(ours), len(theirs))):
            ours[c] = np.int32(np.rint(min(max(gain * np.float32(theirs[c]), -most), most)))
        prefetch(source, k * source.shape[1] + first + ahead, len(ours) * source.itemsize)


@bare_kernel
def _mix(factors: Ints, rows: Ints, out: Ints) -> None:
    """out = factors @ rows / 2^16."""
    (n, width), zero = rows.shape, splat(0, WIDE)
    for c in range(0, width, WIDE):
        at = min(c, width - WIDE)
        for facet in range(len(out)):
            ours, total = factors[facet], zero
            if n % 2:
                total = scaled(add_from(zero, rows, at), ours[0])
            for k in range(n % 2, n, 2):
                total = total + scaled_down(add_from(zero, rows, k * width + at), ours[k])
                total = total - scaled_down(
                    add_from(zero, rows, (k + 1) * width + at), -ours[k + 1]
                )
            store(out, facet * width + at, total)


@bare_kernel
def _interpolate(row: Ints, cubics: Ints, factor: int, out: Ints, at: int, width: int) -> None:
    """A row's planes, each `width` long from out[at], by `cubics`. `row` begins a cell early."""
    zero = splat(0, _LANES)
    for c in range(0, width, _LANES):
        here = add_from(zero, row, c + 1)
        before, after = add_from(zero, row, c) - here, add_from(zero, row, c + 2) - here
        beyond = add_from(zero, row, c + 3) - here
        store(out, at + c, scaled(here, factor))
        for plane in range(1, len(cubics)):
            half = scaled(after, cubics[plane, 1]) + scaled_down(beyond, cubics[plane, 2])
            half = half - scaled_down(before, -cubics[plane, 0])
            store(out, at + plane * width + c, scaled(here + half + half, factor))


@kernel
def _unfold(
    factors: Ints,
    summed: Ints,
    gain: np.float32,
    cubics: Ints,
    factor: int,
    layouts: Floats,
    window: Floats,
    out: Ints,
) -> None:
    start = 0
    for whole, ours in zip(layouts, window):  # noqa: B905, since numba has no `strict`
        planes, width, at = int(ours[PLANES]), int(ours[WIDTH]), int(ours[START])
        below, stride = round((ours[LOWEST] - whole[LOWEST]) / whole[STEP]), int(whole[WIDTH])
        first = start + below * stride + int(ours[FIRST] - whole[FIRST]) // planes
        chunk = np.zeros((len(summed), max(width + _LANES, WIDE)), np.int16)
        rows = np.empty((len(out), chunk.shape[1]), np.int16)
        for row in range(int(ours[ROWS])):
            _amplify(summed, first + row * stride - 1, gain, stride, chunk)
            _mix(factors, chunk, rows)
            for facet in range(len(out)):
                _interpolate(rows[facet], cubics, factor, out[facet], at, width)
            at += planes * width
        start += int(whole[ROWS]) * stride


def unfold(
    weights: Floats,
    summed: Ints,
    gain: float,
    scale: float,
    layouts: Floats,
    window: Floats,
    out: Ints,
) -> None:
    """Block maps `out` (n_facets, n_counts): a `window` of scale x weights @ summed.

    No weight may exceed 1, nor the `scale` gain x `WEIGHT_UNIT` / 2.
    """
    x = np.arange(planes := int(layouts[0, PLANES])) / planes
    # The weights of the cells before, after and beyond a cell, less itself. `cubics` are halved.
    sixths = np.column_stack([-x * (x - 1) * (x - 2), -3 * x * (x + 1) * (x - 2), x * (x * x - 1)])
    cubics = np.rint(2**16 * sixths / 12).astype(np.int16)
    factors = np.rint(2**16 * WEIGHT_UNIT * weights).astype(np.int16)
    factor = round(2**16 * scale / (gain * WEIGHT_UNIT))
    assert factor < 2**15
    _unfold(factors, summed, np.float32(gain), cubics, factor, layouts, window, out)


def safe_gain(weights: Floats, largest: Floats) -> float:
    """The gain at which nothing wraps, for summed folds that reach the sizes `largest`."""
    reach = 2 * WEIGHT_UNIT * np.max(np.abs(weights) @ largest)  # of a difference of two cells
    return float(min(FULL_GAIN, (2**15 - 1) / max(reach, largest.max(), 1)))
