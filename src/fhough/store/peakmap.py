"""Peakmaps in HDF5. A cell takes about 1.3 bits for peaks and 5 for power, with its noise."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough.arrays import Array
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.vote_rules import VOTE_RULES
from fhough.store import hdf5
from fhough.store.product import Product, as_product

_FIELDS = hdf5.FFT_FIELDS | {"statistic": str, "threshold": float}
_ARRAYS = ("start", "live", "noise", "vetoes", "periods", "detail", "dropped", "weight")


def write_peakmap(
    file: Product | str | Path, peakmap: Peakmap, overview: Mapping[str, Array] | None = None
) -> None:
    """Store a peakmap, with small `overview` arrays that can be read without it."""
    with hdf5.writing(as_product(file), "peakmap") as out:
        out.attrs.update({name: getattr(peakmap, name) for name in _FIELDS})
        out.attrs["n_cells"] = peakmap.values.shape[1]
        values = np.packbits(peakmap.values, 1) if peakmap.rule.largest == 1 else peakmap.values
        hdf5.write_coded(out, "values", values)
        for name in _ARRAYS:
            out[name] = getattr(peakmap, name)
        for name, array in (overview or {}).items():
            out[f"overview/{name}"] = array


def read_between(product: Product, band: tuple[float, float] | None) -> Peakmap:
    """A stored peakmap, or its part within a band (Hz)."""
    with hdf5.reading(product, "peakmap") as stored:
        fields = hdf5.attributes(stored, _FIELDS)
        values = stored["values"]  # read when it is cut
        if VOTE_RULES[fields["statistic"]].largest == 1:
            values = np.unpackbits(values[:], axis=1, count=stored.attrs["n_cells"])
        names = _ARRAYS[: {1: 4, 2: 7}.get(hdf5.format_version(stored))]
        whole = Peakmap(**fields, **{name: stored[name][:] for name in names}, values=values)
        return whole.between(*band) if band else replace(whole, values=values[:])


def read_peakmap(file: Product | str | Path) -> Peakmap:
    """A stored peakmap."""
    return read_between(as_product(file), None)


def read_overview(product: Product) -> dict[str, Array]:
    """The overview that was stored with a peakmap."""
    with hdf5.reading(product, "peakmap") as stored:
        group = stored["overview"]  # its `items` would swallow a read error
        return {name: group[name][()] for name in group}
