"""Limits to compare with: rows of frequency (Hz) and strain amplitude."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.lists.parts import Kind
from fhough.inputs.lists.table import curve_order, read_table
from fhough.inputs.text import Notes

_LEAST_H0, _MOST_H0 = 1e-32, 1e-15
_KIND = Kind(
    {
        "frequency": r"f0?|freqs?|frequency|frequencies",
        "low": r"band low|f ?min",
        "high": r"band high|f ?max",
        "h0": r"(h ?0|(upper )?limits?|ul|strain)( ul| \d\d)?",
    },
    (("low", "high", "h0"), ("frequency", "h0")),
    partial(curve_order, "h0", _MOST_H0),
)


def read_curve(path: str | Path, notes: Notes | None = None) -> Floats:
    """Frequency and h0 (n, 2), sorted by frequency. h0 is NaN where it is 0, NaN or left empty."""
    table = read_table(path, _KIND, notes)
    roles = ["low", "high"] if {"low", "high"} <= table.columns.keys() else ["frequency"]
    frequency = np.mean([table.values(role) for role in roles], axis=0)
    table.refuse_any(frequency <= 0, lambda _: "the frequency is not positive; correct it")
    given = np.array([word.lower() not in ("", "nan") for word in table.words("h0")])
    rows = [row for row, has in zip(table.rows, given, strict=True) if has]
    h0 = np.zeros(len(given))
    h0[given] = replace(table, rows=rows, units={}).values("h0")
    table.refuse_any(
        ((h0 != 0) | ~h0.any()) & ~((h0 > _LEAST_H0) & (h0 < _MOST_H0)),
        lambda k: f"{h0[k]:g} is no strain amplitude; give frequency and then h0, as 1.1e-25",
    )
    curve = np.column_stack([frequency, np.where(h0 > 0, h0, np.nan)])
    return curve[np.argsort(frequency, kind="stable")]
