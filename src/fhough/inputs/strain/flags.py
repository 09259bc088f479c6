"""GWOSC's flags: which seconds are fit to search, and which hold hardware injections."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fhough.arrays import Array, Bools
from fhough.errors import InputError

Quality = Sequence[str] | None
"""The flags that must all be set; None for the default."""

NO_INJECTIONS = "NO_CW_HW_INJ"

CATEGORY_1 = ("CW_CAT1", "CBC_CAT1")
"""By default, the first of these that a run has is required. O1 to O3 have only the second."""


class Mask(NamedTuple):
    """Flags as the bits of a number for each second of a file."""

    names: tuple[str, ...]  # from the lowest bit
    values: Array  # (duration,); NaN sets no flag

    def passing(self, names: Sequence[str]) -> Bools:
        """The seconds in which all those flags are set."""
        bits = sum({1 << self.names.index(name) for name in names})
        return np.asarray(np.nan_to_num(self.values).astype(np.int64) & bits == bits)


def required_flags(path: str, mask: Mask | None, quality: Quality) -> tuple[str, ...]:
    """Those of a file's flags that `quality` stands for. Refuses one that the file lacks."""
    held = mask.names if mask else ()
    if quality is None:
        best = [name for name in CATEGORY_1 if name in held][:1]
        return tuple(name for name in ("DATA", *best) if name in held)
    for name in quality:
        if not held and name.upper() != "DATA":
            raise InputError(
                f"{path}: has no quality flags such as {name}; "
                "remove `quality`, and give the flag's times as `segments`"
            )
        if held and name.upper() not in held:
            raise InputError(
                f"{path}: has no quality flag {name}; it has {', '.join(held)}. Correct `quality`"
            )
    return tuple(name.upper() for name in quality if held)
