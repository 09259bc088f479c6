"""SFDB09 files, the Rome group's short FFT database."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fhough.inputs.ffts.headers import Header
from fhough.inputs.ffts.sft import Block


def read_block(path: str, ffts: Sequence[tuple[int, Header]], bins: range) -> Block:
    """`bins` of some FFTs of a file, each given by its offset and header."""
    data = np.empty((len(ffts), len(bins)), np.complex64)
    with Path(path).open("rb") as stream:
        for row, (offset, header) in zip(data, ffts, strict=True):
            stream.seek(offset + header.size - 8 * (header.first_bin + header.n_bins - bins.start))
            row[:] = np.frombuffer(stream.read(8 * len(bins)), "<c8") * header.scale
    found = [header for _, header in ffts]
    return Block([h.start for h in found], data, [h.live for h in found], found[0].tukey)
