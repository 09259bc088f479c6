"""Noise curves: rows of frequency (Hz) and amplitude spectral density (1/sqrt(Hz))."""

from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.text import read_table


def read_asd(path: str | Path) -> Floats:
    """Frequency and ASD (n, 2), sorted by frequency."""
    rows = read_table(path)
    for row in rows:
        if len(row.values) != 2:
            raise row.refuse(f"has {len(row.values)} numbers; give frequency and ASD")
        if row.values[0] < 0 or row.values[1] <= 0:
            raise row.refuse("the frequency or the ASD is not positive")
    curve = np.unique([row.values for row in rows], axis=0)
    level = np.median(curve[:, 1])
    if not 1e-30 < level < 1e-10:
        hint = "take the square root of a PSD" if level < 1e-30 else "frequency comes first"
        raise InputError(f"{path}: {level:.3g} in column 2 is not a strain ASD; {hint}")
    return curve


def asd_between(curve: Floats, low: float, high: float) -> Floats:
    """The rows of a noise curve that are needed to interpolate it from `low` to `high` Hz."""
    first, last = np.searchsorted(curve[:, 0], [low, high])
    return curve[max(first - 1, 0) : last + 1]
