"""Opening HDF5 products."""

import itertools
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import h5py
import numpy as np

from fhough.arrays import Ints
from fhough.store.atomic import replacing
from fhough.store.product import Product

_CODED_CHUNK = (1024, 256)  # narrow, so that a band is read without the rest of its span

FFT_FIELDS = {"detector": str, "t_fft": float, "first_bin": int, "tukey": float}
"""The attributes that an SFDB and a peakmap share."""


@contextmanager
def writing(product: Product, kind: str) -> Iterator[h5py.File]:
    """A new file, which gets its name once it is whole."""
    # Through a Python file: HDF5's own driver can crash at exit after a failed write.
    with replacing(product.path) as temporary, temporary.open("w+b", buffering=0) as stream:
        file = h5py.File(stream, "w")
        try:
            file.attrs["fhough"] = json.dumps(product.stamp(kind))
            yield file
        except BaseException:
            with suppress(Exception):
                file.close()
            raise
        file.close()


@contextmanager
def reading(product: Product, kind: str | None) -> Iterator[h5py.File]:
    """An existing file whose stamp has been checked. It is never written to, so needs no lock."""
    with product.reading(), h5py.File(product.path, "r", locking=False) as file:
        product.check(json.loads(file.attrs["fhough"]), kind)
        yield file


def attributes(file: h5py.File, kinds: Mapping[str, type]) -> dict[str, Any]:
    """Some of a file's, each as the type given for its name."""
    return {name: kind(file.attrs[name]) for name, kind in kinds.items()}


def write_coded(file: h5py.File, name: str, values: Ints) -> None:
    """Store bytes (n, m) that are like noise, as a gzip dataset that any HDF5 reader opens.

    Noise has no repeats, so Huffman codes alone are smaller and much faster than HDF5's own gzip.
    Each chunk has zlib's checksum.
    """
    height, width = chunks = tuple(map(min, values.shape, _CODED_CHUNK))
    dataset = file.create_dataset(name, values.shape, np.uint8, chunks=chunks, compression="gzip")
    for row, column in itertools.product(*map(range, (0, 0), values.shape, chunks)):
        part, chunk = values[row : row + height, column : column + width], np.zeros(chunks, "u1")
        chunk[: part.shape[0], : part.shape[1]] = part
        coder = zlib.compressobj(memLevel=9, strategy=zlib.Z_HUFFMAN_ONLY)
        dataset.id.write_direct_chunk((row, column), coder.compress(chunk.data) + coder.flush())


def is_product(path: str) -> bool:
    """Whether a file is HDF5 with a stamp."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            return "fhough" in file.attrs
    except OSError:
        return False


def format_version(file: h5py.File) -> int:
    """That of an open product."""
    return int(json.loads(file.attrs["fhough"])["format_version"])


def read_stamp(product: Product, kind: str | None) -> dict[str, Any]:
    """That of a file, which has been checked."""
    with reading(product, kind) as file:
        return dict(json.loads(file.attrs["fhough"]))
