"""Votes of long segments from a network's FFTs; `DemodulatedPower` lays out the arrays."""

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import fast_kernel, inline_kernel
from fhough.peakmap.votes import MISSING
from fhough.statistics.kernels.cells import AMPLITUDE_UNIT, AUTOMATIC_VETO, VOTE_UNIT, unpacked

APART = 0.16
"""The share of two successive FFTs' covariance that is lost for each square bin between cells."""

_KNEE = (MISSING - 2) / 2 / VOTE_UNIT  # times the mean; a vote levels off at twice that


@inline_kernel
def softened(power: np.float32, knee: np.float32) -> np.float32:
    """Power that levels off at twice the `knee`. A hard clip would hide a loud signal's maximum."""
    return power if power <= knee else knee * (np.float32(2) - knee / power)


@fast_kernel
def cell_noise(cells: Ints, turns: Floats) -> Floats:
    """Rows of each FFT's mean power, and mean product with the one before times `turns`."""
    result, mask = np.zeros((2, len(cells))), np.int16(AUTOMATIC_VETO)
    for i in range(len(cells)):
        now, before = cells[i], cells[max(i - 1, 0)]
        power = count = product = pairs = np.float32(0)
        for c in range(len(now)):
            x, y, one = unpacked(now[c], mask)
            u, v, other = unpacked(before[c], mask)
            power, count, pairs = power + x * x + y * y, count + one, pairs + one * other
            product += (x * u + y * v) * turns[0, c] + (y * u - x * v) * turns[1, c]
        result[0, i], result[1, i] = power / (count + 1e-9), product / (pairs + 1e-9)
    return result / AMPLITUDE_UNIT**2


@fast_kernel
def _add_fft(
    cells: Ints, first: int, mask: np.int16, terms: Floats, sums: Floats, present: Floats
) -> None:
    """Add one FFT from its cell `first` on to Fa and Fb (4, n), and its weight to `present`."""
    cos, sin, a, b, weight = terms
    low = max(-first, 0)
    ar, ai, br, bi = sums[0, low:], sums[1, low:], sums[2, low:], sums[3, low:]
    ours, share = cells[first + low :], present[low:]
    for c in range(min(len(ours), len(share))):
        real, imaginary, one = unpacked(ours[c], mask)
        x, y = real * cos + imaginary * sin, imaginary * cos - real * sin
        ar[c] += a * x
        ai[c] += a * y
        br[c] += b * x
        bi[c] += b * y
        share[c] += weight * one


@fast_kernel
def _turn(values: Floats, turns: Floats, real: Floats, imaginary: Floats) -> None:
    """Fa and then Fb (4, n) times `turns` (2, n), as their two parts (2 n,)."""
    n = values.shape[1]
    for part in range(2):
        x, y, u, v = values[2 * part], values[2 * part + 1], real[part * n :], imaginary[part * n :]
        for c in range(n):
            u[c] = x[c] * turns[0, c] - y[c] * turns[1, c]
            v[c] = x[c] * turns[1, c] + y[c] * turns[0, c]


@fast_kernel
def _cast(
    halves: Floats, present: Floats, turns: Floats, scale: Floats, votes: Floats, out: Ints
) -> None:
    """A segment's votes, from its two halves (2, 2 length, 2 n). `turns` are the later one's."""
    length, n = len(turns), present.shape[1]
    knee, half = np.float32(_KNEE * VOTE_UNIT), np.float32(0.5)
    for o in range(length):
        x, y, u, v = halves[0, o], halves[0, length + o], halves[1, o], halves[1, length + o]
        cos, sin = turns[o, 0], turns[o, 1]
        for c in range(n):
            ar, ai = x[c] + u[c] * cos[c] - v[c] * sin[c], y[c] + u[c] * sin[c] + v[c] * cos[c]
            br = x[n + c] + u[n + c] * cos[c] - v[n + c] * sin[c]
            bi = y[n + c] + u[n + c] * sin[c] + v[n + c] * cos[c]
            lacking = np.float32(VOTE_UNIT) - scale[1] * (present[0, c] + present[1, c])
            vote = scale[0] * (ar * ar + ai * ai + br * br + bi * bi) + lacking
            votes[c] = softened(vote, knee) + half
        for c in range(n):
            out[np.uint64(c * length + o)] = np.int32(votes[c])


@fast_kernel
def segment_votes(
    cells: Ints,
    mask: np.int16,
    ffts: tuple[Ints, Floats, Ints],
    edges: Ints,
    transform: tuple[Floats, Floats, Floats],
    scales: Floats,
    out: Ints,
) -> None:
    """The votes of the segments whose halves hold the FFTs between `edges`.

    `ffts` are each one's first cell and terms, for each detector, and its place in its half.
    """
    (first, terms, place), (within, fourier, between) = ffts, transform
    length, n = len(within), within.shape[2]
    sums, series = np.empty((4, n), np.float32), np.empty((2 * length, 2 * n), np.float32)
    halves, present = np.zeros((2, 2 * length, 2 * n), np.float32), np.zeros((2, n), np.float32)
    done = now = 0
    for h in range(len(edges) - 1):
        if edges[max(h - 1, 0)] == edges[h + 1]:
            continue
        now = 1 - now
        series[:], present[now] = 0, 0
        for i in range(edges[h], edges[h + 1]):
            sums[:] = 0
            for d in range(len(cells)):
                if terms[d, i, 4]:
                    _add_fft(cells[d, i], first[d, i], mask, terms[d, i], sums, present[now])
            _turn(sums, within[place[i]], series[place[i]], series[length + place[i]])
        np.dot(fourier, series, halves[now])
        if h:
            # If the later half is the first in memory, turning that one back comes to the same.
            _cast(halves, present, between[1 - now], scales[done], sums[0], out[done])
            done += 1
