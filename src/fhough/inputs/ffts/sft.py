"""SFT files of versions 2 and 3, through LALSuite."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fhough.arrays import Complexes
from fhough.errors import InputError

_WINDOWS = {"unknown": 0.0, "rectangular": 0.0, "hann": 1.0}
_CHECKED_BYTES = 64e6  # checksums need the whole file, which a band's job must not read if large


class Block(NamedTuple):
    """Some bins of consecutive FFTs of one file."""

    start: list[float]  # GPS s
    data: Complexes  # (n_fft, n_bins) as in `Sfdb`
    live: list[float]
    tukey: float


@contextmanager
def _plain_name(path: str) -> Iterator[str]:
    """A name for the file that LAL does not take for a pattern or a list."""
    if not re.search(r"[][*?;\\]|^list:", path):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder) / "file.sft"
        link.symlink_to(Path(path).absolute())
        yield os.fspath(link)


def _tukey(descriptor: Any, path: str) -> float:
    window = (descriptor.window_type or "unknown").lower()
    if window == "tukey":
        return float(descriptor.window_param)
    if window not in _WINDOWS:
        raise InputError(f"{path}: has a {window} window; use SFTs with none, or Tukey or Hann")
    return _WINDOWS[window]


def read_block(path: str, rows: Sequence[int], bins: range, t_fft: float) -> Block:
    """`bins` of the SFTs numbered `rows`, which are consecutive, in a file."""
    import lalpulsar

    try:
        with _plain_name(path) as name:
            checked = rows[0] == 0 and Path(path).stat().st_size < _CHECKED_BYTES
            if checked and not lalpulsar.CheckCRCSFTCatalog(lalpulsar.SFTdataFind(name, None)):
                raise InputError(f"{path}: is corrupt (wrong checksum); fetch it again")
            catalog = lalpulsar.SFTdataFind(name, None)
            descriptors = catalog.data
            epochs = [descriptors[row].header.epoch for row in (rows[0], rows[-1])]
            part = lalpulsar.ReturnSFTCatalogTimeslice(catalog, epochs[0], epochs[1] + 1e-3)
            # LAL takes the bins in [low, high), rounded outwards.
            sfts = lalpulsar.LoadSFTs(part, (bins.start + 0.25) / t_fft, (bins.stop - 0.25) / t_fft)
    except RuntimeError as error:
        raise InputError(f"{path}: is corrupt; LAL cannot read it ({error})") from None
    loaded = sfts.data
    first = bins.start - round(loaded[0].f0 * t_fft)
    data = np.array([sft.data.data[first : first + len(bins)] for sft in loaded], np.complex64)
    start = [float(sft.epoch) for sft in loaded]
    return Block(start, data, [1.0] * len(start), _tukey(descriptors[rows[0]], path))
