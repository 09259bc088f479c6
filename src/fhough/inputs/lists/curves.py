"""Curves against frequency (Hz): the noise's amplitude spectral density, and others' limits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.lists.header import Kind
from fhough.inputs.lists.table import read_table
from fhough.inputs.text import Notes

_LEAST_ASD, _MOST_ASD = 1e-30, 1e-10
_LEAST_H0, _MOST_H0 = 1e-32, 1e-15
_NAMES = {"frequency": r"f0?|freq(s|uency|uencies)?", "low": r"band low|f ?min"}
_NAMES["high"] = r"band high|f ?max"


def _kind(names: dict[str, str], *layouts: Sequence[str]) -> Kind:
    def by_order(values: Floats) -> Sequence[str]:
        if values.shape[1] != 2:
            raise ValueError(f"give just `{', '.join(layouts[-1])}`, or name those columns")
        return layouts[-1]

    return Kind(_NAMES | names, layouts, by_order, dict.fromkeys(_NAMES, "Hz"))


_ASD = r"(\w+ )?(asd|amplitude spectral density)( .*)?|sqrt ?(psd|s[hnx]?)"
_PSD = r"(\w+ )?(psd|power spectral density)( .*)?"
_NOISE = _kind({"asd": _ASD, "psd": _PSD}, ("frequency", "psd"), ("frequency", "asd"))
_H0 = r"(h ?0|(upper )?limits?|ul|strain)( ul| \d\d( %)?)?"
_LIMITS = _kind({"h0": _H0}, ("low", "high", "h0"), ("frequency", "h0"))


def read_asd(path: str | Path, notes: Notes | None = None) -> Floats:
    """Frequency and ASD (n, 2), sorted by frequency, without zeros or infinities at its ends."""
    table = read_table(path, _NOISE, notes)
    role = "asd" if "asd" in table.columns else "psd"
    frequency, level = table.values("frequency"), table.values(role, gaps=True)
    table.refuse_any((frequency < 0) | (level < 0), lambda _: "has a negative number; correct it")
    if not len(given := frequency[level > 0]):
        raise InputError(f"{path}: every ASD is 0; save the curve with exponents, as 4e-24")
    inside = (frequency >= given.min()) & (frequency <= given.max())
    table.refuse_any(inside & (level == 0), lambda _: "the ASD is 0 or inf here; remove the row")
    level = np.sqrt(level) if role == "psd" and np.median(level[inside]) < _LEAST_ASD else level
    curve, steps = np.unique(np.c_[frequency, level][inside], axis=0), np.diff(frequency)
    if not _LEAST_ASD < (usual := np.median(curve[:, 1])) < _MOST_ASD:
        hint = "take the square root of a PSD" if usual < _MOST_ASD else "frequency comes first"
        raise InputError(f"{path}: {usual:.3g} in column 2 is not a strain ASD; {hint}")
    if not np.diff(curve[:, 0]).all() and steps.min() < 0 < steps.max():
        raise InputError(f"{path}: holds several curves, as frequencies come again; give one")
    if notes and not inside.all():
        notes.read[-1] += f"; {np.sum(~inside):,} at its ends have no ASD and are left out"
    return curve


def read_curve(path: str | Path, notes: Notes | None = None) -> Floats:
    """Frequency and h0 (n, 2), sorted by frequency. h0 is NaN where it is 0, NaN or left empty."""
    table = read_table(path, _LIMITS, notes)
    frequency = np.mean([table.values(role) for role in _LIMITS.layout(table.columns)[:-1]], axis=0)
    table.refuse_any(frequency <= 0, lambda _: "the frequency is not positive; correct it")
    h0 = table.values("h0", gaps=True)
    table.refuse_any(
        ((h0 != 0) | ~h0.any()) & ~((h0 > _LEAST_H0) & (h0 < _MOST_H0)),
        lambda k: f"{h0[k]:g} is no strain amplitude; give frequency and then h0, as 1.1e-25",
    )
    return np.column_stack([frequency, np.where(h0 > 0, h0, np.nan)])[np.argsort(frequency)]
