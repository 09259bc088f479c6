"""Strain files: GWOSC HDF5, frames (GWF), and GWOSC text, plain or gzipped."""

import gzip
import io
import itertools
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.text import encoding_of

Reader = Callable[[int, int, Sequence[str]], Floats]


@dataclass(frozen=True)
class StrainFile:
    """An opened file."""

    path: str
    detector: str
    start: int  # GPS s
    duration: int  # s
    rate: int  # Hz
    read: Reader  # (first, end) in s from the start, and the quality flags that must be set


@contextmanager
def _named_errors(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, KeyError, RuntimeError, ValueError, zlib.error) as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"{path}: is truncated, corrupt or not strain ({cause})") from None


def _file(path: str, detector: str, start: float, n: int, rate: float, read: Reader) -> StrainFile:
    if not all(abs(value - round(value)) < 1e-6 for value in (start, rate, n / rate)):
        raise InputError(f"{path}: must start and end on whole GPS seconds, at a whole rate in Hz")

    def guarded(first: int, end: int, quality: Sequence[str]) -> Floats:
        with _named_errors(path):
            return read(first, end, quality)

    return StrainFile(path, detector, round(start), round(n / rate), round(rate), guarded)


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _open_hdf5(path: str) -> StrainFile:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        strain = file["strain/Strain"]
        start, rate, n = strain.attrs["Xstart"], 1 / strain.attrs["Xspacing"], len(strain)
        named = file["meta/Detector"][()] if "meta/Detector" in file else Path(path).name[0] + "1"

    def read(first: int, end: int, quality: Sequence[str]) -> Floats:
        with h5py.File(path, "r", locking=False) as file:
            samples = file["strain/Strain"][first * round(rate) : end * round(rate)].astype(float)
            flags = file.get("quality/simple", {})
            names = [_text(name).upper() for name in flags.get("DQShortnames", ["DATA"])]
            for name in quality:
                if name.upper() not in names:
                    raise InputError(
                        f"{path}: has no quality flag {name}; it has {', '.join(names)}"
                    )
                if "DQmask" in flags:
                    bits = np.nan_to_num(flags["DQmask"][first:end]).astype(np.int64)
                    samples.reshape(end - first, -1)[bits >> names.index(name.upper()) & 1 == 0] = (
                        np.nan
                    )
        return np.asarray(samples)

    return _file(path, _text(named), start, n, rate, read)


def _no_flags(path: str, quality: Sequence[str]) -> None:
    if {name.upper() for name in quality} - {"DATA"}:
        raise InputError(f"{path}: only HDF5 files have named quality flags; give `segments`")


def _frame_channel(path: str, channel: str | None, detector: str | None) -> str:
    import lalframe

    contents = lalframe.FrameUFrTOCRead(file := lalframe.FrameUFrFileOpen(path, "r"))
    present = [
        getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(contents, k)
        for kind in ("Proc", "Adc", "Sim")
        for k in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(contents))
    ]
    del contents, file
    likely = [name for name in present if "STRAIN" in name and name.startswith(detector or "")]
    if channel in present or (channel is None and len(likely) == 1):
        return channel or likely[0]
    fault = f"has no channel {channel}" if channel else "has no one strain channel"
    raise InputError(f"{path}: {fault}; set `channel` to one of {', '.join(present[:30])}")


def _open_frame(path: str, channel: str | None, detector: str | None) -> StrainFile:
    import lal
    import lalframe

    with Path(path).open("rb") as stream:
        stream.seek(0, 2)
        stream.seek(max(stream.tell() - 46, 0))
        ending, size = stream.read(), stream.tell()
    # The frame library ends the whole process on a cut file. Its last record states the length.
    if not any(size.to_bytes(8, order) in ending for order in ("little", "big")):
        raise InputError(f"{path}: is truncated (the frame file has no end record); fetch it again")
    name = _frame_channel(path, channel, detector)
    file = lalframe.FrFileOpenURL(path)
    kind = "REAL4" if lalframe.FrFileQueryChanType(file, name, 0) == lal.S_TYPE_CODE else "REAL8"
    count = lalframe.FrFileQueryNFrame(file)
    starts = [float(lalframe.FrFileQueryGTime(lal.LIGOTimeGPS(), file, k)) for k in range(count)]
    length = lalframe.FrFileQueryDt(file, 0)
    rate = lalframe.FrFileQueryChanVectorLength(file, name, 0) / length
    held: dict[int, Floats] = {}

    def read(first: int, end: int, quality: Sequence[str]) -> Floats:
        _no_flags(path, quality)
        samples = np.full(round((end - first) * rate), np.nan)
        for k, start in enumerate(starts):
            offset = round((start - starts[0] - first) * rate)
            if -length * rate < offset < len(samples):
                if k not in held:
                    held.clear()
                    held[k] = getattr(lalframe, f"FrFileRead{kind}TimeSeries")(
                        file, name, k
                    ).data.data
                ours = held[k][max(-offset, 0) : len(samples) - offset]
                samples[max(offset, 0) :][: len(ours)] = ours
        return samples

    return _file(
        path, name[:2], starts[0], round((starts[-1] + length - starts[0]) * rate), rate, read
    )


@contextmanager
def _lines(path: str) -> Iterator[Iterator[str]]:
    with Path(path).open("rb") as raw:
        stream: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        yield io.TextIOWrapper(stream, encoding_of(stream.peek(200)[:200]), errors="replace")


def _samples(path: str, lines: Iterator[str]) -> Iterator[float]:
    for number, line in enumerate(lines, start=1):
        try:
            yield float(line)
        except ValueError:
            word = line.split("#")[0].strip().strip("\"',; \t\x1a\ufeff").replace("\u2212", "-")
            try:
                yield from [float(word.replace(",", "."))] if word else []
            except ValueError:
                raise InputError(f"{path}, line {number}: {word[:40]!r} is not a number") from None


def _open_text(path: str) -> StrainFile:
    with _lines(path) as lines:
        head = " ".join(line[:500] for line in itertools.islice(lines, 20) if "#" in line)
    patterns = (r"for\s+([A-Z]\d)\b", r"(\d+)\s+samples\s+per", r"GPS\s+(\d+)", r"duration\s+(\d+)")
    found = [match[1] for pattern in patterns if (match := re.search(pattern, head, re.IGNORECASE))]
    if len(found) < len(patterns):
        raise InputError(
            f"{path}: is not SFT, SFDB09, HDF5 or GWF, and lacks the # lines of GWOSC text that "
            "give the detector, samples per second, starting GPS and duration"
        )
    rate, start, duration = map(int, found[1:])
    held: list[Floats] = []

    def read(first: int, end: int, quality: Sequence[str]) -> Floats:
        _no_flags(path, quality)
        if not held:
            with _lines(path) as lines:
                held.append(np.fromiter(_samples(path, lines), float))
        if len(held[0]) != rate * duration:
            counts = f"{len(held[0])} samples, but its header promises {rate * duration}"
            raise InputError(f"{path}: is truncated or padded: it has {counts}")
        return held[0][first * rate : end * rate]

    return _file(path, found[0].upper(), start, rate * duration, rate, read)


def open_strain(path: str, channel: str | None = None, detector: str | None = None) -> StrainFile:
    """Open a file of any strain format. Without `channel`, a frame's is found by its `detector`."""
    with _named_errors(path):
        with Path(path).open("rb") as stream:
            head = stream.read(5)
        if head == b"IGWD\0":
            return _open_frame(path, channel, detector)
        return _open_hdf5(path) if head.startswith(b"\x89HDF") else _open_text(path)
