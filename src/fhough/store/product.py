"""The stamp that every product carries: its kind, format version, code version and settings."""

import functools
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fhough import __version__
from fhough.errors import DamagedError, InputError, MissingError, UnreadableError, errno_of
from fhough.store.ledger import ledger_of

FORMAT_VERSIONS = {
    "plan": 2,
    "sfdb": 3,
    "sfdb index": 2,
    "times": 1,
    "listing": 1,
    "peakmap": 3,
    "candidates": 2,
    "results": 2,
    "limits": 1,
    "injections": 1,
    "paper table": 1,
}


def digest(content: Any) -> str:
    """A short fingerprint of plain data."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Product:
    """A file that fhough writes. With `settings`, it is read only if it was made with them."""

    path: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    @functools.cached_property
    def key(self) -> str:
        """Stands for the settings in those of products made from this one."""
        return digest(self.settings)

    def stamp(self, kind: str) -> dict[str, Any]:
        """What is stored with the data."""
        versions = {"format_version": FORMAT_VERSIONS[kind], "code_version": __version__}
        return {"kind": kind, **versions, "settings": self.settings}

    def check(self, stamp: Mapping[str, Any], kind: str | None = None) -> None:
        """Refuse a stored stamp of another kind, a later format or other settings."""
        if kind is not None and stamp["kind"] != kind:
            raise InputError(f"{self.path}: holds {stamp['kind']}, not {kind}")
        if stamp["format_version"] > FORMAT_VERSIONS.get(stamp["kind"], 0):
            raise InputError(
                f"{self.path}: has format version {stamp['format_version']}, from fhough "
                f"{stamp['code_version']}; upgrade fhough to read it"
            )
        if self.settings and digest(stamp["settings"]) != self.key:
            stored, wanted = stamp["settings"], json.loads(json.dumps(self.settings))
            changed = [name for name in wanted | stored if stored.get(name) != wanted.get(name)]
            raise InputError(
                f"{self.path}: was made with other settings ({', '.join(changed)}); "
                "delete it and run again, or redo everything with --forceall"
            )

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn the errors of reading into one that names the file, and tells if it is at fault."""
        path = Path(self.path)
        try:
            if not path.is_file():
                raise MissingError(f"{self.path}: does not exist; run the search to make it")
            yield
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
            if number := errno_of(error):
                raise UnreadableError(self.path, os.strerror(number)) from error
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            if (ledger := ledger_of(path)) and ledger.wrote(path):
                raise UnreadableError(self.path, f"{cause}, though it is as written") from error
            raise DamagedError(self.path, cause) from error


def as_product(file: Product | str | Path) -> Product:
    """A path stands for a product with any settings."""
    return file if isinstance(file, Product) else Product(str(file))
