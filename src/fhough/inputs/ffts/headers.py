"""The headers of SFT and SFDB09 files. LAL is slow to load, and refuses FFTs out of order."""

import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from fhough.errors import InputError
from fhough.inputs.scale import check_scale

_SFT = "diidiiQ2sHi"
_SFT_WINDOWS = {0: None, 1: 0.0, 2: 1.0}
_TUKEY_STEPS = 5000
SFDB09 = struct.Struct("<d3id4i2fd2i2f3d6did3d3f3i")
SFDB09_DETECTORS = {1: "V1", 2: "H1", 3: "L1", 4: "K1"}
_SFDB09_WINDOWS = {0: 0.0, 1: 1.0, 5: 0.5}  # none, Hann, flat top with cosine edges


class Header(NamedTuple):
    """One stored FFT."""

    detector: str
    start: float  # GPS s
    t_fft: float
    first_bin: int
    n_bins: int
    size: int  # bytes, with the header; the bins are the last 8 n_bins of them
    tukey: float | None  # the tapered share of its window; None if it is not stated
    scale: float = 1.0  # turns its bins into an SFT's
    live: float = 1.0
    order: str = "<"  # of its bytes


def _sft_window(code: int) -> float | None:
    """The window of an SFT of version 3."""
    if code in _SFT_WINDOWS:
        return _SFT_WINDOWS[code]
    if not _TUKEY_STEPS < code <= 2 * _TUKEY_STEPS + 1:
        raise ValueError(f"window number {code}, which is not rectangular, Hann or Tukey")
    return (code - _TUKEY_STEPS - 1) / _TUKEY_STEPS


def _sft_header(stream: BinaryIO) -> Header:
    raw = stream.read(48)
    order = "<" if struct.unpack_from("<d", raw)[0] in (1.0, 2.0, 3.0) else ">"
    version, seconds, nanoseconds, t_fft, first, n, _, name, window, comment = struct.unpack(
        order + _SFT, raw
    )
    if version not in (2.0, 3.0):
        raise ValueError("no header of an SFT of version 2 or 3")
    size = 48 + comment + 8 * n
    if not name.isalnum():
        raise ValueError("no name of a detector")
    start, tukey = seconds + 1e-9 * nanoseconds, _sft_window(window) if version == 3 else None
    return Header(name.decode(), start, t_fft, first, n, size, tukey, order=order)


def _sfdb09_header(stream: BinaryIO) -> Header:
    fields = SFDB09.unpack(stream.read(SFDB09.size))
    endian, detector, seconds, nanoseconds, t_fft, first, n, reduction = fields[:8]
    einstein, window, window_norm, dt = fields[10], fields[13], fields[15], fields[17]
    zeros, spectrum = fields[30], fields[33]
    if endian != 1.0 or detector not in SFDB09_DETECTORS:
        raise ValueError("no SFDB09 header of V1, H1, L1 or K1")
    if window not in _SFDB09_WINDOWS:
        raise ValueError(f"window number {window}, where 0, 1 or 5 is needed")
    size = SFDB09.size + 4 * (2 * spectrum or reduction + n // reduction) + 8 * n
    start, scale = seconds + 1e-9 * nanoseconds, einstein * dt * window_norm
    name = SFDB09_DETECTORS[detector]
    return Header(name, start, t_fft, first, n, size, _SFDB09_WINDOWS[window], scale, 1 - zeros)


_READERS: dict[str, Callable[[BinaryIO], Header]] = {"sft": _sft_header, "sfdb09": _sfdb09_header}


def _header_at(stream: BinaryIO, offset: int, length: int, form: str, path: str) -> Header:
    try:
        stream.seek(offset)
        header = _READERS[form](stream)
        sizes = 1e-3 < header.t_fft < 1e8 and 0 < 8 * header.n_bins <= header.size - 48
        if not (sizes and min(header.start, header.first_bin) >= 0 and 0 <= header.live <= 1):
            raise ValueError("a header with impossible values")
    except (struct.error, ZeroDivisionError):
        raise InputError(f"{path}: is truncated or not in format {form}; fetch it again") from None
    except ValueError as error:
        raise InputError(
            f"{path}: is corrupt or not {form}: byte {offset} has {error}; "
            "check `format`, or fetch it again"
        ) from None
    if offset + header.size > length:
        raise InputError(f"{path}: is truncated within the FFT at byte {offset}; fetch it again")
    return header


def headers(path: str, form: str) -> Iterator[tuple[int, Header]]:
    """Each FFT of a file in format `form`, with its offset. They must all be of one kind."""
    length, offset = Path(path).stat().st_size, 0
    with Path(path).open("rb") as stream:
        first = _header_at(stream, 0, length, form, path)
        while offset < length:
            header = _header_at(stream, offset, length, form, path)
            for field in ("detector", "t_fft", "first_bin", "n_bins"):
                if getattr(header, field) != getattr(first, field):
                    values = f"{getattr(first, field)} and {getattr(header, field)}"
                    raise InputError(f"{path}: mixes FFTs with {field} {values}; split the file")
            yield offset, header
            offset += header.size


def outline(path: str, form: str) -> tuple[Header, Header, int]:
    """The FFTs at a file's two ends and their number, without reading the others if it can."""
    length = Path(path).stat().st_size
    with Path(path).open("rb") as stream:
        first = _header_at(stream, 0, length, form, path)
        if length % first.size == 0:
            try:
                last = _header_at(stream, length - first.size, length, form, path)
            except InputError:
                last = None
            if last and (last.detector, last.t_fft) == (first.detector, first.t_fft):
                return first, last, length // first.size
    found = [header for _, header in headers(path, form)]
    return first, found[-1], len(found)


def check_first_fft(path: str, form: str) -> None:
    """Refuse a file that does not begin with strain."""
    _, header = next(headers(path, form))
    bins = np.fromfile(
        path, f"{header.order}c8", header.n_bins, offset=header.size - 8 * header.n_bins
    )
    check_scale(path, bins * header.scale)
