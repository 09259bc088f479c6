"""A job's finished steps on disk, so that its rerun does not repeat them.

Each attempt appends to a hidden file of its own beside the product. An entry is a line of JSON with
the step's name, size and checksum, and then its result. What a kill tore is passed over.
"""

import contextlib
import glob
import io
import json
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fhough import __version__
from fhough.journal import Journal, T
from fhough.store.product import Product, digest
from fhough.terminal import log

Entry = tuple[Path, int, int, int]  # a file, and a result's offset, size and checksum


def _encoded(value: Any) -> bytes:
    if not isinstance(value, np.ndarray):
        return json.dumps(value, default=lambda number: number.item()).encode()
    np.save(buffer := io.BytesIO(), value, allow_pickle=False)
    return buffer.getvalue()


def _decoded(data: bytes) -> Any:
    is_array = data.startswith(np.lib.format.MAGIC_PREFIX)
    return np.load(io.BytesIO(data), allow_pickle=False) if is_array else json.loads(data)


def _entries(path: Path) -> Iterator[tuple[str, Entry]]:
    with contextlib.suppress(OSError, ValueError, TypeError), path.open("rb") as file:
        while line := file.readline():
            name, size, checksum = json.loads(line)
            if not 0 < size <= path.stat().st_size - file.tell():
                return
            yield name, (path, file.tell(), size, checksum)
            file.seek(size, io.SEEK_CUR)


def _read(path: Path, offset: int, size: int, checksum: int) -> bytes | None:
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(offset)
        return data if zlib.crc32(data := file.read(size)) == checksum else None
    return None


@dataclass(frozen=True)
class StoredJournal(Journal):
    """Appends to `path`, and knows the steps of `earlier` attempts."""

    path: Path
    earlier: dict[str, list[Entry]]
    prefix: str = ""

    def step(self, name: str, work: Callable[[], T]) -> T:
        """The stored result, or else that of `work`."""
        name = self.prefix + name
        data = next(filter(None, (_read(*each) for each in self.earlier.get(name, ()))), None)
        if data is None:
            data = _encoded(work())
            # If the disk is full, the product's own error will say so.
            with contextlib.suppress(OSError), self.path.open("ab") as file:
                file.write(json.dumps([name, len(data), zlib.crc32(data)]).encode() + b"\n")
                file.write(data)
        result: T = _decoded(data)  # also when new, so that a rerun cannot differ
        return result

    def within(self, name: str) -> "StoredJournal":
        """The journal of a part."""
        return replace(self, prefix=f"{self.prefix}{name}/")


def _state(product: Product) -> tuple[int, int] | None:
    with contextlib.suppress(FileNotFoundError):  # a passing fault must not cost the steps
        status = Path(product.path).stat()
        return status.st_size, status.st_mtime_ns
    return None


@contextlib.contextmanager
def journal_of(output: Product, inputs: Iterable[Product]) -> Iterator[Journal]:
    """The journal of the job that makes `output`. It is deleted once the job succeeds.

    Steps count only if they had the same settings, input files and release.
    """
    target, key = Path(output.path), digest([__version__, output.key, list(map(_state, inputs))])

    def files(of_key: str = "*") -> set[Path]:
        return set(target.parent.glob(f".{glob.escape(target.name)}.{of_key}.*.steps"))

    def delete(paths: Iterable[Path]) -> None:
        for path in paths:
            with contextlib.suppress(OSError):
                path.unlink()

    delete(files() - files(key))
    earlier: dict[str, list[Entry]] = {}
    for path in sorted(files(key)):
        for name, entry in _entries(path):
            earlier.setdefault(name, []).append(entry)
    if earlier:
        log.info(f"resuming after {len(earlier)} finished steps")
    with contextlib.suppress(OSError):
        target.parent.mkdir(parents=True, exist_ok=True)
    yield StoredJournal(
        target.with_name(f".{target.name}.{key}.{uuid.uuid4().hex[:8]}.steps"), earlier
    )
    delete(files())
