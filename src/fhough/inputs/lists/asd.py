"""Noise curves: rows of frequency (Hz) and amplitude spectral density (1/sqrt(Hz))."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.lists.parts import Kind
from fhough.inputs.lists.table import curve_order, read_table
from fhough.inputs.text import Notes

_LEAST_ASD, _MOST_ASD = 1e-30, 1e-10
_KIND = Kind(
    {
        "frequency": r"f|freqs?|frequency|frequencies",
        "asd": r"(\w+ )?(asd|amplitude spectral density)( .*)?|sqrt ?(psd|s[hnx]?)",
        "psd": r"(\w+ )?(psd|power spectral density)( .*)?",
    },
    (("frequency", "asd"), ("frequency", "psd")),
    partial(curve_order, "asd", _MOST_ASD),
)


def read_asd(path: str | Path, notes: Notes | None = None) -> Floats:
    """Frequency and ASD (n, 2), sorted by frequency, without the zeros that pad its ends."""
    table = read_table(path, _KIND, notes)
    table = replace(table, units={"frequency": table.units.get("frequency", 1.0)})  # not 1/kHz
    role = "asd" if "asd" in table.columns else "psd"
    frequency, level = table.values("frequency"), table.values(role)
    table.refuse_any(
        (frequency < 0) | (level < 0), lambda _: "the frequency or the ASD is negative; correct it"
    )
    if not level.any():
        raise InputError(f"{path}: every ASD is 0; save the curve with exponents, as 4e-24")
    inside = (frequency >= frequency[level > 0].min()) & (frequency <= frequency[level > 0].max())
    table.refuse_any(
        inside & (level == 0), lambda _: "the ASD is 0 within the curve; correct or remove the row"
    )
    if role == "psd" and np.median(level[inside]) < _LEAST_ASD:
        level = np.sqrt(level)
    curve = np.unique(np.column_stack([frequency, level])[inside], axis=0)
    usual = np.median(curve[:, 1])
    if not _LEAST_ASD < usual < _MOST_ASD:
        hint = "take the square root of a PSD" if usual < _MOST_ASD else "frequency comes first"
        raise InputError(f"{path}: {usual:.3g} in column 2 is not a strain ASD; {hint}")
    steps = np.diff(frequency)
    if not np.diff(curve[:, 0]).all() and steps.min() < 0 < steps.max():
        raise InputError(f"{path}: holds several curves, as frequencies come again; give one")
    if notes and not inside.all():
        notes.read[-1] += f"; {np.sum(~inside):,} at its ends are 0 and left out"
    return curve


def asd_between(curve: Floats, low: float, high: float) -> Floats:
    """The rows of a noise curve that are needed to interpolate it from `low` to `high` Hz."""
    first, last = np.searchsorted(curve[:, 0], [low, high])
    return curve[max(first - 1, 0) : last + 1]
