"""A network's cells, and the products of two detectors' cells that votes are made of.

A cell is a complex amplitude in two bytes, each within 126, so a product fits in 16 bits and is
exact. Weighing it rounds to an eighth of a vote's unit, without bias.
"""

from typing import Any

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import bare_kernel, inline_kernel
from fhough.peakmap.votes import MISSING
from fhough.simd import add_from, prefetch, scaled, splat, store, where_greater

AMPLITUDE_UNIT = 40
"""Stored value of an equalised amplitude of 1."""

VOTE_UNIT = 24
"""The mean of a vote in noise; a byte then holds ten times that."""

AUTOMATIC_VETO = 1
"""The bit of a cell that says that an automatic veto covers it."""

LANES = 32
"""Cells that are multiplied at once."""

_SPARE_BITS = 3  # below a vote's unit; the loudest cells of eight detectors then fit


@inline_kernel
def unpacked(cell: np.int16, mask: np.int16) -> tuple[np.float32, np.float32, np.float32]:
    """A cell's real and imaginary part in `AMPLITUDE_UNIT`, and 1; or zeros if it has no data."""
    # The casts keep numba from widening to 64 bits, which would halve the speed.
    value = np.int32(cell) if np.int32(cell & mask) == np.int32(0) else np.int32(0)
    real, imaginary = np.int32(np.int8(value & ~AUTOMATIC_VETO)), np.int32(value >> 8)
    present = np.float32(1) if value != np.int32(0) else np.float32(0)
    return np.float32(real), np.float32(imaginary), present


@inline_kernel
def _parts(cells: Ints, at: int, mask: np.int16) -> Any:
    """The real and imaginary part and the excess power of `LANES` cells; zeros without data."""
    zero = splat(0, LANES)
    cell = add_from(zero, cells, at)
    cell = where_greater(cell & mask, zero, 0, cell)
    real, imaginary = (cell << 8 >> 8) & ~AUTOMATIC_VETO, cell >> 8
    power = real * real + imaginary * imaginary
    return real, imaginary, power - where_greater(power, zero, AMPLITUDE_UNIT**2, zero)


@inline_kernel
def products(cells: Ints, here: int, there: int, mask: np.int16) -> Any:
    """At two flat indices: each one's excess power, and their product's real and imaginary part."""
    x, y, ours = _parts(cells, here, mask)
    u, v, theirs = _parts(cells, there, mask)
    return ours, theirs, x * u + y * v, y * u - x * v


def as_factors(terms: Floats) -> Ints:
    """For `simd.scaled`, the weights of `products` that make a noise power of 1 so many votes."""
    unit = 2 ** (16 + _SPARE_BITS) / AMPLITUDE_UNIT**2
    return np.ascontiguousarray(np.rint(terms * unit), np.int16)


@inline_kernel
def as_votes(total: Any, segment: int) -> Any:
    """A sum of products with those factors, in votes. Ties go up and down in turn."""
    return (total + (2 ** (_SPARE_BITS - 1) - segment % 2)) >> _SPARE_BITS


@inline_kernel
def shared_range(cells: Ints, first: Ints, width: int) -> tuple[int, int]:
    """The part of `width` cells that all detectors have, each from its `first`; none if tiny."""
    low, high = 0, width
    for start in first:
        low, high = max(low, -start), min(high, cells.shape[2] - start)
    return (low, high) if high - low >= LANES else (0, 0)


@bare_kernel
def cast_votes(
    cells: Ints, mask: np.int16, row: int, pairs: Ints, first: Ints, factors: Ints, out: Ints
) -> None:
    """Votes (n, width) of the segments from `row` on, each detector's from its cell `first`.

    Multiplied out, a vote is a sum over `pairs` of detectors, of their `products` with the
    `factors` (n, n_pairs, 4).
    """
    (n, width), (_, n_segments, n_cells) = out.shape, cells.shape
    for i in range(n):
        low, high = shared_range(cells, first[i], width)
        out[i, :low], out[i, high:] = VOTE_UNIT, VOTE_UNIT
        for c in range(low, high, LANES):
            at, total = min(c, high - LANES), splat(0, LANES)
            for p in range(len(pairs)):
                d, e = pairs[p, 0], pairs[p, 1]
                here = (d * n_segments + row + i) * n_cells + first[i, d] + at
                there = (e * n_segments + row + i) * n_cells + first[i, e] + at
                prefetch(cells, here + n_cells, 1)  # the next segment's would come too slowly
                prefetch(cells, there + n_cells, 1)
                ours, theirs, real, imaginary = products(cells, here, there, mask)
                total = total + scaled(ours, factors[i, p, 0]) + scaled(theirs, factors[i, p, 1])
                total = total + scaled(real, factors[i, p, 2]) + scaled(imaginary, factors[i, p, 3])
            votes = as_votes(total, row + i) + VOTE_UNIT
            most = splat(MISSING - 1, LANES)
            store(out, i * width + at, where_greater(votes, most, MISSING - 1, votes))
