"""What an input file holds, from its headers."""

import re
from dataclasses import dataclass
from pathlib import Path

from fhough.errors import InputError
from fhough.inputs.ffts.headers import first_and_last

_STANDARD_NAME = re.compile(r"[A-Z]+-[^-]+-(\d{9,10})-(\d+)\.(?:hdf5|h5|gwf)")


@dataclass(frozen=True)
class InputFile:
    """One file of a dataset."""

    path: str
    size: int
    modified: int  # ns
    detector: str
    start: float  # GPS s
    end: float
    live: float  # s, at most
    low: float  # Hz; for strain 0 and the Nyquist frequency
    high: float
    t_fft: float = 0.0  # 0 for strain
    interlaced: bool = False

    @property
    def fingerprint(self) -> tuple[str, int, int]:
        """Changes when the file does, but not when its folder is moved."""
        return Path(self.path).name, self.size, self.modified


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


def survey(
    path: str,
    form: str,
    channel: str | None = None,
    detector: str | None = None,
    like: InputFile | None = None,
) -> InputFile:
    """Describe a file in format `form`. `channel` or `detector` choose among a frame's channels.

    A run has thousands of strain files. One with a standard name is taken to be `like` another
    of its dataset without being opened; reading it checks that.
    """
    try:
        status = Path(path).stat()
        identity = (path, status.st_size, status.st_mtime_ns)
        if form != "strain":
            first, last, count = first_and_last(path, form)
            end = last.start + last.t_fft
            band = (
                first.first_bin / first.t_fft,
                (first.first_bin + first.n_bins - 1) / first.t_fft,
            )
            interlaced = first.tukey > 0
            live = min(count * first.t_fft / (1 + interlaced), end - first.start)
            return InputFile(
                *identity, first.detector, first.start, end, live, *band, first.t_fft, interlaced
            )
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    named = _STANDARD_NAME.fullmatch(Path(path).name)
    if named and like and like.detector[0] == named[0][0]:
        detector, start, duration, rate = like.detector, int(named[1]), int(named[2]), 2 * like.high
    else:
        from fhough.inputs.strain.files import open_strain

        file = open_strain(path, channel, detector)
        detector, start, duration, rate = file.detector, file.start, file.duration, file.rate
    return InputFile(*identity, detector, start, start + duration, duration, 0.0, rate / 2)
