"""What an input file holds, from its headers."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fhough.errors import InputError
from fhough.inputs.ffts.headers import headers, outline
from fhough.inputs.ffts.windows import overlaps
from fhough.inputs.remote.addresses import file_name, is_address
from fhough.inputs.strain.files import open_strain
from fhough.inputs.strain.flags import Quality

_STANDARD_NAME = re.compile(r"([A-Z]+-[^-]+)-(\d{9,10})-(\d+)\.(hdf5|h5|gwf)")
_SFT_NAME = re.compile(r"[A-Z]-(\d+)_[A-Z]\d_\d+SFT")


@dataclass(frozen=True)
class InputFile:
    """One file of a dataset."""

    path: str  # or its address
    size: int  # only an estimate, if it has an address
    modified: int  # ns
    detector: str
    start: float  # GPS s
    end: float
    live: float  # s, at most
    low: float  # Hz; for strain 0 and the Nyquist frequency, or 0 until it is fetched
    high: float
    t_fft: float = 0.0  # 0 for strain
    interlaced: bool = False
    windows: tuple[float | None, ...] = ()  # of its FFTs, as `Header.tukey`
    count: int = 0  # of its FFTs
    overlapping: int = 0  # how many of them begin within another
    channel: str = ""  # of strain, if its format has channels
    quality: tuple[str, ...] = ()  # the flags that its strain must pass
    changed: int = 0  # ns; unlike `modified`, no copy of the file keeps it
    excerpt: str = ""  # a digest of a few places in it; see `identity`

    @property
    def name(self) -> str:
        """Without its folder."""
        return file_name(self.path)

    @property
    def state(self) -> tuple[str, int, int, int]:
        """The same only while this very file stays untouched."""
        return self.path, self.size, self.modified, self.changed

    @property
    def fingerprint(self) -> tuple[str, int, int, str]:
        """Changes when the file does, but not when it is moved, or copied with its time.

        The time is in whole seconds, since archives and some disks keep no more.
        """
        size = 0 if is_address(self.path) else self.size
        return self.name, size, self.modified // 10**9, self.excerpt

    def is_unchanged(self) -> bool:
        """Whether the file on disk is still the one described."""
        status = Path(self.path).stat()
        return (status.st_size, status.st_mtime_ns) == (self.size, self.modified)


def guess_format(path: str) -> str:
    """The input format of a file, from its first bytes."""
    try:
        with Path(path).open("rb") as stream:
            head = stream.read(12)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    first = head[:8].strip(b"\0")
    if first in (b"@", b"\x08@", b"@\x08"):  # the double 2 or 3, in either byte order
        return "sft"
    return "sfdb09" if first == b"\xf0?" else "strain"


class Survey:
    """Describes files in format `form`. The other arguments are as for `open_strain`.

    A run has thousands of files, so only one of each kind is read through; jobs check the others.
    """

    def __init__(
        self,
        form: str,
        channel: str | None = None,
        detector: str | None = None,
        quality: Quality = (),
    ) -> None:
        self._form, self._options = form, (channel, detector, quality)
        self._kinds: dict[Any, InputFile] = {}

    def __call__(self, path: str) -> InputFile:
        try:
            status = Path(path).stat()
            identity = (path, status.st_size, status.st_mtime_ns)
            file = self._strain(*identity) if self._form == "strain" else self._ffts(*identity)
            return replace(file, changed=status.st_ctime_ns)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None

    def _strain(self, path: str, size: int, modified: int) -> InputFile:
        """Files with standard names are of one kind if only their times differ."""
        named = _STANDARD_NAME.fullmatch(Path(path).name)
        kind = named.group(1, 4) if named else path
        if named and (like := self._kinds.get(kind)):
            start, live = int(named[2]), int(named[3])
            like = replace(like, start=start, end=start + live, live=live)
            return replace(like, path=path, size=size, modified=modified)
        file = open_strain(path, *self._options)
        times = file.start, file.start + file.duration, file.duration
        self._kinds[kind] = InputFile(
            *(path, size, modified, file.detector, *times, 0.0, file.rate / 2),
            channel=file.channel,
            quality=file.required,
        )
        return self._kinds[kind]

    def _ffts(self, path: str, size: int, modified: int) -> InputFile:
        """Files that are split by frequency are of one kind: their ends and counts agree."""
        first, last, count = outline(path, self._form)
        if (named := _SFT_NAME.match(Path(path).name)) and count < int(named[1]):
            raise InputError(
                f"{path}: holds {count:,} of the {int(named[1]):,} SFTs that its name states; "
                "fetch it again, or correct the name"
            )
        t_fft, interlaced = first.t_fft, self._form == "sfdb09" and bool(first.tukey)
        low, high = first.first_bin / t_fft, (first.first_bin + first.n_bins - 1) / t_fft
        kind = first.detector, t_fft, first.start, first.tukey, last.start, last.tukey, count
        if like := self._kinds.get(kind):
            return replace(like, path=path, size=size, modified=modified, low=low, high=high)
        every = [header for _, header in headers(path, self._form)]
        starts = np.sort([header.start for header in every])
        if not np.diff(starts).all():
            twice = starts[np.diff(starts).argmin()]
            raise InputError(f"{path}: holds GPS {twice:.0f} twice; give each time once")
        start, end = float(starts[0]), float(starts[-1] + t_fft)
        self._kinds[kind] = InputFile(
            *(path, size, modified, first.detector, start, end),
            live=min(len(every) * t_fft / (1 + interlaced), end - start),
            low=low,
            high=high,
            t_fft=t_fft,
            interlaced=interlaced,
            windows=tuple(dict.fromkeys(header.tukey for header in every)),
            count=len(every),
            overlapping=overlaps(starts, t_fft),
        )
        return self._kinds[kind]
