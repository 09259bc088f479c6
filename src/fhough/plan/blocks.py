"""Frequency blocks: the ranges that share an FFT length (Sec. IV)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_ABOVE_2048 = ((4096, 512), (8192, 256))
PRESETS = {
    "recent": ((128, 8192), (512, 4096), (1024, 2048), (2048, 1024), *_ABOVE_2048),
    "table1": ((32, 16384), (128, 8192), (512, 4096), (2048, 1024), *_ABOVE_2048),
    "table2": ((128, 8192), (2048, 1024), *_ABOVE_2048),
}
"""Pairs of a block's top frequency (Hz) and its T_FFT (s)."""

_MOST_DRIFT = 2.0  # bins that the spin-down may cross in an FFT that is demodulated; it loses 2%


class Block(NamedTuple):
    """A range of frequencies (Hz) and the length of its FFTs (s)."""

    low: float
    high: float
    t_fft: float
    length: int = 1  # of a segment of the search, in FFTs

    @property
    def coherence(self) -> float:
        """The length of a segment, s."""
        return self.length * self.t_fft


def frequency_blocks(t_fft: str | float | dict[int, int]) -> list[Block]:
    """The blocks of a preset, or those of `recent` with one length for all or some changed."""
    table: Sequence[tuple[int, float]] = PRESETS[t_fft if isinstance(t_fft, str) else "recent"]
    if not isinstance(t_fft, str):
        table = [(f, t_fft.get(f, t) if isinstance(t_fft, dict) else t_fft) for f, t in table]
    lows = [0, *(high for high, _ in table)]
    # As floats, because 128 and 128.0 would be different settings.
    return [
        Block(float(low), float(high), float(t))
        for low, (high, t) in zip(lows, table, strict=False)
    ]


def longest_t_fft(frequency: float) -> float:
    """The FFT length (s) over which the Doppler shift can move a signal by one bin."""
    return 1.1e5 / math.sqrt(frequency)


def demodulated(block: Block, steepest: float) -> Block:
    """The block for a coherent search with spin-downs up to `steepest` Hz/s.

    If a signal does not stay in one bin, a segment is the nearest whole number of shorter FFTs.
    Their length does not depend on the segment's, so one SFDB serves every coherence.
    """
    if block.t_fft <= longest_t_fft(block.high) and steepest * block.t_fft**2 <= _MOST_DRIFT:
        return block
    stored = float(next(t_fft for top, t_fft in PRESETS["recent"] if block.low < top))
    while steepest * stored**2 > _MOST_DRIFT and stored > 2:
        stored /= 2
    length = round(block.t_fft / stored)
    return block._replace(t_fft=stored, length=length) if length > 1 else block
