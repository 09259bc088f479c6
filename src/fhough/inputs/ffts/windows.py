"""The windows of stored FFTs. Each is a tapered share, as `Sfdb.tukey`, or None if not stated."""

from collections.abc import Collection, Iterable

import numpy as np

from fhough.arrays import Floats

_ALIKE = 0.01  # windows whose tapered shares differ by less change 2F by under 1%

AMBIGUOUS = "overlap and state no window, so they may have any"
REMEDY = "set the dataset's `window` to hann, rectangular or tukey:0.001, as they were made"


def window_name(tukey: float | None) -> str:
    """As the key `window` has it."""
    return {None: "not stated", 0.0: "rectangular", 1.0: "hann"}.get(tukey) or f"tukey:{tukey:g}"


def window_names(windows: Iterable[float | None]) -> str:
    """The distinct windows, as a phrase."""
    return " and ".join(sorted(set(map(window_name, windows))))


def differ(windows: Collection[float]) -> bool:
    """Whether FFTs with these windows must be made anew to share one database."""
    return max(windows, default=0) - min(windows, default=0) > _ALIKE


def overlaps(start: Floats, t_fft: float) -> int:
    """How many FFTs begin before the one before them ends."""
    return int(np.sum(np.diff(np.sort(start)) < t_fft - 1e-3))


def is_ambiguous(overlapping: int, count: int) -> bool:
    """Whether FFTs overlap by design. A few may do so only to reach the end of a segment."""
    return 4 * overlapping >= count
