"""Strain in HDF5, as GWOSC, gwpy and PyCBC lay it out."""

import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.strain.opened import (
    StrainFile,
    choose_channel,
    detector_named,
    require_no_flags,
    strain_file,
)

_NEAR = 2**18  # bytes
_GWOSC = "strain/Strain"
_AXES = (("Xstart", "Xspacing"), ("x0", "dx"), ("start_time", "delta_t"))  # start and step


def _check_heaps(path: str) -> None:
    """The HDF5 library loops for ever in a damaged heap of strings. They lie near a file's ends."""
    with Path(path).open("rb") as stream:
        head = stream.read(_NEAR)
        stream.seek(max(stream.seek(0, 2) - _NEAR, len(head)))
        ends = (head, stream.read())
    for raw in ends:
        for heap in re.finditer(rb"GCOL\x01\0\0\0(.{8})", raw, re.DOTALL):
            at, end = heap.end(), heap.start() + int.from_bytes(heap[1], "little")
            while at + 16 <= min(end, len(raw)):
                number, size = struct.unpack_from("<H6xQ", raw, at)
                step = 16 + (size + 7) // 8 * 8 if number else size  # number 0 is the free space
                if not 0 < step <= end - at:
                    raise InputError(f"{path}: is corrupt (in a heap of strings); fetch it again")
                at += step


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _axis(item: Any) -> tuple[float, float] | None:
    """The start and step in s of a time series; None for anything else."""
    if getattr(item, "ndim", 0) != 1 or _text(item.attrs.get("xunit", "s")) != "s":
        return None
    keys = next((pair for pair in _AXES if all(key in item.attrs for key in pair)), None)
    return keys and (float(item.attrs[keys[0]]), float(item.attrs[keys[1]]))


def _series(path: str, file: Any, channel: str | None, detector: str | None) -> tuple[str, str]:
    """The place of the strain within a file, and the name of its channel."""
    if _GWOSC in file:
        return _GWOSC, ""
    items: list[str] = []
    file.visit(items.append)
    series = [place for place in items if _axis(file[place])]
    if not series:
        raise InputError(
            f"{path}: holds no time series: neither GWOSC's {_GWOSC} nor one with gwpy's "
            "attributes x0 and dx in seconds; is it the right file?"
        )
    names = [_text(file[place].attrs.get("channel", place)) for place in series]
    if channel in series:
        place = channel
    elif len(series) == 1 and not channel:
        place = series[0]
    else:
        choices = names if len(set(names)) == len(names) else series
        place = series[choices.index(choose_channel(path, choices, channel, detector))]
    named = (names[series.index(place)], _text(file[place].attrs.get("name", "")), place)
    return place, next((name for name in named if name[2:3] == ":"), named[0])


def _required_bits(path: str, file: Any, quality: Sequence[str]) -> int:
    if "quality/simple/DQmask" not in file:
        require_no_flags(path, quality, "HDF5 files without GWOSC's DQmask")
        return 0
    names = [_text(name).upper() for name in file["quality/simple"].get("DQShortnames", ["DATA"])]
    for name in quality:
        if name.upper() not in names:
            raise InputError(
                f"{path}: has no quality flag {name}; it has {', '.join(names)}. Correct `quality`"
            )
    return sum({1 << names.index(name.upper()) for name in quality})


def open_hdf5(
    path: str, channel: str | None, detector: str | None, quality: Sequence[str]
) -> StrainFile:
    """See `open_strain`."""
    import h5py

    _check_heaps(path)
    with h5py.File(path, "r", locking=False) as file:
        place, name = _series(path, file, channel, detector)
        axis, count = _axis(file[place]), len(file[place])
        if not axis or file[place].dtype.kind != "f":
            raise InputError(f"{path}: {place} is not a series of real numbers in time")
        bits = _required_bits(path, file, quality)
        if "meta/Detector" in file:
            detector = _text(file["meta/Detector"][()]).upper()
        else:
            detector = detector_named(path, name, detector)
    rate = 1 / axis[1]

    def read(first: int, end: int) -> Floats:
        with h5py.File(path, "r", locking=False) as file:
            samples = file[place][first * round(rate) : end * round(rate)].astype(float, copy=False)
            if bits:
                mask = np.nan_to_num(file["quality/simple/DQmask"][first:end]).astype(np.int64)
                samples.reshape(end - first, -1)[mask & bits != bits] = np.nan
        return np.asarray(samples)

    return strain_file(path, detector, (axis[0], count / rate), rate, read, name)
