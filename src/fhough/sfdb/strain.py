"""From strain to interlaced FFTs (Sec. IV): gate, decimate, clean, window and transform."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Array, Floats
from fhough.sfdb import long_fft
from fhough.sfdb.database import INTERLACED_TUKEY, Sfdb, window, window_rms
from fhough.sfdb.pieces import GATE_RATE, Piece, RawPiece, decimated_rate
from fhough.sfdb.segments import union
from fhough.sfdb.thresholds import MIN_LIVE, PAD, PIECE

Band = tuple[float, float]  # Hz

_BATCH = 2**18  # samples of a window; all at once would set a job's peak of memory


@dataclass(frozen=True)
class Strain:
    """One detector's strain, read on demand."""

    detector: str
    rate: int  # Hz
    read: Callable[[int, int], Floats]  # samples from one GPS second to another; NaN in gaps


@functools.lru_cache(maxsize=16)
def _taper(n: int, rate: int, dtype: str) -> Floats:
    """The window of n samples, over its rms and a `rate`."""
    taper, scale = np.empty(n, dtype), window_rms(INTERLACED_TUKEY) * rate
    for first in range(0, n, _BATCH):
        phases = np.arange(first, min(first + _BATCH, n)) / n
        taper[first : first + _BATCH] = window(phases, INTERLACED_TUKEY) / scale
    return taper


def _windowed(pieces: dict[float, Floats], rate: int, taper: Floats) -> Floats:
    """`taper` times the pieces, each at its offset in seconds; 0 where there is none."""
    joined = np.zeros(len(taper), taper.dtype)
    for offset, piece in pieces.items():
        first = round(offset * rate)
        where = slice(max(first, 0), first + len(piece))
        np.multiply(piece[max(-first, 0) : len(taper) - first], taper[where], out=joined[where])
    return joined


class _Interlacer:
    """Takes the pieces of one block in turn, and makes each FFT once it has all of them."""

    def __init__(self, strain: Strain, interval: tuple[int, int], band: Band, t_fft: int) -> None:
        self.band, self._t_fft, self._detector = band, t_fft, strain.detector
        self._rate = decimated_rate(band, strain.rate)
        first, end = (math.ceil(2 * time / t_fft) for time in interval)
        self.starts = deque(k * t_fft / 2 for k in range(first, end))  # of the FFTs to come
        self.gap_taper = min(2.0, t_fft / 8)  # s
        self._pieces: dict[int, Piece] = {}

    def needs(self, at: int) -> bool:
        """Whether an FFT to come begins before the end of the piece at that time."""
        return bool(self.starts) and self.starts[0] < at + PIECE

    def add(self, at: int, piece: Piece | None) -> Iterator[tuple[Sfdb, Array]]:
        """The FFTs that the piece at GPS `at` completes."""
        self._pieces |= {at: piece} if piece else {}
        while self.starts and self.starts[0] + self._t_fft <= at + PIECE:
            start = self.starts.popleft()
            self._pieces = {time: p for time, p in self._pieces.items() if time + PIECE > start}
            if self._pieces:
                yield self._transformed(start)

    def _transformed(self, start: float) -> tuple[Sfdb, Array]:
        (low, high), t_fft, rate = self.band, self._t_fft, self._rate
        first, end = int(low * t_fft), min(math.ceil(high * t_fft) + 1, rate * t_fft // 2)
        pieces = {at - start: piece for at, piece in self._pieces.items()}
        gates = {at: piece.gate for at, piece in pieces.items()}
        gate = _windowed(gates, GATE_RATE, _taper(GATE_RATE * t_fft, 1, "float64"))
        live = min(float(gate @ gate) / len(gate), 1.0)
        data = np.empty((0, end - first), np.complex64)
        if live >= MIN_LIVE:
            series = {at: piece.samples for at, piece in pieces.items()}
            taper = _taper(rate * t_fft, rate, np.result_type(*series.values()).name)
            bins = long_fft.rfft(_windowed(series, rate, taper), first, end)
            data = np.asarray(bins[None], np.complex64)
        events = np.concatenate([piece.events for piece in pieces.values()])
        sfdb = Sfdb(
            detector=self._detector,
            t_fft=float(t_fft),
            first_bin=first,
            start=np.full(len(data), start),
            data=data,
            live=np.full(len(data), live),
            tukey=INTERLACED_TUKEY,
            segments=union(np.concatenate([piece.segments for piece in pieces.values()])),
        )
        return sfdb, events[(events["start"] >= start) & (events["start"] < start + t_fft / 2)]


def strain_to_ffts(
    strain: Strain,
    interval: tuple[int, int],
    blocks: Sequence[tuple[Band, int]],
    glitch_threshold: float | None,
) -> Iterator[tuple[int, Sfdb, Array]]:
    """Yield the FFTs that start in `interval` (GPS s), with their block's number and glitches.

    A block is a band, up to the Nyquist frequency, and an FFT length (s). The strain is read once
    for them all. FFTs start at multiples of half their length, and come in time order. They depend
    neither on the other blocks nor on how time is cut. An item holds one FFT or none.
    """

    @functools.lru_cache(1)
    def raw(at: int, taper: float) -> RawPiece:
        return RawPiece(strain.read(at - PAD, at + PIECE + PAD), at, taper)

    interlacers = [_Interlacer(strain, interval, *block) for block in blocks]
    at = interval[0] // PIECE * PIECE
    while any(each.starts for each in interlacers):
        for number, each in enumerate(interlacers):
            if each.needs(at):
                piece = raw(at, each.gap_taper).cleaned(each.band, glitch_threshold)
                yield from ((number, *made) for made in each.add(at, piece))
        at += PIECE
