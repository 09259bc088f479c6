"""Sums of a network along a batch of tracks; `NetworkPower` lays out their arrays.

Each gives the totals (9, `BATCH`): the excess of I, Q and U, and the six products of their means in
noise. It also gives each detector's own (n_detectors, 3, `BATCH`): its excess of I, the variance of
that, and its mean. A track is read from the nearest cell, which loses under 2% of an FFT's power.
"""

from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.jit import fast_kernel, inline_kernel
from fhough.peakmap.vote_rules import POWER_CLIP
from fhough.physics.parameters import HIGHER_AXES, N_SPINS
from fhough.physics.phasor import phasor
from fhough.statistics.kernels.cells import AMPLITUDE_UNIT, unpacked
from fhough.statistics.kernels.demodulation import APART, softened

BATCH = 64
"""Tracks that are summed together."""

_HIGHER = 20  # the first row of a track's table that holds a higher spin-down
_ROWS = _HIGHER + len(HIGHER_AXES)
_CACHED_CELLS, _SHORTEST_STRETCH = 2**19, 32


class Data(NamedTuple):
    """A network, as the kernels read it."""

    cells: Ints
    mask: np.int16
    local: Floats
    period: Ints
    geometry: Floats  # (n_ffts, n_detectors, 14) time, root of sensitivity, velocity, place, tensor
    clock: Floats  # (n_ffts, 4) the first detector's time and place, in double precision


@inline_kernel
def _add(values: Floats, to: Floats) -> None:
    ours, theirs = to.reshape(-1), values.reshape(-1)
    for k in range(len(ours)):
        ours[k] += theirs[k]


@inline_kernel
def _phases(clock: Floats, i: int, exact: Floats, out: Floats) -> None:
    """The tracks' phases at the first detector in FFT i, as shares of a cycle."""
    t, x, y, z = clock[i, 0], clock[i, 1], clock[i, 2], clock[i, 3]
    for k in range(BATCH):
        elapsed, cycles = t + x * exact[0, k] + y * exact[1, k] + z * exact[2, k], 0.0
        for order in range(N_SPINS):
            cycles = elapsed * (exact[2 + N_SPINS - order, k] + cycles)
        out[k] = cycles - np.floor(cycles)


@inline_kernel
def _read(
    data: Data, d: int, i: int, p: Floats, phases: Floats, room: tuple[Ints, Ints], out: Floats
) -> None:
    """One FFT on the tracks: its amplitude x and y, a and b, 1 if present, and the exact cell."""
    cells, mask, local, period, geometry, _ = data
    t, root, vx, vy, vz, rx, ry, rz, d0, d1, d2, d3, d4, d5 = geometry[i, d]
    zero, last, half = np.float32(0), np.float32(cells.shape[2] - 1), np.float32(0.5)
    per_cell = np.float32((local.shape[1] - 1) / cells.shape[2])
    unit = np.float32(1 / AMPLITUDE_UNIT)
    index, value = room
    for k in range(BATCH):
        doppler, curve = vx * p[5, k] + vy * p[6, k] + vz * p[7, k], p[_ROWS - 1, k]
        for lower in range(2, _ROWS - _HIGHER + 1):
            curve = p[_ROWS - lower, k] + curve * t
        drift = (p[1, k] + curve * t) * t
        out[5, k] = at = min(max(p[0, k] + drift + (p[2, k] + drift) * doppler, zero), last)
        index[0, k], index[1, k] = np.int32(at + half), np.int32(at * per_cell + half)
    row = np.uint64(period[d, i])
    for k in range(BATCH):
        value[k] = cells[d, i, np.uint32(index[0, k])]
        out[4, k] = local[row, np.uint32(index[1, k])]
    for k in range(BATCH):
        real, imaginary, present = unpacked(value[k], mask)
        delay = rx * p[5, k] + ry * p[6, k] + rz * p[7, k]
        cos, sin = phasor(phases[k] + (p[3, k] + p[4, k] * t) * delay)
        a = d0 * p[8, k] + d1 * p[9, k] + d2 * p[10, k]
        a += d3 * p[11, k] + d4 * p[12, k] + d5 * p[13, k]
        b = d0 * p[14, k] + d1 * p[15, k] + d2 * p[16, k]
        b += d3 * p[17, k] + d4 * p[18, k] + d5 * p[19, k]
        weight = root * out[4, k] * present
        out[0, k] = (real * cos + imaginary * sin) * unit
        out[1, k] = (imaginary * cos - real * sin) * unit
        out[2, k], out[3, k], out[4, k] = a * weight, b * weight, present


@inline_kernel
def _add_moments(total: Floats, f: Floats, weight: np.float32) -> None:
    for k in range(BATCH):
        i, q, u = f[4, k], f[5, k], f[6, k]
        total[3, k] += weight * i * i
        total[4, k] += weight * i * q
        total[5, k] += weight * i * u
        total[6, k] += weight * q * q
        total[7, k] += weight * q * u
        total[8, k] += weight * u * u


@inline_kernel
def _add_segment(total: Floats, f: Floats, series: Floats, number: int) -> None:
    """Add a segment (7, `BATCH`), which is laid out as in `series`."""
    for k in range(BATCH):
        fa, fb = f[0, k] * f[0, k] + f[1, k] * f[1, k], f[2, k] * f[2, k] + f[3, k] * f[3, k]
        both = f[0, k] * f[2, k] + f[1, k] * f[3, k]
        total[0, k] += fa + fb - f[4, k]
        total[1, k] += fa - fb - f[5, k]
        total[2, k] += both + both - f[6, k]
    _add_moments(total, f, np.float32(1))
    if len(series):
        for part in range(7):
            for k in range(BATCH):
                series[number, part, k] = f[part, k]


@inline_kernel
def _sum_stretch(
    data: Data, ffts: range, p: Floats, exact: Floats, series: Floats, total: Floats, own: Floats
) -> None:
    n_detectors, f = len(data.cells), np.empty((7, BATCH), np.float32)
    room = np.empty((2, BATCH), np.int32), np.empty(BATCH, np.int16)
    read, phases = np.empty((6, BATCH), np.float32), np.zeros(BATCH, np.float32)
    for i in ffts:
        f[:] = 0
        if len(series):
            _phases(data.clock, i, exact, phases)
        for d in range(n_detectors):
            if data.geometry[i, d, 1] == 0:
                continue
            _read(data, d, i, p, phases, room, read)
            for k in range(BATCH):
                x, y, a, b = read[0, k], read[1, k], read[2, k], read[3, k]
                f[0, k] += a * x
                f[1, k] += a * y
                f[2, k] += b * x
                f[3, k] += b * y
                f[4, k] += a * a + b * b
                f[5, k] += a * a - b * b
                f[6, k] += (a + a) * b
                read[0, k], read[1, k] = a * a + b * b, x * x + y * y - read[4, k]
            for k in range(BATCH):
                own[d, 0, k] += read[0, k] * read[1, k]
                own[d, 1, k] += read[0, k] * read[0, k]
                own[d, 2, k] += read[0, k]
        _add_segment(total, f, series, i)


@fast_kernel
def sum_ffts(data: Data, tracks: Floats, exact: Floats, series: Floats) -> tuple[Floats, Floats]:
    """The sums of each batch, where a segment is one FFT. `series` is filled unless it is empty."""
    n_detectors, n_ffts, n_cells = data.cells.shape
    totals = np.zeros((len(tracks), 9, BATCH), np.float32)
    owns = np.zeros((len(tracks), n_detectors, 3, BATCH), np.float32)
    p, total = np.empty((_ROWS, BATCH), np.float32), np.empty((9, BATCH), np.float32)
    own = np.empty((n_detectors, 3, BATCH), np.float32)
    # All batches read a stretch of FFTs while it is in the processor's cache.
    stretch = max(_CACHED_CELLS // (n_detectors * n_cells), _SHORTEST_STRETCH)
    for first in range(0, n_ffts, stretch):
        ffts = range(first, min(first + stretch, n_ffts))
        for n in range(len(tracks)):
            p[:], total[:], own[:] = 0, 0, 0
            _add(tracks[n], p)
            _sum_stretch(data, ffts, p, exact[n], series, total, own)
            _add(total, totals[n])
            _add(own, owns[n])
    return totals, owns


@inline_kernel
def _add_to_half(
    read: Floats, before: Floats, noise: tuple[np.float32, np.float32], cell: np.float32, f: Floats
) -> None:
    """Add an FFT to a detector's half (7, `BATCH`). Its link to the FFT before is left in `read`.

    Their noise is less alike the farther their cells are from the track, and from each other.
    """
    (variance, covariance), one, two = noise, np.float32(1), np.float32(2)
    off, apart = np.float32(np.pi**2 / 8) * cell * cell, np.float32(APART) * cell * cell
    for k in range(BATCH):
        x, y, a, b, at = read[0, k], read[1, k], read[2, k], read[3, k], read[5, k]
        nearest = np.rint(at)
        missed, step = at - nearest + before[2, k], nearest - before[3, k]
        alike = (
            two * covariance * max(one - off * missed * missed - apart * step * step, np.float32(0))
        )
        c, d = alike * before[0, k], alike * before[1, k]
        before[0, k], before[1, k], before[2, k], before[3, k] = a, b, at - nearest, nearest
        f[0, k] += a * x
        f[1, k] += a * y
        f[2, k] += b * x
        f[3, k] += b * y
        read[0, k], read[1, k], read[2, k] = a * c + b * d, a * c - b * d, a * d + b * c
        f[4, k] += variance * (a * a + b * b) + read[0, k]
        f[5, k] += variance * (a * a - b * b) + read[1, k]
        f[6, k] += variance * two * a * b + read[2, k]


@inline_kernel
def _join(earlier: Floats, later: Floats, f: Floats, own: Floats) -> None:
    """Add a detector's two halves to a segment. It is clipped first, so that no line can rule."""
    for k in range(BATCH):
        ar, ai = earlier[0, k] + later[0, k], earlier[1, k] + later[1, k]
        br, bi = earlier[2, k] + later[2, k], earlier[3, k] + later[3, k]
        i = earlier[4, k] + later[4, k] - earlier[7, k]
        q = earlier[5, k] + later[5, k] - earlier[8, k]
        u = earlier[6, k] + later[6, k] - earlier[9, k]
        power = ar * ar + ai * ai + br * br + bi * bi + np.float32(1e-20)
        left = softened(power, np.float32(POWER_CLIP) * max(i, np.float32(0)))
        scale = np.sqrt(left / power)
        f[0, k] += scale * ar
        f[1, k] += scale * ai
        f[2, k] += scale * br
        f[3, k] += scale * bi
        f[4, k] += i
        f[5, k] += q
        f[6, k] += u
        shared = later[4, k] * later[4, k] + later[5, k] * later[5, k] + later[6, k] * later[6, k]
        own[0, k] += left - i
        own[1, k] += np.float32(0.5) * (i * i + q * q + u * u) + shared
        own[2, k] += i


@fast_kernel
def sum_segments(
    data: Data,
    tracks: Floats,
    exact: Floats,
    series: Floats,
    edges: Ints,
    noise: Floats,
    cell: np.float32,
) -> tuple[Floats, Floats]:
    """The sums of demodulated segments, with their `edges` and `noise`. A `cell` is in bins.

    The products of means include what successive segments share.
    """
    n_detectors = len(data.cells)
    p, f = np.empty((_ROWS, BATCH), np.float32), np.empty((7, BATCH), np.float32)
    total, own = np.zeros((9, BATCH), np.float32), np.zeros((n_detectors, 3, BATCH), np.float32)
    room = np.empty((2, BATCH), np.int32), np.empty(BATCH, np.int16)
    read, phases = np.empty((6, BATCH), np.float32), np.zeros(BATCH, np.float32)
    before = np.zeros((n_detectors, 4, BATCH), np.float32)
    # Each half's last three rows are its first FFT's link, which a segment that begins there lacks.
    halves, done = np.zeros((2, n_detectors, 10, BATCH), np.float32), 0
    p[:] = tracks
    for h in range(1, len(edges) - 1):
        if edges[h - 1] == edges[h + 1]:
            continue
        earlier, later = halves[1 - done % 2], halves[done % 2]
        later[:] = 0
        for i in range(edges[h], edges[h + 1]):
            _phases(data.clock, i, exact, phases)
            for d in range(n_detectors):
                if data.geometry[i, d, 1] == 0:
                    before[d, :2] = 0
                    continue
                _read(data, d, i, p, phases, room, read)
                ours = np.float32(noise[0, d, i]), np.float32(noise[1, d, i])
                _add_to_half(read, before[d], ours, cell, later[d])
                if i == edges[h]:
                    for part in range(3):
                        for k in range(BATCH):
                            later[d, 7 + part, k] = read[part, k]
        f[:] = 0
        for d in range(n_detectors):
            _join(earlier[d], later[d], f, own[d])
        _add_segment(total, f, series, done)
        for part in range(4, 7):
            for k in range(BATCH):
                f[part, k] = later[0, part, k]
            for d in range(1, n_detectors):
                for k in range(BATCH):
                    f[part, k] += later[d, part, k]
        _add_moments(total, f, np.float32(2))
        done += 1
    return total, own
