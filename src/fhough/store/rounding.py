"""FFT bins in two bytes each.

Each group of an FFT's bins has a step of 1/16 of its noise's deviation, and real and imaginary
parts are rounded to that. This adds 0.03% to the noise's power. A part that is too large for a byte
is stored apart, in full precision. Groups begin at multiples of their size, whatever the band.
A bin of 0 means that there are no data, so no other is rounded to it.
"""

from typing import NamedTuple

import numpy as np

from fhough.arrays import Complexes, Floats, Ints

GROUP = 64
"""Bins that share a step."""

_STEPS = 16 * 0.53  # to the geometric mean of |x|, which is 0.53 deviations
_MOST = 127


class Rounded(NamedTuple):
    """FFTs of m groups."""

    parts: Ints  # (n, m, 2 GROUP) int8: real and imaginary, in steps
    steps: Floats  # (n, m) float32; negative, or -0, where the group has a rest
    rest: Complexes | None  # (n, m GROUP) what must be added, if anything


def _keep_from_zero(counts: Floats, values: Floats, lost: Ints) -> None:
    """Both parts (n, 2) of the `lost` bins are rounded to 0. Round the larger away from it."""
    larger = np.abs(values[lost]).argmax(axis=1)
    counts[lost, larger] = np.sign(values[lost, larger])


def rounded(data: Complexes, first_bin: int) -> Rounded:
    """Of FFTs (n, n_bins), which are padded to whole groups."""
    before, after = first_bin % GROUP, -(first_bin + data.shape[1]) % GROUP
    padded = np.pad(data, ((0, 0), (before, after)), "symmetric")
    values = (
        np.ascontiguousarray(padded, np.complex64)
        .view(np.float32)
        .reshape(len(data), -1, 2 * GROUP)
    )
    # A float's bits are nearly its logarithm, whose mean a loud line hardly moves.
    logarithms = values.view(np.int32) & 0x7FFFFFFF
    logarithms >>= 7
    steps = logarithms.sum(axis=2, dtype=np.int32).view(np.float32) / np.float32(_STEPS)
    with np.errstate(all="ignore"):
        counts = values / steps[..., None]
    np.rint(counts, out=counts)
    sizes = np.abs(counts)
    lost = np.flatnonzero(sizes.view(np.int64) == 0)
    _keep_from_zero(counts.reshape(-1, 2), values.reshape(-1, 2), lost)
    if sizes.max(initial=0) <= _MOST:
        return Rounded(counts.astype(np.int8), steps, None)
    loud = ~(sizes.max(axis=2) <= _MOST)
    rest, fits = np.zeros_like(values), np.abs(counts[loud]) <= _MOST
    rest[loud], counts[loud] = np.where(fits, 0, values[loud]), np.where(fits, counts[loud], 0)
    steps[loud] *= -1
    return Rounded(counts.astype(np.int8), steps, rest.reshape(len(data), -1).view(np.complex64))


def restored(stored: Rounded) -> Complexes:
    """The bins (n, m GROUP)."""
    values = stored.parts * np.abs(stored.steps)[..., None]
    bins: Complexes = values.reshape(len(values), values.shape[1] * 2 * GROUP).view(np.complex64)
    if stored.rest is not None:
        bins += stored.rest
    return bins
