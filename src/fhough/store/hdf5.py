"""Opening HDF5 products."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import h5py

from fhough.store.atomic import replacing
from fhough.store.product import Product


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
