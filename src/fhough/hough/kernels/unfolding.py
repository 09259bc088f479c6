"""The kernel of `folds` for each facet: its stack maps are a weighted sum of the summed folds.

It works in 16 bits, with the folds amplified by up to `FULL_GAIN`. At that gain its rounding adds
0.005 deviations of noise for each stack, and no bias: products are rounded down and up in turn.

The folds are 0.6 bins apart. A filter of six gives the column halfway, and readers join columns by
straight lines, which costs 1% of the critical ratio. That is won back by sharpening the folds
first: under a window, a signal's peak is narrower than those of noise.
"""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.hough.kernels.layout import FIRST, GAP, LOWEST, PLANES, ROWS, START, STEP, WIDE, WIDTH
from fhough.jit import bare_kernel, kernel
from fhough.simd import add_from, prefetch, scaled, scaled_down, splat, store

FULL_GAIN = 8.0

WEIGHT_UNIT = 0.465
"""What a weight of 1 is kept as: under 1/2, and no simple fraction, so that ties are rare."""

REACH = 8
"""Stored columns on each side that one of them is made from."""

_LANES = 32
_NEAR, _NEXT, _FAR = (round(2**15 * weight) for weight in (0.63, 0.18, 0.05))  # halved
_SHARPENING = (0.073, 0.027)  # of a second difference; less over the square of the gap
_LOUDER = 1.039  # the deviation of noise after all three, with interlaced FFTs


@bare_kernel
def _amplify(source: Ints, first: int, gains: Floats, ahead: int, out: Ints) -> None:
    """out = source[:, first + 1 :] sharpened, where that has any. What is `ahead` is fetched.

    The `gains` are of a cell and of its neighbours.
    """
    most, own, beside = np.float32(2**15 - 1), gains[0], gains[1]
    for k in range(len(out)):
        ours, before = out[k, max(-first, 0) :], source[k, max(first, 0) :]
        here, after = before[1:], before[2:]
        for c in range(min(len(ours), len(after))):
            value = own * np.float32(here[c]) + beside * np.float32(np.int32(before[c] + after[c]))
            ours[c] = np.int32(np.rint(min(max(value, -most), most)))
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
def _interpolate(row: Ints, factor: int, out: Ints, at: int, width: int) -> None:
    """A row's two planes, each `width` long from out[at]. `row` begins two cells early."""
    zero = splat(0, _LANES)
    for c in range(0, width, _LANES):
        here = add_from(zero, row, c + 2)
        half = scaled_down(add_from(here, row, c + 3), _NEAR)
        half = half - scaled_down(add_from(add_from(zero, row, c + 1), row, c + 4), _NEXT)
        half = half + scaled_down(add_from(add_from(zero, row, c), row, c + 5), _FAR)
        store(out, at + c, scaled(here, factor))
        store(out, at + width + c, scaled(half + half + 1, factor))


@kernel
def _unfold(
    factors: Ints,
    summed: Ints,
    gains: Floats,
    factor: int,
    layouts: Floats,
    window: Floats,
    out: Ints,
) -> None:
    start = 0
    for whole, ours in zip(layouts, window):  # noqa: B905, since numba has no `strict`
        planes, width, at = int(ours[PLANES]), int(ours[WIDTH]), int(ours[START])
        below, stride = round((ours[LOWEST] - whole[LOWEST]) / whole[STEP]), int(whole[WIDTH])
        first = start + below * stride + int((ours[FIRST] - whole[FIRST]) // (planes * ours[GAP]))
        chunk = np.zeros((len(summed), max(width + _LANES, WIDE)), np.int16)
        rows = np.empty((len(out), chunk.shape[1]), np.int16)
        for row in range(int(ours[ROWS])):
            _amplify(summed, first + row * stride - 3, gains, stride, chunk)
            _mix(factors, chunk, rows)
            for facet in range(len(out)):
                _interpolate(rows[facet], factor, out[facet], at, width)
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
    """Stack maps `out` (n_facets, n_counts): a `window` of scale x weights @ summed.

    No weight may exceed 1, nor the `scale` gain x `WEIGHT_UNIT` / 2.
    """
    factors = np.rint(2**16 * WEIGHT_UNIT * weights).astype(np.int16)
    factor = round(2**16 * scale / (gain * WEIGHT_UNIT))
    assert factor < 2**15
    sharpening = _SHARPENING[0] - _SHARPENING[1] / layouts[0, GAP] ** 2
    gains = np.array([1 + 2 * sharpening, -sharpening], np.float32) * np.float32(gain / _LOUDER)
    _unfold(factors, summed, gains, factor, layouts, window, out)


def safe_gain(weights: Floats, largest: Floats) -> float:
    """The gain at which nothing wraps, for summed folds that reach the sizes `largest`."""
    largest = largest * (1 + 4 * _SHARPENING[0])
    reach = 2 * WEIGHT_UNIT * np.max(np.abs(weights) @ largest)  # of a sum of two cells
    return float(min(FULL_GAIN, (2**15 - 1) / max(reach, largest.max(), 1)))
