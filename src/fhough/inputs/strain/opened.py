"""What every strain format is opened as."""

import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from fhough.arrays import Floats
from fhough.errors import InputError, UnreadableError, errno_of
from fhough.inputs.strain.flags import NO_INJECTIONS, Mask
from fhough.physics.timescales import GPS_LIMIT

Reader = Callable[[int, int], Floats]

_FASTEST = 2**20  # Hz
_LONGEST = 1e8  # s


class NoStrainError(InputError):
    """A sound file without strain, as from a time when the detector was down."""


@dataclass(frozen=True)
class StrainFile:
    """An opened file."""

    path: str
    detector: str
    start: int  # GPS s
    duration: int  # s
    rate: int  # Hz
    read: Reader  # (first, end) in s from the start; NaN in gaps
    channel: str = ""  # empty if the format has no channels
    quality: Mask | None = None
    injections: Mask | None = None
    required: tuple[str, ...] = ()  # the flags of `quality` without which `read` gives a gap

    @property
    def flags_injections(self) -> bool:
        """Whether it says when hardware injections of continuous waves were on."""
        return self.injections is not None and NO_INJECTIONS in self.injections.names


@contextmanager
def named_errors(path: str) -> Iterator[None]:
    """Name the file in whatever a library raises for it."""
    try:
        yield
    except InputError:
        raise
    except (
        *(OSError, EOFError, LookupError, RuntimeError, ValueError, TypeError),
        *(ArithmeticError, zlib.error),
    ) as error:
        if number := errno_of(error):
            raise UnreadableError(path, os.strerror(number)) from error
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"{path}: is truncated or corrupt ({cause}); fetch it again") from None


def strain_file(
    path: str,
    detector: str,
    times: tuple[float, float],
    rate: float,
    read: Reader,
    channel: str = "",
) -> StrainFile:
    """A file with `times`, its start and duration in s, if they and its `rate` are usable."""
    start, duration = times
    if not (0 <= start < GPS_LIMIT and 0 < duration < _LONGEST and 1 <= rate <= _FASTEST):
        raise InputError(
            f"{path}: {duration:g} s from GPS {start:.0f} at {rate:g} Hz is no strain; "
            "is it the right file?"
        )
    if not all(abs(value - round(value)) < 1e-6 for value in (start, rate, duration)):
        raise InputError(
            f"{path}: has {duration:.10g} s from GPS {start:.6f} at {rate:.10g} Hz; "
            "crop it to whole GPS seconds, at a whole rate in Hz"
        )

    def guarded(first: int, end: int) -> Floats:
        with named_errors(path):
            return read(first, end)

    return StrainFile(path, detector, round(start), round(duration), round(rate), guarded, channel)


def choose_channel(
    path: str, present: Sequence[str], channel: str | None, detector: str | None
) -> str:
    """The `channel` in any letter case, or else the one strain channel of the `detector`."""
    if channel:
        choices = [[n for n in present if n == channel]]
        choices.append([n for n in present if n.upper() == channel.upper()])
    else:
        strain = [n for n in present if "STRAIN" in n.upper()]
        ours = [n for n in strain if n.upper().startswith(detector or "")]
        # A lone one of another detector is refused later, by that name.
        choices = [[n for n in ours if "STRAIN" in n], ours, strain]
    if found := next((names for names in choices if len(names) == 1), None):
        return found[0]
    fault = f"has no channel {channel}" if channel else "has no one strain channel"
    if not any("STRAIN" in name.upper() for name in present):
        others = ", ".join(present[:30]) or "nothing"
        raise NoStrainError(
            f"{path}: {fault}, only {others}; if one is strain, name it in `channel`"
        )
    raise InputError(f"{path}: {fault}; set `channel` to one of {', '.join(present[:30])}")


def detector_named(path: str, channel: str, expected: str | None) -> str:
    """The detector that a channel's or file's name begins with, or else the one `expected`."""
    name = Path(path).name
    found = re.match(r"([A-Za-z]\d):", channel) or re.match(r"(?:[A-Z]-)?([A-Z]\d)[-_.]", name)
    if found:
        return found[1].upper()
    site = re.match(r"([A-Z])-", name)
    if site and (expected or " ")[0] != site[1]:
        return f"{site[1]}1"
    return expected or "unknown"
