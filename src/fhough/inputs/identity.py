"""Telling apart files of one name, size and time, without reading them through."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from fhough.errors import InputError
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.survey import InputFile

# Both ends are among the places: SFTs begin with a checksum, and frames and gzip end in one.
_PLACES, _BYTES = 5, 4096
_READERS = 16  # a network disk takes milliseconds for each place


def _excerpt(file: InputFile) -> str:
    found, last = hashlib.sha256(), max(file.size - _BYTES, 0)
    try:
        with Path(file.path).open("rb", buffering=0) as stream:
            for k in range(_PLACES):
                found.update(os.pread(stream.fileno(), _BYTES, k * last // (_PLACES - 1)))
    except OSError as error:
        raise InputError(f"{file.path}: cannot be read: {error.strerror}") from None
    return found.hexdigest()[:16]


def identified(files: Sequence[InputFile], known: Iterable[InputFile] = ()) -> list[InputFile]:
    """The files with their `excerpt`. Those that are as they were when `known` are not opened."""
    excerpts = {file.state: file.excerpt for file in known if file.excerpt}
    new = [file for file in files if file.state not in excerpts and not is_address(file.path)]
    shares = [new[k::_READERS] for k in range(_READERS)]
    with ThreadPoolExecutor(_READERS) as pool:
        for found in pool.map(lambda share: {file.state: _excerpt(file) for file in share}, shares):
            excerpts |= found
    return [replace(file, excerpt=excerpts.get(file.state, "")) for file in files]
