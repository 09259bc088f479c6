"""Seeded narrow-band data: Gaussian or disturbed noise with gaps, and signals."""

import math
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from fhough.arrays import Floats
from fhough.physics.source import Source
from fhough.sfdb.database import Sfdb, concatenate
from fhough.sfdb.disturbances import Disturbances
from fhough.sfdb.segments import coverage, union
from fhough.sfdb.timeseries import EDGE_BINS, interlace
from fhough.sfdb.waveform import inject

# Noise is seeded in tiles of FFTs x bins, so it does not depend on the band or span asked for.
_TILE = 256


def _noise(
    detector: str, segments: Floats, t_fft: int, bins: range, asd: Floats, seed: Sequence[int]
) -> Iterator[Sfdb]:
    """Unwindowed FFTs end to end, which are independent, wherever they meet a segment."""
    sigma = np.interp(np.array(bins) / t_fft, asd[:, 0], asd[:, 1]) * math.sqrt(t_fft) / 2
    columns = range(bins.start // _TILE, (bins.stop - 1) // _TILE + 1)
    offset = bins.start % _TILE
    first, last = (int(time / t_fft) // _TILE for time in segments.flat[[0, -1]])
    for row in range(first, last + 1):
        start = (row * _TILE + np.arange(_TILE)) * float(t_fft)
        kept = coverage(segments, start + t_fft / 2, t_fft) > 0
        if kept.any():
            tiles = [
                np.random.default_rng([*seed, row, column])
                .standard_normal((_TILE, 2 * _TILE), np.float32)[kept]
                .view(np.complex64)
                for column in columns
            ]
            data = np.hstack(tiles)[:, offset : offset + len(bins)] * sigma.astype(np.float32)
            live = np.ones(len(data))
            yield Sfdb(detector, float(t_fft), bins.start, start[kept], data, live, 0.0, segments)


def simulate_parts(
    detector: str,
    segments: Floats,
    band: tuple[float, float],
    t_fft: int,
    asd: float | Floats,
    sources: Sequence[Source],
    seed: int | str,
    disturbed: bool,
    interlaced: bool = True,
) -> Iterator[Sfdb]:
    """As `simulate`, one stretch of time after another."""
    segments = union(segments)
    curve = np.array([[0, asd]]) if isinstance(asd, float | int) else asd
    edge = EDGE_BINS if interlaced else 0
    bins = range(math.floor(band[0] * t_fft) - edge, math.ceil(band[1] * t_fft) + edge + 1)
    own = [zlib.crc32(f"{detector}{seed}".encode())]
    parts = _noise(detector, segments, t_fft, bins, curve, own)
    faults = Disturbances(own, segments, t_fft)
    if disturbed:
        parts = (faults.coloured(part, curve) for part in parts)
    for part in interlace(parts, t_fft) if interlaced else parts:
        if not interlaced:
            part = part.rows(coverage(segments, part.times, t_fft) > 1 - 1e-9)
        alive = part
        if disturbed and len(part.start):
            alive = faults.where_alive(part)
            faults.add_lines(alive, curve)
        inject(alive, list(sources))
        yield part


def simulate(
    detector: str,
    segments: Floats,
    band: tuple[float, float],
    t_fft: int,
    asd: float | Floats,
    sources: Sequence[Source] = (),
    *,
    seed: int | str = 0,
    interlaced: bool = True,
    disturbed: bool = False,
) -> Sfdb:
    """Simulate a detector over `segments` (n, 2; GPS s) and `band` (Hz).

    `asd` is a level in 1/sqrt(Hz), or rows of frequency and level. Detectors have independent
    noise for one `seed`. Without `interlaced` the FFTs are as SFTs: unwindowed, whole, end to end.
    `disturbed` adds lines, bumps, a drifting floor, bursts and dead stretches.
    """
    return concatenate(
        simulate_parts(detector, segments, band, t_fft, asd, sources, seed, disturbed, interlaced)
    )
