"""Strain in frame files (GWF), through LALSuite."""

import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.quiet import quiet_lal
from fhough.inputs.strain.flags import NO_INJECTIONS, Mask
from fhough.inputs.strain.opened import (
    NoStrainError,
    StrainFile,
    choose_channel,
    detector_named,
    strain_file,
)

_ORDERS: tuple[Literal["little", "big"], ...] = ("little", "big")
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

# GWOSC's frames do not name their bits. These are the names in its HDF5 files from O1 on.
_QUALITY = ("DATA", *(f"{group}_CAT{k}" for group in ("CBC", "BURST") for k in (1, 2, 3)))
_QUALITY_OF_O4 = (*_QUALITY, "STOCH_CAT1", "CW_CAT1")
_INJECTIONS = ("NO_CBC_HW_INJ", "NO_BURST_HW_INJ", "NO_DETCHAR_HW_INJ", NO_INJECTIONS)
_BEFORE_O1, _BEFORE_O4 = 1.1e9, 1.3e9  # GPS s


def _check_whole(path: str) -> None:
    """The frame library ends the process on a damaged file, even while it checks the sums."""
    with Path(path).open("rb") as stream:
        head, size = stream.read(40), stream.seek(0, 2)
        stream.seek(max(size - 46, 0))
        ending = stream.read()
        order = next((o for o in _ORDERS if size.to_bytes(8, o) in ending), None)
        if not order:
            raise InputError(
                f"{path}: is truncated (the frame file has no end record); fetch it again"
            )
        stated = int.from_bytes(ending[-4:], order)
        if not stated or 4 <= head[5] < 8:  # no sum, or one of an older kind
            return
        # The file ends in the POSIX cksum of the rest, which is zlib's CRC with mirrored bits.
        stream.seek(0)
        crc, length = 0xFFFFFFFF, size - 4
        for done in range(0, length, 2**22):
            crc = zlib.crc32(stream.read(min(2**22, length - done)).translate(_MIRRORED), crc)
    crc = zlib.crc32(length.to_bytes(8, "little").rstrip(b"\0").translate(_MIRRORED), crc)
    if int(f"{crc:032b}"[::-1], 2) != stated:
        raise InputError(f"{path}: is corrupt (wrong checksum); fetch it again")


def _channels(path: str) -> list[str]:
    import lalframe

    contents = lalframe.FrameUFrTOCRead(file := lalframe.FrameUFrFileOpen(path, "r"))
    present = [
        getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(contents, k)
        for kind in ("Proc", "Adc", "Sim")
        for k in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(contents))
    ]
    del contents, file
    return present


class _Channel:
    """One channel of a file whose frames may have any lengths, and may lack it."""

    def __init__(self, path: str, name: str, *, mask: bool = False) -> None:
        import lal
        import lalframe

        self._kinds = {lal.S_TYPE_CODE: "REAL4", lal.D_TYPE_CODE: "REAL8"}
        self._kinds |= {lal.I4_TYPE_CODE: "INT4", lal.U4_TYPE_CODE: "UINT4"} if mask else {}
        self._path, self._name, self._file = path, name, lalframe.FrFileOpenURL(path)
        frames = range(lalframe.FrFileQueryNFrame(self._file))
        times = [lalframe.FrFileQueryGTime(lal.LIGOTimeGPS(), self._file, k) for k in frames]
        self._origin = min(times)
        self._begins = np.array([float(time - self._origin) for time in times])
        self._ends = self._begins + [lalframe.FrFileQueryDt(self._file, k) for k in frames]
        self.times = float(self._origin), float(self._ends.max())
        if np.any(np.sort(self._begins)[1:] < np.sort(self._ends)[:-1] - 1e-6):
            raise InputError(f"{path}: its frames overlap in time; give each time once")
        first = next((k for k in frames if self._kind(k)), None)
        if first is None:
            raise NoStrainError(f"{path}: no frame holds samples of {name}")
        self._held: dict[int, Any] = {}
        self.rate = 1 / self._load(first, "Metadata").deltaT

    def _kind(self, frame: int) -> str | None:
        """The type of a frame's samples; None if it has none."""
        import lalframe

        try:
            code = lalframe.FrFileQueryChanType(self._file, self._name, frame)
        except RuntimeError:  # the file's sum was right, so the channel is just not there
            return None
        if code not in self._kinds:
            raise InputError(
                f"{self._path}: {self._name} is not of real numbers; set `channel` to the strain"
            )
        return self._kinds[code]

    def _load(self, frame: int, part: str = "") -> Any:
        import lalframe

        kind = self._kind(frame)
        reader = kind and getattr(lalframe, f"FrFileRead{kind}TimeSeries{part}")
        return reader(self._file, self._name, frame) if reader else None

    def read(self, first: int, end: int) -> Floats:
        """Samples from one second of the file to another; NaN where no frame has any."""
        samples = np.full((end - first) * round(self.rate), np.nan)
        for frame in np.flatnonzero((self._begins < end) & (self._ends > first)).tolist():
            if frame not in self._held:
                self._held.clear()
                with quiet_lal():
                    self._held[frame] = self._load(frame)
            if (series := self._held[frame]) is None:
                continue
            offset = (float(series.epoch - self._origin) - first) * self.rate
            if abs(series.deltaT * self.rate - 1) > 1e-9 or abs(offset - round(offset)) > 0.01:
                raise InputError(
                    f"{self._path}: the samples of the frame at GPS {series.epoch}, at "
                    f"{1 / series.deltaT:g} Hz, do not fall on the file's {self.rate:g} Hz; "
                    "resample them"
                )
            place = samples[max(round(offset), 0) :]
            ours = series.data.data[max(-round(offset), 0) :][: len(place)]
            place[: len(ours)] = ours
        return samples


def _with_masks(file: StrainFile, present: list[str]) -> StrainFile:
    """GWOSC puts H1:LOSC-DQMASK and H1:LOSC-INJMASK beside H1:LOSC-STRAIN, and so on."""

    def values(ending: str) -> Floats | None:
        name = file.channel.removesuffix("STRAIN") + ending
        if name not in present or not ("LOSC" in name or "GWOSC" in name):
            return None
        channel = _Channel(file.path, name, mask=True)
        if channel.rate != 1:
            raise InputError(f"{file.path}: {name} has not one value for each second")
        return np.nan_to_num(channel.read(0, file.duration))

    advanced = file.start > _BEFORE_O1  # S5 and S6 have other bits
    if (quality := values("DQMASK")) is not None:
        names = _QUALITY if advanced else _QUALITY[:1]
        # Bits that were never filled in must not be taken for flags that every second fails.
        unfilled = 1 < quality.max() < 2 ** len(_QUALITY)
        names = _QUALITY_OF_O4 if file.start > _BEFORE_O4 and not unfilled else names
        file = replace(file, quality=Mask(names, quality))
    if advanced and (injections := values("INJMASK")) is not None:
        file = replace(file, injections=Mask(_INJECTIONS, injections))
    return file


def open_frames(path: str, channel: str | None, detector: str | None) -> StrainFile:
    """See `open_strain`."""
    _check_whole(path)
    with quiet_lal():
        name = choose_channel(path, present := _channels(path), channel, detector)
        found, detector = _Channel(path, name), detector_named(path, name, detector)
        file = strain_file(path, detector, found.times, found.rate, found.read, name)
        return _with_masks(file, present)
