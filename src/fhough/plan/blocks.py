"""Frequency blocks: the ranges that share an FFT length (Sec. IV)."""

import math
from typing import NamedTuple

_ABOVE_2048 = ((4096, 512), (8192, 256))
PRESETS = {
    "recent": ((128, 8192), (512, 4096), (1024, 2048), (2048, 1024), *_ABOVE_2048),
    "table1": ((32, 16384), (128, 8192), (512, 4096), (2048, 1024), *_ABOVE_2048),
    "table2": ((128, 8192), (2048, 1024), *_ABOVE_2048),
}
"""Pairs of a block's top frequency (Hz) and its T_FFT (s)."""


class Block(NamedTuple):
    """A range of frequencies (Hz) and the length of its FFTs (s)."""

    low: float
    high: float
    t_fft: float


def frequency_blocks(t_fft: str | float) -> list[Block]:
    """The blocks of a preset, or those of `recent` with one length for all."""
    table = PRESETS[t_fft] if isinstance(t_fft, str) else [(f, t_fft) for f, _ in PRESETS["recent"]]
    lows = [0, *(high for high, _ in table)]
    # As floats, because 128 and 128.0 would be different settings.
    return [
        Block(float(low), float(high), float(t))
        for low, (high, t) in zip(lows, table, strict=False)
    ]


def longest_t_fft(frequency: float) -> float:
    """The FFT length (s) over which the Doppler shift can move a signal by one bin."""
    return 1.1e5 / math.sqrt(frequency)
